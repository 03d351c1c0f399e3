"""The default method: the thresholded lasso, or the plain path where coherence itself is sparse."""

from dataclasses import replace

import numpy as np

from fcspectral.core.notes import warn
from fcspectral.core.options.estimation import EstimationOptions
from fcspectral.core.results import BandNetwork
from fcspectral.core.spectrum import BandSpectrum
from fcspectral.estimation.marginal import are_small_together, coherence_p_values, count_coherent
from fcspectral.estimation.penalty.choice import Choice, remark_on, search
from fcspectral.estimation.penalty.criteria import information_criterion
from fcspectral.estimation.penalty.search import convergence_notes
from fcspectral.estimation.problem import Problem
from fcspectral.estimation.sparse_methods import CglassoPath
from fcspectral.estimation.thresholded import fit_thresholded
from fcspectral.estimation.variance_factors import variance_factors
from fcspectral.solvers.graphical import cglasso

_COHERENT_PAIRS_PER_EDGE = 4  # beyond this, nearly all coherence is indirect
_ALLOWANCE = 3.0  # for each edge of the plain path: a little more than the AIC asks of a parameter


def fit_auto(
    spectrum: BandSpectrum, options: EstimationOptions, noise_level: float | None = None
) -> BandNetwork:
    """Estimate by ``method="auto"``, or by ``"thresholded"``, which never takes the plain path.

    The ranking's penalty is in proportion to ``noise_level``, by default the spectrum's own.
    """
    problem = Problem(spectrum)
    pilot = cglasso(problem.checked, problem.noise_level, tol=options.tol)
    factors = variance_factors(problem, pilot.precision)
    if factors.shared > 1:  # a fit that trusted every sample has absorbed some of the outliers
        pilot = cglasso(problem.checked, problem.noise_level * factors.shared**0.5, tol=options.tol)
        factors = variance_factors(problem, pilot.precision)
    worth = spectrum.n_samples / factors.shared
    p_values = coherence_p_values(problem, factors.shared == 1 and not factors.are_uneven)[0]
    network = _choose(problem.with_samples(worth), p_values, options, noise_level)
    network.notes += factors.notes(spectrum)
    return replace(network, spectrum=spectrum, settings=network.settings | {"n_samples": worth})


def _choose(
    problem: Problem,
    p_values: np.ndarray,
    options: EstimationOptions,
    noise_level: float | None,
) -> BandNetwork:
    spectrum = problem.spectrum
    n_coherent = count_coherent(p_values)
    is_coherent = n_coherent > 0 or are_small_together(p_values[np.triu(~np.isnan(p_values))])
    network, loss = fit_thresholded(
        problem, options.tol, n_coherent if is_coherent else None, noise_level
    )
    assert network.selection is not None
    if not is_coherent:
        reason = "there is no more coherence than chance gives, so no pair can be an edge"
    elif options.method == "thresholded":
        reason = ""
    elif n_coherent > _COHERENT_PAIRS_PER_EDGE * (network.n_edges + 1):
        reason = "most coherent pairs are so only indirectly, which misleads the plain lasso"
    else:
        plain = search(CglassoPath([spectrum], replace(options, method="cglasso")))
        if _is_worth_its_edges(plain, network.n_edges, loss):
            reason = "little of the coherence is indirect, and it found more edges at a like score"
            chosen = remark_on(plain).networks(reason=reason, n_coherent_pairs=n_coherent)[0]
            return replace(chosen, edge_values=network.edge_values)
        reason = "the plain lasso found no more edges, or scored clearly worse"
    network.settings |= {"reason": reason, "n_coherent_pairs": n_coherent}
    network.notes += convergence_notes(network.selection, spectrum.band)
    if not network.n_edges:
        text = (
            f"No edge was selected in {spectrum.band}. Either there is no coupling, or too few "
            "samples to show it."
        )
        network.notes.append(warn("no-edge", text))
    return network


def _is_worth_its_edges(plain: Choice, n_edges: int, loss: float) -> bool:
    """Whether the plain path's graph is larger, and scores nearly as well.

    In a tight cluster each edge can stand in for the others, so a ranking, which takes the best
    first, stops early and scores well. The plain path takes the cluster whole.
    """
    problem = plain.path.problems[0]
    allowance = _ALLOWANCE * plain.best.n_edges
    to_beat = information_criterion(loss, n_edges, problem, "refit-ebic") + allowance
    return plain.best.n_edges > n_edges and plain.best.score < to_beat
