"""Splitting a problem into independent blocks, and moving a block in and out of the solver."""

from typing import NamedTuple

import numpy as np

from fcspectral.solvers._bare import bare
from fcspectral.solvers._rows import Block
from fcspectral.solvers._scalars import conj, scaled, smaller
from fcspectral.solvers._simd import lanes
from fcspectral.solvers.jit import lean_kernel

_SMALLEST_BLOCK = 32  # smaller components are pooled, since each block has a fixed cost


class Problem(NamedTuple):
    """A graphical lasso in the caller's units."""

    S: np.ndarray
    weights: np.ndarray
    scale: np.ndarray  # the inverse square root of the solution's variances
    alpha: float
    unit: float  # the mean of the diagonal of S


class Start(NamedTuple):
    """An earlier solution, to start from."""

    W: np.ndarray  # in single precision, and valid where two variables have the same label
    root: np.ndarray  # of the variances, by which W was scaled
    labels: np.ndarray  # the variable's block, or -1 if it had no edges
    diagonal: np.ndarray  # this and the rest are the precision matrix, in the caller's units
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


def split(linked: np.ndarray) -> list[np.ndarray]:
    """Group the connected components of a graph into blocks, leaving out isolated variables.

    With a link wherever ``|S|`` exceeds the penalty, the solution has no edge between components
    (Witten, Friedman and Simon 2011; Mazumder and Hastie 2012). The diagonal must be False.
    """
    is_due = np.asarray(linked.any(axis=1))
    blocks, pooled = [], []
    while is_due.any():
        frontier = np.flatnonzero(is_due)[:1]
        while len(frontier):  # breadth first
            is_due[frontier] = False
            pooled += frontier.tolist()
            frontier = np.flatnonzero(linked[frontier].any(axis=0) & is_due)
        if len(pooled) >= _SMALLEST_BLOCK or not is_due.any():
            blocks.append(np.sort(pooled))
            pooled = []
    return blocks


@lean_kernel
def load_block(
    problem: Problem,
    all_members: np.ndarray,
    whole_start: Start,
    shrink: float,
    whole_block: Block,
    places: np.ndarray,
) -> None:
    """Copy the members of a problem into a block, scaled to a unit diagonal.

    The iterate is ``S + shrink * (start.W - S)``. It is positive definite, and it is feasible
    if `shrink` is the ratio of the new penalty to the old. `places` is -1 for every variable.
    """
    S, weights, scale, alpha, _ = bare(problem)
    members, start, block = bare(all_members), bare(whole_start), bare(whole_block)
    place, size = bare(places), len(all_members)
    for j in range(size):
        row = members[j]
        label, own = start.labels[row], shrink * start.root[row] * scale[row]
        for k in range(size):
            column = members[k]
            both = scale[row] * scale[column]
            observed = block.S[j, k] = scaled(S[row, column], both)
            block.penalty[j, k] = alpha * both * weights[row, column]
            iterate = scaled(observed, 1 - shrink)
            if label >= 0 and label == start.labels[column]:
                iterate += scaled(start.W[row, column], own * start.root[column] * scale[column])
            block.W[j, k] = iterate
        k = size
        while k & (lanes(block.W) - 1):  # a larger block may have been here
            block.S[j, k] = block.W[j, k] = 0
            k += 1
        block.W[j, j], block.penalty[j, j] = 1, np.inf
        block.pivots[j] = smaller(1.0, shrink * scale[row] * scale[row] / start.diagonal[row])
        block.counts[j], place[row] = 0, j
    for e in range(len(whole_start.values)):
        row, column, value = start.rows[e], start.columns[e], start.values[e]
        if place[row] >= 0 and place[column] >= 0:
            for _side in range(2):
                j = place[row]
                factor = -scale[row] / scale[column] / start.diagonal[row]
                block.active[j, block.counts[j]] = place[column]
                block.beta[j, block.counts[j]] = scaled(value, factor)
                block.counts[j] += 1
                row, column, value = column, row, conj(value)


def save_block(block: Block, members: np.ndarray, out: np.ndarray) -> None:
    """Copy a block's W into the rows and columns `members` of `out`."""
    size = len(members)
    out[... if size == len(out) else np.ix_(members, members)] = block.W[:size, :size]
