"""The product of a sparse matrix and a dense one, in registers and caches."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fcspectral.solvers._bare import bare
from fcspectral.solvers._scalars import conj, scaled, smaller, squared
from fcspectral.solvers._simd import add_product_of_many, lanes, load, prefetch, store
from fcspectral.solvers._team import Crew
from fcspectral.solvers.jit import lean_kernel

_GROUP = 4  # rows of the product that share each vector that is loaded
_CHUNK = 192  # rows of the dense matrix: a strip of them stays in the first cache
_WORTH_A_THREAD = 3_000_000  # products


class Left(NamedTuple):
    """The left factor of a product: ``sign * matrix[top:bottom, first:last]``, or its adjoint."""

    sign: int
    matrix: np.ndarray
    top: int
    bottom: int
    first: int
    last: int
    is_adjoint: bool = False


def add_product_to(
    out: np.ndarray, left: Left, right: np.ndarray, start: int, stop: int, crew: Crew
) -> None:
    """Add ``left @ right`` to `out`, skipping most zeros of `left`.

    Only the columns from `start`, a multiple of 32, to `stop`, rounded up to one, are touched.
    All three are rows from `padded_zeros`. Those of `out` are rounded up to a multiple of four.
    """
    shape = left.bottom - left.top, left.last - left.first
    n_rows, n_sources = shape[::-1] if left.is_adjoint else shape
    n_groups, width = -(-n_rows // _GROUP), stop - start
    n_parts = 1 + min(crew.n_helpers, n_rows * n_sources * width // _WORTH_A_THREAD)
    cuts = [start + width * part // n_parts // 32 * 32 for part in range(n_parts)] + [stop]

    def add_part(low: int, high: int) -> None:
        packed = np.empty((n_groups, _GROUP * _CHUNK), out.dtype)
        sources = np.empty((n_groups, _CHUNK + 1), np.intp)
        _add_product(
            out,
            *left[:3],
            left.first,
            left.is_adjoint,
            n_rows,
            n_sources,
            right,
            low,
            high,
            packed,
            sources,
        )

    own, *others = (partial(add_part, *ends) for ends in pairwise(cuts))
    crew.run(own, others)


@lean_kernel
def _add_product(
    whole_out: np.ndarray,
    sign: int,
    whole_left: np.ndarray,
    top: int,
    first: int,
    is_adjoint: bool,
    n_rows: int,
    n_sources: int,
    right: np.ndarray,
    start: int,
    stop: int,
    all_packed: np.ndarray,
    all_sources: np.ndarray,
) -> None:
    out, left, matrix = bare(whole_out), bare(whole_left), bare(right)
    packed, sources, n_groups = bare(all_packed), bare(all_sources), len(all_packed)
    for chunk in range(0, n_sources, _CHUNK):
        for group in range(n_groups):
            count = 0
            for k in range(chunk, smaller(chunk + _CHUNK, n_sources)):
                sources[group, count], is_used = k, False
                for member in range(_GROUP):
                    j = smaller(_GROUP * group + member, n_rows - 1)  # the last, if past it
                    if is_adjoint:
                        factor = conj(left[top + k, first + j])
                    else:
                        factor = left[top + j, first + k]
                    packed[group, _GROUP * count + member] = scaled(factor, sign)
                    is_used |= squared(factor) != 0
                count += is_used
            sources[group, _CHUNK] = count
        i = start
        while i < stop:
            for group in range(n_groups):
                j, factors, count = _GROUP * group, packed[group], sources[group, _CHUNK]
                if count == 0:
                    continue
                one, two = load(out[j], i), load(out[j + 1], i)
                three, four = load(out[j + 2], i), load(out[j + 3], i)
                for a in range(count):
                    source = matrix[sources[group, a]]
                    vector = load(source, i)
                    prefetch(source, i + lanes(source))
                    one = add_product_of_many(one, factors[_GROUP * a], vector)
                    two = add_product_of_many(two, factors[_GROUP * a + 1], vector)
                    three = add_product_of_many(three, factors[_GROUP * a + 2], vector)
                    four = add_product_of_many(four, factors[_GROUP * a + 3], vector)
                store(out[j], i, one)
                store(out[j + 1], i, two)
                store(out[j + 2], i, three)
                store(out[j + 3], i, four)
            i += lanes(matrix)
