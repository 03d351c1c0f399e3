"""The network of one band, and the networks of one subject.

The convenience methods here hand over to higher layers. They import those when called, and are
the only place where the package refers upwards.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from fcspectral.core.bands import Band
from fcspectral.core.equality import EqualByValue
from fcspectral.core.notebook import html_card, region_facts
from fcspectral.core.notes import Note
from fcspectral.core.overview import Overview
from fcspectral.core.regions import Regions
from fcspectral.core.spectrum import BandSpectrum

if TYPE_CHECKING:
    import networkx
    import pandas
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap


def partial_coherency(precision: np.ndarray) -> np.ndarray:
    """Return -Theta_jk / sqrt(Theta_jj Theta_kk), with 1 on the diagonal and NaN kept."""
    diagonal = precision.diagonal().real
    scale = 1 / np.sqrt(diagonal)
    coherency = 0.0 - precision * np.outer(scale, scale)  # -x would give zeros a phase of pi
    np.fill_diagonal(coherency, np.where(np.isnan(diagonal), np.nan, 1.0))
    return coherency


def newton_step(precision: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return 2 Theta - Theta S Theta: one step from an estimate towards the inverse of S."""
    stepped = 2 * precision - precision @ matrix @ precision
    return (stepped + stepped.conj().T) / 2


@dataclass(eq=False)
class Selection(EqualByValue):
    """The graphs that were tried, from the largest penalty down, and how each scored.

    The method ``"thresholded"`` tries graphs of rising size at one penalty.

    Attributes
    ----------
    criterion : str
        Such as ``"refit-ebic"``, ``"ebic"``, ``"bic"``, ``"aic"`` or ``"cv"``.
    alphas : ndarray of shape (n_alphas,)
    scores : ndarray of shape (n_alphas,)
        Lower is better.
    n_edges : ndarray of shape (n_alphas,)
    kkt_residuals : ndarray of shape (n_alphas,)
        Where a penalty was refitted, the larger of the two fits'.
    converged : ndarray of shape (n_alphas,)
        Where a penalty was refitted, whether both fits did.
    index : int
        The position of the chosen penalty.
    gamma : float or None
        The weight of the extended BIC's extra term.
    bounds : ndarray of shape (n_bounds, 2) or None
        The graphs of ``"thresholded"`` that were ruled out without a full refit: each one's number
        of edges, and a score that it cannot beat.
    """

    criterion: str
    alphas: np.ndarray
    scores: np.ndarray
    n_edges: np.ndarray
    kkt_residuals: np.ndarray
    converged: np.ndarray
    index: int
    gamma: float | None = None
    bounds: np.ndarray | None = None


@dataclass(eq=False, repr=False)
class BandNetwork(EqualByValue):
    """The partial-coherence network of p regions in one band.

    A region left out keeps its row and column: NaN in the matrices, False in ``adjacency``.

    Attributes
    ----------
    spectrum : BandSpectrum
        What it was estimated from.
    penalized_precision : ndarray of shape (p, p), complex
        The method's own estimate at ``alpha``, in the inverse units of the spectrum.
    adjacency : ndarray of shape (p, p), bool
        True where `precision` is not zero; False on the diagonal.
    method : str
        The estimator; under ``method="auto"``, the one that was chosen.
    alpha : float
        The penalty; 0 for a method without one.
    converged : bool
    kkt_residual : float
        How far the estimate is from optimal: the larger of the fit's and any refit's.
    refit_precision : ndarray of shape (p, p) or None
        The nearly unpenalised estimate on the same edges, if one was made.
    selection : Selection or None
        How ``alpha`` was chosen; None if it was given.
    edge_values : dict of str to ndarray of shape (p, p)
        Further real values for each pair, such as ``"p_value"``, ``"q_value"`` or
        ``"selection_frequency"``. They become columns of `edges`.
    notes : list of Note
    settings : dict
        How it was estimated, in plain JSON types.
    hidden_loadings : ndarray of shape (p, n_hidden), complex
        What each region hears of each unrecorded source, under ``method="latent"``. With B for
        these, the fitted spectrum is inv(precision) + B B^H.
    """

    spectrum: BandSpectrum
    penalized_precision: np.ndarray
    adjacency: np.ndarray
    method: str
    alpha: float
    converged: bool
    kkt_residual: float
    refit_precision: np.ndarray | None = None
    selection: Selection | None = None
    edge_values: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    hidden_loadings: np.ndarray = field(default_factory=lambda: np.empty((0, 0), dtype=complex))

    def __post_init__(self) -> None:
        if not self.hidden_loadings.size:
            self.hidden_loadings = np.empty((len(self.adjacency), 0), dtype=complex)

    def __repr__(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        return (
            f"<BandNetwork: {self.band}, {len(self.regions)} regions, {self.n_edges} edges, "
            f"{self.method} at penalty {self.alpha:.3g}{state}>"
        )

    def _repr_html_(self) -> str:
        facts = network_facts(self) | region_facts(self.regions, self.excluded)
        return html_card(self, facts, self.spectrum.notes + self.notes)

    @property
    def band(self) -> Band:
        """The band."""
        return self.spectrum.band

    @property
    def regions(self) -> Regions:
        """The regions, in the order of the rows and columns."""
        return self.spectrum.regions

    @property
    def n_samples(self) -> float:
        """The effective number of independent samples behind the estimate."""
        return self.spectrum.n_samples

    @property
    def excluded(self) -> dict[str, str]:
        """The regions left out, each with its reason."""
        return self.spectrum.excluded

    @property
    def n_edges(self) -> int:
        """The number of edges."""
        return int(self.adjacency.sum()) // 2

    @property
    def n_hidden(self) -> int:
        """The number of unrecorded sources that the edges are conditional on."""
        return self.hidden_loadings.shape[1]

    @property
    def precision(self) -> np.ndarray:
        """Shape (p, p), complex: the refit if there is one, else the penalised fit."""
        return self.penalized_precision if self.refit_precision is None else self.refit_precision

    @property
    def partial_coherency(self) -> np.ndarray:
        """Shape (p, p), complex: -Theta_jk / sqrt(Theta_jj Theta_kk), with a unit diagonal."""
        return partial_coherency(self.precision)

    @property
    def partial_coherence(self) -> np.ndarray:
        """Shape (p, p), in [0, 1]: the squared modulus of the partial coherency."""
        return np.minimum(np.abs(self.partial_coherency) ** 2, 1.0)

    @property
    def imaginary_partial_coherency(self) -> np.ndarray:
        """Shape (p, p), antisymmetric: the lagged part of the partial coherency."""
        return np.where(np.isnan(self.precision), np.nan, self.partial_coherency.imag)

    @property
    def evidence(self) -> np.ndarray:
        """Shape (p, p), real and dense: larger for a likelier edge, for ranking all pairs.

        It is no p-value, and has no meaning between networks. The diagonal is 0.
        """
        if "evidence" in self.edge_values:
            return self.edge_values["evidence"]
        # A method that ranks nothing itself gets its estimate with the penalty's pull taken out.
        kept = np.ix_(*[self.spectrum.included] * 2)
        pilot, evidence = self.penalized_precision[kept], np.full(self.adjacency.shape, np.nan)
        scale = np.abs(pilot.diagonal()) ** -0.5
        dense = np.abs(newton_step(pilot, self.spectrum.matrix[kept])) * np.outer(scale, scale)
        evidence[kept] = dense - np.diag(dense.diagonal())
        return evidence

    @property
    def isolated(self) -> np.ndarray:
        """Shape (p,), bool: the regions that took part and have no edge."""
        return self.spectrum.included & ~self.adjacency.any(axis=0)

    @property
    def phase(self) -> np.ndarray:
        """Shape (p, p), in radians: positive at ``[j, k]`` where j leads k; NaN off the edges."""
        return np.where(self.adjacency, np.angle(self.partial_coherency), np.nan)

    def edges(self) -> "pandas.DataFrame":
        """Return a table with one row an edge, the strongest first."""
        from fcspectral.networks.graph import edge_table

        return edge_table(self)

    def to_dataframe(self, measure: str = "partial_coherence") -> "pandas.DataFrame":
        """Return one of the network's matrices, with the regions' names on both axes.

        Parameters
        ----------
        measure : str
            ``"partial_coherence"``, ``"partial_coherency"``, ``"real_partial_coherency"``,
            ``"imaginary_partial_coherency"``, ``"phase"``, ``"evidence"``, ``"adjacency"``,
            ``"precision"``, ``"penalized_precision"``, ``"refit_precision"`` if there is one, or a
            key of ``edge_values``, such as ``"q_value"``.

        Returns
        -------
        pandas.DataFrame of shape (p, p)
            A copy. A positive phase, in radians, says that the row leads the column.
        """
        from fcspectral.networks.graph import matrix_table

        return matrix_table(self, measure)

    def to_networkx(self) -> "networkx.Graph":
        """Return a graph with every region as a node, weighted by partial coherence."""
        from fcspectral.networks.graph import to_networkx

        return to_networkx(self)

    def by_network(self, measure: str = "partial_coherence") -> "pandas.DataFrame":
        """Return a network-by-network table; see `fcspectral.networks.by_network`."""
        from fcspectral.networks.blocks import by_network

        return by_network(self, measure)

    def plot_heatmap(
        self,
        ax: "Axes | None" = None,
        *,
        vmax: float | None = None,
        title: str | None = None,
        cmap: "str | Colormap | None" = None,
        regions: Regions | None = None,
        label: str | None = None,
    ) -> "Axes":
        """Draw the matrix, ordered by network; see `fcspectral.plotting.plot_heatmap`."""
        from fcspectral.plotting.heatmap import plot_heatmap

        return plot_heatmap(
            self, ax=ax, vmax=vmax, title=title, cmap=cmap, regions=regions, label=label
        )

    def plot_graph(
        self,
        ax: "Axes | None" = None,
        *,
        max_edges: int | None = 2000,
        title: str | None = None,
        cmap: "str | Colormap | None" = None,
        vmax: float | None = None,
        regions: Regions | None = None,
        label: str | None = None,
    ) -> "Axes":
        """Draw the graph on a circle; see `fcspectral.plotting.plot_graph`."""
        from fcspectral.plotting.circle import plot_graph

        return plot_graph(
            self,
            ax=ax,
            max_edges=max_edges,
            title=title,
            cmap=cmap,
            vmax=vmax,
            regions=regions,
            label=label,
        )


def network_facts(network: BandNetwork) -> dict[str, object]:
    """Return what a notebook shows of a network, alone or as a row among others."""
    return {
        "Band": network.band,
        "Edges": network.n_edges,
        "Effective samples": f"{network.n_samples:,.1f}",
        "Method": network.method,
        "Penalty": f"{network.alpha:.3g}",
        "Converged": "yes" if network.converged else "NO",
    }


@dataclass(eq=False, repr=False)
class ConnectivityResult(EqualByValue, Mapping[str, BandNetwork]):
    """One subject's networks, as a mapping from band names to `BandNetwork`.

    Attributes
    ----------
    networks : dict of str to BandNetwork
    overview : Overview or None
        What the quality figures show of the recording.
    notes : list of Note
        About the recording. Each network and spectrum has its own.
    provenance : dict
        Inputs, settings and versions, in plain JSON types.
    """

    networks: dict[str, BandNetwork]
    overview: Overview | None = None
    notes: list[Note] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, band: str) -> BandNetwork:
        if band not in self.networks:
            raise KeyError(f"No band {band!r} in this result. It has: {', '.join(self)}.")
        return self.networks[band]

    def __iter__(self) -> Iterator[str]:
        return iter(self.networks)

    def __len__(self) -> int:
        return len(self.networks)

    def __repr__(self) -> str:
        bands = ", ".join(f"{name} ({network.n_edges} edges)" for name, network in self.items())
        return f"<ConnectivityResult: {len(self.regions)} regions; {bands}>"

    def _repr_html_(self) -> str:
        excluded = {name: why for own in self.values() for name, why in own.excluded.items()}
        rows = [network_facts(network) for network in self.values()]
        return html_card(self, region_facts(self.regions, excluded), self.all_notes, rows)

    @property
    def regions(self) -> Regions:
        """The regions, which all bands share."""
        return next(iter(self.values())).regions

    @property
    def all_notes(self) -> list[Note]:
        """The notes of the recording, the spectra and the networks, each once."""
        notes = list(self.notes)
        for network in self.values():
            notes += network.spectrum.notes + network.notes
        return list(dict.fromkeys(notes))

    @property
    def warnings(self) -> list[str]:
        """The text of every warning in `all_notes`."""
        return [note.text for note in self.all_notes if note.is_warning]

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write an HDF5 file that `fcspectral.load_result` reads back, atomically."""
        from fcspectral.outputs.store import save_result

        save_result(self, path, overwrite=overwrite)
