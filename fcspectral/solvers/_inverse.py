"""The determinant and the inverse of a positive definite matrix, sparse or not.

The Cholesky factor is made a panel of rows at a time. Apart from each panel's small corner, all
the work is products that skip zeros. Eliminating the variables of lowest degree first keeps many.
LAPACK would not skip them, and at these sizes its threads cost more than they gain.
"""

import math
from itertools import pairwise

import numpy as np

from fcspectral.solvers._bare import bare
from fcspectral.solvers._products import Left, add_product_to
from fcspectral.solvers._scalars import scaled, smaller, squared
from fcspectral.solvers._simd import (
    add_product,
    count_bits,
    lanes,
    load,
    lowest_bit,
    padded_zeros,
    store,
    zeros,
)
from fcspectral.solvers._team import Crew
from fcspectral.solvers.jit import lean_kernel

_PANEL = 64
_WHOLE = 128  # up to this size a matrix is one corner, and the other kernels are not compiled


class Inverter:
    """Factorises and inverts matrices of up to `size` rows, in room that it keeps.

    Attributes
    ----------
    matrix : ndarray
        With padded rows. Its top left corner takes the matrix, and then holds the inverse.
    """

    def __init__(self, size: int, dtype: np.dtype) -> None:
        self.matrix = padded_zeros(size + 3, size, dtype)  # products come four rows at a time
        # U, where the matrix is U^H U, but with the inverse of the adjoint in each corner.
        self._factor = padded_zeros(size, size, dtype)
        self._panel = padded_zeros(_PANEL, size, dtype)

    def load_sparse(
        self, diagonal: np.ndarray, rows: np.ndarray, columns: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """Write a matrix that has these mirrored pairs, and return where each variable went."""
        size = len(diagonal)
        rank = np.arange(size)
        if size > _WHOLE:
            links = np.zeros((size, size // 64 + 1), np.int64)
            pairs = (np.ascontiguousarray(side, np.int64) for side in (rows, columns))
            _order_by_degree(*pairs, links, np.zeros(size, np.int64), rank)
            rows, columns = rank[rows], rank[columns]
        self.matrix[:size] = 0
        self.matrix[rank, rank] = diagonal
        self.matrix[rows, columns], self.matrix[columns, rows] = values, values.conj()
        return rank

    def log_determinant(self, size: int, crew: Crew, *, invert: bool = False) -> float:
        """Return that of the matrix, which it spoils; minus infinity unless positive definite.

        With `invert`, the inverse takes its place.
        """
        A, U, pivots = self.matrix, self._factor, np.empty(size)
        panels = _panels(size)
        for low, high in panels:
            if low:
                add_product_to(A[low:], Left(-1, U, 0, low, low, high, True), U, low, size, crew)
            if not _eliminate(A, low, high, invert and high == size, pivots):
                return -math.inf
            if high < size:
                scale = np.sqrt(pivots[low:high, None])
                U[low:high, low:high], U[low:high, high:] = (
                    np.tril(A[low:high, low:high]) * scale,
                    0,
                )
                add_product_to(U[low:], Left(1, U, low, high, low, high), A[low:], high, size, crew)
        for low, high in reversed(panels[:-1] if invert else []):
            self._invert_panel(low, high, size, crew)
        return float(np.log(pivots).sum())

    def _invert_panel(self, low: int, high: int, size: int, crew: Crew) -> None:
        """Extend the inverse, which is known from row and column `high` on, up to `low`."""
        Z, U, panel = self.matrix, self._factor, self._panel
        corner, beyond = Left(1, U, low, high, low, high, True), Left(-1, U, low, high, high, size)
        panel[:, high:] = Z[low:high, low:] = 0
        add_product_to(panel, beyond, Z[high:], high, size, crew)
        add_product_to(Z[low:], corner, panel, high, size, crew)
        np.conjugate(Z[low:high, high:size].T, out=Z[high:size, low:high])
        panel[:, low:high] = U[low:high, low:high]
        add_product_to(panel, beyond, Z[high:], low, high, crew)
        add_product_to(Z[low:], corner, panel, low, high, crew)


@lean_kernel
def _eliminate(matrix: np.ndarray, low: int, high: int, whole: bool, pivots: np.ndarray) -> bool:
    """Run Gauss-Jordan elimination on a corner, in place. Say whether it is positive definite.

    If `whole`, that leaves its inverse. If not, only rows below each pivot are cleared; the lower
    triangle is then the inverse of the Cholesky factor, with each row over the root of its pivot.
    """
    A = bare(matrix)
    for j in range(low, high):
        source = A[j]
        pivot = bare(pivots)[j] = source[j].real
        if not 0 < pivot < math.inf:
            return False
        reciprocal, source[j], i = 1 / pivot, 1, low
        while i < high:
            store(source, i, add_product(zeros(A), reciprocal, load(source, i)))
            i += lanes(A)
        for k in range(low if whole else j + 1, high):
            row, i = A[k], low
            factor = -row[j]
            if k != j and squared(factor) != 0:
                while i < high:
                    store(row, i, add_product(load(row, i), factor, load(source, i)))
                    i += lanes(A)
                row[j] = scaled(factor, reciprocal)
    return True


def _panels(size: int) -> list[tuple[int, int]]:
    return list(pairwise([*range(0, size, _PANEL if size > _WHOLE else size), size]))


@lean_kernel
def _order_by_degree(
    rows: np.ndarray,
    columns: np.ndarray,
    all_links: np.ndarray,
    degrees: np.ndarray,
    ranks: np.ndarray,
) -> None:
    """Rank the variables by the minimum-degree rule. The links, one bit each, start as zeros."""
    links, degree, rank = bare(all_links), bare(degrees), bare(ranks)
    size, n_words = all_links.shape
    for e in range(len(rows)):
        j, k = bare(rows)[e], bare(columns)[e]
        for _side in range(2):
            links[j, k >> 6] |= 1 << (k & 63)
            degree[j] += 1
            j, k = k, j
    is_dense = False
    for step in range(size):
        lowest = size * size + size
        for k in range(size):
            lowest = smaller(lowest, degree[k] * size + k)
        j = lowest % size
        is_dense |= 2 * degree[j] > size - step  # from here on the order hardly matters
        rank[j], degree[j] = step, size
        for word in range(0 if is_dense else n_words):
            bits = links[j, word]
            while bits:  # eliminating j links all its neighbours to each other
                k = 64 * word + lowest_bit(bits)
                bits &= bits - 1
                links[k, j >> 6] ^= 1 << (j & 63)
                degree[k] = -1
                for i in range(n_words):
                    links[k, i] |= links[j, i]
                    degree[k] += count_bits(links[k, i])
                links[k, k >> 6] ^= 1 << (k & 63)
