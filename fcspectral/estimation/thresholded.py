"""The thresholded graphical lasso: rank the pairs, keep the best number of them, and refit."""

import numpy as np

from fcspectral.core.notes import Note, inform
from fcspectral.core.results import BandNetwork
from fcspectral.estimation.lagged_pairs import lagged_pairs
from fcspectral.estimation.penalty.criteria import DEFAULT_GAMMA, RARER_THAN_CHANCE
from fcspectral.estimation.penalty.nested_search import NestedSearch
from fcspectral.estimation.penalty.pruning import BY_COINCIDENCE, explained_by_coincidences
from fcspectral.estimation.penalty.refits import make_refitter
from fcspectral.estimation.problem import Problem
from fcspectral.estimation.ranking import Ranking, rank_pairs
from fcspectral.solvers.fits import Fit

_FEW_COHERENT_PAIRS = 2  # for each region


def fit_thresholded(
    problem: Problem, tol: float, n_coherent: int | None, noise_level: float | None = None
) -> tuple[BandNetwork, float]:
    """Return the network, and the loss of its refit.

    The graph is chosen on the spectrum or on its real part, whichever scores better: an edge with
    no lag has one parameter instead of two, and is found with fewer samples. Either way the values
    are those of a refit on the spectrum itself, with their phases.

    ``n_coherent`` counts the pairs that are coherent. With None they are ranked, and none is kept.
    """
    # Where few pairs are coherent, chance alone orders the rest, and its best come right after the
    # true edges. The floor under an edge's price is then all that keeps them out.
    is_sparse = (n_coherent or 0) < _FEW_COHERENT_PAIRS * problem.n_regions
    rarity = RARER_THAN_CHANCE * (2 if is_sparse else 1)

    def search_of(part: Problem) -> NestedSearch:
        return NestedSearch(
            part, rank_pairs(part.checked, noise_level or problem.noise_level, tol), tol, rarity
        )

    full = search_of(problem)
    searches = [] if n_coherent is None else [full]
    if searches and not problem.spectrum.is_real:
        searches.insert(0, search_of(problem.real_part()))
    winner, size, best = full, 0, full.score(0)
    for search in searches:
        own_size, score = search.minimize(to_beat=best)
        if own_size and score < best:
            winner, size, best = search, own_size, score

    graph, evidence = winner.ranking.strongest(size), winner.ranking.evidence
    lagged = np.zeros_like(graph) if winner is full else lagged_pairs(problem, graph, full.ranking)
    if lagged.any():  # they rank with the edges, however little their real parts show
        weakest = evidence[graph].min()
        evidence = np.where(lagged, np.maximum(full.ranking.evidence, weakest), evidence)
    graph, notes = _without_coincidences(problem, graph | lagged)
    refit = make_refitter(problem, tol).fit(graph)

    selection = winner.record(size)
    checked: list[Fit | Ranking] = [refit, full.ranking, winner.ranking]
    n_lagged = int((lagged & refit.support).sum()) // 2
    network = problem.network(
        full.ranking.fit.precision,
        method="thresholded",
        alpha=full.ranking.fit.alpha,
        converged=selection.converged[selection.index] and all(fit.converged for fit in checked),
        kkt_residual=max(
            selection.kkt_residuals[selection.index], *(fit.kkt_residual for fit in checked)
        ),
        refit=refit.precision,
        selection=selection,
        edge_values={"evidence": evidence},
        notes=notes,
        settings={
            "description": _describe(winner is not full, problem.spectrum.is_real),
            "chosen_on": "spectrum" if winner is full else "real part",
            "n_lagged_edges_added": n_lagged,
        },
    )
    return network, refit.loss


def _without_coincidences(problem: Problem, graph: np.ndarray) -> tuple[np.ndarray, list[Note]]:
    count = int(graph.sum()) // 2
    if problem.spectrum.event_counts is None or not count:
        return graph, []
    doubtful = graph & explained_by_coincidences(problem, count, DEFAULT_GAMMA)
    if not doubtful.any():
        return graph, []
    text = (
        f"In {problem.spectrum.band}, {doubtful.sum() // 2} of the {count} edges chosen were "
        f"removed: {BY_COINCIDENCE}."
    )
    return graph & ~doubtful, [inform("edges-pruned", text)]


def _describe(is_on_real_part: bool, is_real: bool) -> str:
    text = (
        "Pairs were ranked by their partial coherency in a lightly penalised complex graphical "
        "lasso (Deb et al. 2024), and the number kept as edges minimised the extended BIC "
        f"(gamma = {DEFAULT_GAMMA:g}) of a nearly unpenalised refit."
    )
    if is_on_real_part:
        return (
            f"{text} This was done on the real part of the coherency matrix, which scored better "
            "because most edges had little lag. Any pair with a significant lagged part was added, "
            "and the edges were refitted on the complex matrix, so that they keep their phases."
        )
    return text if is_real else f"{text} This was done on the complex coherency matrix."
