"""Sums of the same terms under thousands of sign flips, looked up and not multiplied out.

A few observations have few patterns of signs. With the sum for each pattern in a table, a draw
takes one addition for each such group, where a matrix product takes one for each observation.
"""

from typing import Any

import numpy as np

from fcspectral.solvers._bare import bare, intrinsic
from fcspectral.solvers._simd import (
    VECTOR_BYTES,
    add_product,
    add_squares,
    aligned_zeros,
    load,
    store,
    zeros,
)
from fcspectral.solvers.jit import kernel, subroutine
from fcspectral.stats.linear_model import LEAST_VARIANCE

_LANES = VECTOR_BYTES // 8  # the columns that go together
_GROUP = 7  # observations
_PATTERNS = 1 << _GROUP
_GROUPS_AT_ONCE = 32  # their table stays in the second-level cache


def table_rows(signs: np.ndarray) -> np.ndarray:
    """Turn signs, draws x n, into each draw's row of the table for each group of observations."""
    is_flipped = np.pad(signs < 0, ((0, 0), (0, -signs.shape[1] % _GROUP)))
    patterns = np.packbits(is_flipped.reshape(len(signs), -1, _GROUP), axis=2, bitorder="little")
    starts = np.arange(patterns.shape[1]) % _GROUPS_AT_ONCE * _PATTERNS
    return np.ascontiguousarray(patterns[:, :, 0] + starts, dtype=np.uint16)


def flipped_statistics(
    columns: np.ndarray,
    own: np.ndarray,
    rows: np.ndarray,
    directions: np.ndarray,
    weights: np.ndarray,
    mix: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Project flipped columns, n x m, on directions, r x n, in the draws that gave `table_rows`.

    The tested projections are ``mix @ projections``, and their variance is ``own`` less
    ``weights @ projections**2``. Returns the statistic and the first of them, each draws x m.
    """
    (n, m), (n_draws, n_groups) = columns.shape, rows.shape
    n_rows, width = n_groups * _GROUP, m + -m % _LANES
    padded, reach = np.zeros((n_rows + 1, width)), np.zeros((len(directions), n_rows))
    padded[:n, :m], padded[-1, :m], reach[:, :n] = columns, own, directions
    f, first = np.empty((2, n_draws, width))
    table = aligned_zeros(min(n_groups, _GROUPS_AT_ONCE) * _PATTERNS, _LANES, padded.dtype)
    sums = aligned_zeros((len(mix) + 2) * n_draws, _LANES, padded.dtype)
    _project(padded, rows, reach, weights, mix, table, sums, f, first)
    return f[:, :m], first[:, :m]


@intrinsic
def _ratio(_: Any, explained: Any, variance: Any) -> Any:
    """`studentized` for vectors."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        least = variance.llvm([LEAST_VARIANCE] * _LANES)
        is_less = builder.fcmp_ordered("<", args[1], least)
        return builder.fdiv(args[0], builder.select(is_less, least, args[1]))

    return explained(explained, variance), generate


@kernel
def _project(
    all_columns: np.ndarray,
    all_rows: np.ndarray,
    directions: np.ndarray,
    weights: np.ndarray,
    mix: np.ndarray,
    whole_table: np.ndarray,
    all_sums: np.ndarray,
    f: np.ndarray,
    first_tested: np.ndarray,
) -> None:
    """The last row of the columns is their own variance.

    The sums have a row a draw for the variance, then for each tested projection, then for scratch.
    """
    columns, rows, table, sums = (
        bare(all_columns),
        bare(all_rows),
        bare(whole_table),
        bare(all_sums),
    )
    n_draws, n_groups = all_rows.shape
    scratch = len(all_sums) - n_draws
    for start in range(0, all_columns.shape[1], _LANES):
        own = load(columns[len(all_columns) - 1], start)
        for row in range(scratch):
            store(sums[row], 0, own if row < n_draws else zeros(sums))
        for j in range(len(directions)):
            for first in range(0, n_groups, _GROUPS_AT_ONCE):
                stop = min(first + _GROUPS_AT_ONCE, n_groups)
                _fill(table, columns, start, bare(directions)[j], first, stop)
                for draw in range(n_draws):
                    total = load(sums[scratch + draw], 0) if first else zeros(sums)
                    for group in range(first, stop):
                        total = add_product(total, 1, load(table[rows[draw, group]], 0))
                    if stop < n_groups:
                        store(sums[scratch + draw], 0, total)
                        continue
                    square = add_squares(zeros(sums), total)
                    store(sums[draw], 0, add_product(load(sums[draw], 0), -weights[j], square))
                    for q in range(len(mix)):
                        along = sums[(q + 1) * n_draws + draw]
                        store(along, 0, add_product(load(along, 0), mix[q, j], total))
        for draw in range(n_draws):
            explained = zeros(sums)
            for row in range(n_draws + draw, scratch, n_draws):
                explained = add_squares(explained, load(sums[row], 0))
            store(bare(f)[draw], start, _ratio(explained, load(sums[draw], 0)))
            store(bare(first_tested)[draw], start, load(sums[n_draws + draw], 0))


@subroutine
def _fill(table: Any, columns: Any, start: int, direction: Any, first: int, stop: int) -> None:
    """Sum each group's terms under every pattern: flipping one takes it off twice."""
    for group in range(first, stop):
        top, total = (group - first) * _PATTERNS, zeros(table)
        for i in range(group * _GROUP, (group + 1) * _GROUP):
            total = add_product(total, direction[i], load(columns[i], start))
        store(table[top], 0, total)
        for bit in range(_GROUP):
            i = group * _GROUP + bit
            factor, term = -2 * direction[i], load(columns[i], start)
            for row in range(top, top + (1 << bit)):
                store(table[row + (1 << bit)], 0, add_product(load(table[row], 0), factor, term))
