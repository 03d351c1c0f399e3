"""The determinant and the inverse of a positive definite matrix, sparse or not.

The Cholesky factor is made a panel of rows at a time. LAPACK does each panel's small corner, and
the rest are products that skip zeros. Eliminating the variables of lowest degree first keeps many.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.linalg import get_lapack_funcs

from fcspectral.solvers._bare import bare
from fcspectral.solvers._products import Left, add_product_to
from fcspectral.solvers._scalars import smaller
from fcspectral.solvers._simd import count_bits, lowest_bit, padded_zeros
from fcspectral.solvers._team import Crew
from fcspectral.solvers.jit import kernel

_PANEL = 64
_WHOLE = 128  # up to this size a matrix is one corner, and nothing is compiled for it


class Inverter:
    """Factorises and inverts matrices of up to `size` rows, in room that it keeps.

    Attributes
    ----------
    matrix : ndarray
        With padded rows. Its top left corner takes the matrix, and then holds the inverse.
    """

    def __init__(self, size: int, dtype: np.dtype) -> None:
        self.matrix = padded_zeros(size + 3, size, dtype)  # products come four rows at a time
        # U, where the matrix is U^H U, but with each corner on its diagonal inverted.
        self._factor = padded_zeros(size, size, dtype)
        self._panel = padded_zeros(_PANEL, size, dtype)
        self._cholesky, self._invert_triangle = get_lapack_funcs(("potrf", "trtri"), dtype=dtype)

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

    def factorize(self, size: int, crew: Crew) -> float:
        """Return the log determinant, or minus infinity unless the matrix is positive definite."""
        A, U, log_determinant = self.matrix, self._factor, 0.0
        for low, high in _panels(size):
            if low:
                add_product_to(A[low:], Left(-1, U, 0, low, low, high, True), U, low, size, crew)
            corner, failure = self._cholesky(A[low:high, low:high])
            if failure:
                return -math.inf
            log_determinant += 2 * float(np.log(corner.diagonal().real, dtype=float).sum())
            U[low:high, low:high] = self._invert_triangle(corner)[0]
            if high < size:
                U[low:high, high:] = 0
                adjoint = Left(1, U, low, high, low, high, True)
                add_product_to(U[low:], adjoint, A[low:], high, size, crew)
        return log_determinant if math.isfinite(log_determinant) else -math.inf

    def invert(self, size: int, crew: Crew) -> None:
        """After `factorize`, fill in the inverse from its last rows upwards."""
        Z, U, panel = self.matrix, self._factor, self._panel
        *others, (last, _) = _panels(size)
        Z[last:size, last:size] = U[last:size, last:size] @ U[last:size, last:size].conj().T
        for low, high in reversed(others):
            corner, beyond = Left(1, U, low, high, low, high), Left(-1, U, low, high, high, size)
            panel[:, high:] = Z[low:high, low:] = 0
            add_product_to(panel, beyond, Z[high:], high, size, crew)
            add_product_to(Z[low:], corner, panel, high, size, crew)
            np.conjugate(Z[low:high, high:size].T, out=Z[high:size, low:high])
            np.conjugate(U[low:high, low:high].T, out=panel[:, low:high])
            add_product_to(panel, beyond, Z[high:], low, high, crew)
            add_product_to(Z[low:], corner, panel, low, high, crew)


def _panels(size: int) -> list[tuple[int, int]]:
    return list(pairwise([*range(0, size, _PANEL if size > _WHOLE else size), size]))


@kernel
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
