"""A spectrum as the solvers want it, and their answers back in its regions and units."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fcspectral.core.errors import InputError
from fcspectral.core.notes import Note
from fcspectral.core.results import BandNetwork, Selection
from fcspectral.core.spectrum import BandSpectrum
from fcspectral.solvers.checks import Checked

_ROUNDING = 1e-5  # of a coherency, which may have been held in single precision
# Up to so many regions, real kernels would save milliseconds, and take seconds to compile.
_NOT_WORTH_REAL_KERNELS = 128


class Problem:
    """The n included regions of a spectrum, by default scaled to unit power.

    Attributes
    ----------
    matrix : ndarray of shape (n, n)
        What to solve on. It has a real dtype if the spectrum is real.
    scale : ndarray of shape (n,)
        What each region was divided by.
    included : ndarray of shape (n,)
        The position of each among the spectrum's p regions.
    """

    def __init__(self, spectrum: BandSpectrum, *, scaled: bool = True) -> None:
        require_spectrum(spectrum)
        self.spectrum = spectrum
        self.included = np.flatnonzero(spectrum.included)
        if len(self.included) < 2:
            raise InputError(
                f"A network needs at least 2 usable regions, and there are {len(self.included)} "
                f"of {len(spectrum.regions)}. Check the data and its orientation."
            )
        _check_spectrum(spectrum)
        power = spectrum.matrix.diagonal().real[self.included]
        self.scale = np.sqrt(power) if scaled else np.ones(len(power))
        self.matrix = self.restrict(spectrum.matrix)

    @cached_property
    def checked(self) -> Checked:
        """The matrix for solvers that take it one after another."""
        return Checked(self.matrix)

    @property
    def n_regions(self) -> int:
        """The number of included regions."""
        return len(self.included)

    @property
    def noise_level(self) -> float:
        """About the largest coherency that chance gives a region."""
        return noise_level(self.n_regions, self.spectrum.n_samples)

    def real_part(self) -> "Problem":
        """The problem without its lags, in which each complex sample is two real ones."""
        real, spectrum = copy.copy(self), self.spectrum
        real.spectrum = replace(spectrum, n_samples=spectrum.n_real_samples, is_real=True)
        real.matrix = np.ascontiguousarray(self.matrix.real)
        real.checked = Checked(real.matrix, as_complex=self.n_regions <= _NOT_WORTH_REAL_KERNELS)
        return real

    def with_samples(self, n_samples: float) -> "Problem":
        """The same matrix, as if from so many samples."""
        other = copy.copy(self)
        other.spectrum = replace(self.spectrum, n_samples=n_samples)
        return other

    def restrict(self, matrix: np.ndarray) -> np.ndarray:
        """Bring a p x p spectral matrix, such as a fold's, to the problem's regions and scale."""
        block = matrix[np.ix_(self.included, self.included)] / np.outer(self.scale, self.scale)
        return np.ascontiguousarray(block.real) if self.spectrum.is_real else block

    def embed(self, matrix: np.ndarray) -> np.ndarray:
        """Spread an n x n matrix over all p regions: NaN, or False, for those left out."""
        size = len(self.spectrum.regions)
        full = np.full((size, size), False if matrix.dtype == bool else np.nan, dtype=matrix.dtype)
        full[np.ix_(self.included, self.included)] = matrix
        return full

    def restore(self, precision: np.ndarray) -> np.ndarray:
        """Bring a solver's n x n precision to all p regions and the units of the input."""
        return self.embed((precision / np.outer(self.scale, self.scale)).astype(complex))

    def network(
        self,
        precision: np.ndarray,
        *,
        method: str,
        alpha: float,
        converged: bool,
        kkt_residual: float,
        refit: np.ndarray | None = None,
        selection: Selection | None = None,
        edge_values: Mapping[str, np.ndarray] | None = None,
        notes: Iterable[Note] = (),
        settings: Mapping[str, Any] | None = None,
    ) -> BandNetwork:
        """Wrap a solver's n x n answers. The edges are those of the refit, if there is one."""
        return BandNetwork(
            spectrum=self.spectrum,
            penalized_precision=self.restore(precision),
            adjacency=self.embed(support(precision if refit is None else refit)),
            method=method,
            alpha=float(alpha),
            converged=bool(converged),
            kkt_residual=float(kkt_residual),
            refit_precision=None if refit is None else self.restore(refit),
            selection=selection,
            edge_values={name: self.embed(v) for name, v in (edge_values or {}).items()},
            notes=list(notes),
            settings=dict(settings or {}),
        )


def noise_level(n_regions: int, n_samples: float) -> float:
    """Return sqrt(log p / N), about the largest coherency that chance gives a region."""
    return math.sqrt(math.log(n_regions) / n_samples)


def require_spectrum(spectrum: object) -> None:
    """Refuse what is not a spectrum, such as a bare matrix."""
    if not isinstance(spectrum, BandSpectrum):
        raise InputError(
            f"Expected a BandSpectrum, not {type(spectrum).__name__}. Make one with "
            "band_spectrum(), or use cglasso() on a bare matrix."
        )


def _check_spectrum(spectrum: BandSpectrum) -> None:
    """Refuse what only a spectrum that was put together by hand can be."""
    if not 0 < spectrum.n_samples < np.inf:
        raise InputError(f"n_samples is {spectrum.n_samples}. Give a positive number.")
    matrix = spectrum.matrix[np.ix_(spectrum.included, spectrum.included)]
    if not (np.isfinite(matrix).all() and (matrix.diagonal().real > 0).all()):
        raise InputError(
            "The spectrum's matrix holds NaN or infinity, or a power that is not positive. Name "
            "each region that has no data in its `excluded`."
        )
    amplitude = np.sqrt(matrix.diagonal().real)
    coherency = matrix / np.outer(amplitude, amplitude)
    if np.abs(coherency - coherency.conj().T).max() > _ROUNDING:
        raise InputError("The spectrum's matrix is not Hermitian. Form it as a mean of d d^H.")
    if np.abs(coherency).max() > 1 + _ROUNDING:
        raise InputError(
            "The spectrum's matrix has a coherence above 1. Estimate every entry from the same "
            "samples."
        )


def support(precision: np.ndarray) -> np.ndarray:
    """Mark the non-zero entries off the diagonal."""
    edges = precision != 0
    np.fill_diagonal(edges, False)
    return edges
