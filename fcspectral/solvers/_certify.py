"""An iterate's precision matrix, and its certificate in double precision."""

import math
from typing import NamedTuple

import numpy as np

from fcspectral.solvers._bare import bare
from fcspectral.solvers._blocks import Problem
from fcspectral.solvers._inverse import Inverter
from fcspectral.solvers._rows import Block
from fcspectral.solvers._scalars import conj, larger, scaled, squared, times
from fcspectral.solvers._team import Crew
from fcspectral.solvers.fits import SparseHermitian
from fcspectral.solvers.jit import lean_kernel


class Answer(NamedTuple):
    """A block's precision matrix in its own scale and numbering, with the KKT residual and loss.

    The last two are infinite if the matrix is not positive definite.
    """

    precision: SparseHermitian
    residual: float
    loss: float


def certify(
    problem: Problem, members: np.ndarray, block: Block, inverter: Inverter, crew: Crew
) -> Answer:
    """Make the precision matrix of the iterate, and measure how far it is from the solution."""
    size = len(members)
    most = int(block.counts[:size].sum()) // 2 + 1
    room = [np.empty(most, dtype) for dtype in (np.uint32, np.uint32, problem.S.dtype)]
    n_edges = _assemble(block, size, inverter.matrix, *room)
    edges = [array[:n_edges] for array in room]
    precision = SparseHermitian(1 / block.pivots[:size], *edges)
    rank = inverter.load_sparse(precision.diagonal, *edges)
    log_determinant = inverter.log_determinant(size, crew, invert=True)
    if log_determinant == -math.inf:
        return Answer(precision, math.inf, math.inf)
    residual, trace = _compare(problem, members, inverter.matrix, rank, *edges)
    return Answer(precision, residual, trace + float(precision.diagonal.sum()) - log_determinant)


@lean_kernel
def _assemble(
    whole_block: Block,
    size: int,
    whole_scratch: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
) -> int:
    """Average the two rows' values for each pair that both rows hold, and count those pairs."""
    block, scratch, n_edges = bare(whole_block), bare(whole_scratch), 0
    for j in range(size):
        for a in range(block.counts[j]):
            scratch[j, block.active[j, a]] = 0
    for j in range(size):
        for a in range(block.counts[j]):
            k, value = block.active[j, a], scaled(block.beta[j, a], -0.5 / block.pivots[j])
            if k > j:
                scratch[k, j] = conj(value)
            elif squared(value) > 0 and squared(scratch[j, k]) > 0:
                value += scratch[j, k]
                bare(rows)[n_edges], bare(columns)[n_edges], bare(values)[n_edges] = j, k, value
                n_edges += squared(value) > 0
    return n_edges


@lean_kernel
def _compare(
    problem: Problem,
    all_members: np.ndarray,
    whole_inverse: np.ndarray,
    ranks: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
) -> tuple[float, float]:
    """Return the residual that `kkt_residual` defines, and the edges' part of tr(S precision)."""
    S, weights, scale, alpha, unit = bare(problem)
    members, inverse, rank = bare(all_members), bare(whole_inverse), bare(ranks)
    residual = trace = 0.0
    for j in range(len(all_members)):
        row, own = members[j], inverse[rank[j]]
        violation = abs(own[rank[j]].real - 1)
        residual = larger(residual, violation * larger(1.0, 1 / (squared(scale[row]) * unit)))
        for k in range(j):
            column = members[k]
            both = scale[row] * scale[column]
            gradient = squared(own[rank[k]] - scaled(S[row, column], both))
            # Only a pair that could be the worst so far is worth a square root.
            penalty = alpha * both * weights[row, column]
            if gradient > squared(penalty + residual * (both * unit if both * unit < 1 else 1.0)):
                residual = (math.sqrt(gradient) - penalty) * larger(1.0, 1 / (both * unit))
    for e in range(len(values)):
        j, k, value = bare(rows)[e], bare(columns)[e], bare(values)[e]
        row, column = members[j], members[k]
        both = scale[row] * scale[column]
        observed = scaled(S[row, column], both)
        pull = scaled(value, alpha * both * weights[row, column] / math.sqrt(squared(value)))
        violation = math.sqrt(squared(inverse[rank[j], rank[k]] - observed - pull))
        residual = larger(residual, violation * larger(1.0, 1 / (both * unit)))
        trace += 2 * times(observed, conj(value)).real
    return residual, trace
