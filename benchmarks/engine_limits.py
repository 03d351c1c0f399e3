"""The engine's inner kernels against one core's measured limits, in single precision."""

from functools import partial

import numpy as np
from _harness import best_of, print_table

from fcspectral.solvers._bare import bare
from fcspectral.solvers._products import Left, add_product_to
from fcspectral.solvers._row_lasso import RowSpace, pass_over
from fcspectral.solvers._simd import (
    VECTOR_BYTES,
    add_product,
    aligned_zeros,
    combine_rows,
    lanes,
    load,
    padded_zeros,
    store,
)
from fcspectral.solvers._team import Crew
from fcspectral.solvers.jit import kernel

_REPEATS = 30
_EDGES = {360: 80, 1000: 150, 2000: 100}  # of a row, as in the densest fits of that size


@kernel
def _multiply_and_add(cells: np.ndarray, factor: float, n_turns: int) -> None:
    """Six vectors of sums that stay in registers, and do not wait for each other."""
    row, width = bare(cells), lanes(cells)
    a, b, c = load(row, 0), load(row, width), load(row, 2 * width)
    d, e, f = load(row, 3 * width), load(row, 4 * width), load(row, 5 * width)
    for _ in range(n_turns):
        a, b, c = add_product(a, factor, a), add_product(b, factor, b), add_product(c, factor, c)
        d, e, f = add_product(d, factor, d), add_product(e, factor, e), add_product(f, factor, f)
    for i, vector in enumerate((a, b, c, d, e, f)):
        store(row, i * width, vector)


@kernel
def _read(cells: np.ndarray, n_turns: int) -> None:
    row, width = bare(cells), lanes(cells)
    first = second = load(row, 0)
    for _ in range(n_turns):
        for i in range(0, len(cells) - width, 2 * width):
            first = add_product(first, 1, load(row, i))
            second = add_product(second, 1, load(row, i + width))
    store(row, 0, add_product(first, 1, second))


@kernel
def _fit_rows(out: np.ndarray, W: np.ndarray, active: np.ndarray, beta: np.ndarray) -> None:
    for j in range(len(W)):
        combine_rows(bare(out), bare(W), bare(active)[j], bare(beta), len(beta), len(W))


@kernel
def _solve_row(space: RowSpace, beta: np.ndarray, n_passes: int) -> None:
    pass_over(bare(space), bare(beta), len(beta), 0, n_passes, 0.0)


def arithmetic_limit() -> float:
    """Return GFLOP/s."""
    n_turns, cells = 2_000_000, np.ones(VECTOR_BYTES * 2, np.float32)
    seconds = best_of(partial(_multiply_and_add, cells, 1e-9, n_turns), _REPEATS)
    return n_turns * 6 * 2 * (VECTOR_BYTES // 4) / seconds / 1e9


def memory_limit(n_bytes: int) -> float:
    """Return GB/s, reading so many bytes in order, again and again."""
    cells, n_turns = aligned_zeros(1, n_bytes // 4, np.float32)[0], 1 + 200_000_000 // n_bytes
    cells[:] = 0  # pages that were never written are all one page
    return n_turns * n_bytes / best_of(partial(_read, cells, n_turns), _REPEATS) / 1e9


def time_kernels() -> None:
    """Print each kernel's rate, and the share of the limit that binds it."""
    rng, peak, rows = np.random.default_rng(0), arithmetic_limit(), []

    def add_row(name: str, seconds: float, n_products: int, held: int | None) -> None:
        flops = traffic = 8 * n_products / seconds / 1e9  # a product is 8 operations on 8 bytes
        limit = memory_limit(held) if held else np.nan
        memory = [traffic, limit, f"{traffic / limit:.0%}"] if held else ["", "", ""]
        rows.append([name, flops, f"{flops / peak:.0%}", *memory])

    for size, count in _EDGES.items():
        W, out = padded_zeros(size, size, np.complex64), padded_zeros(size, size, np.complex64)
        W[:, :size] = rng.standard_normal((size, size))
        active = np.argsort(rng.random((size, size)))[:, :count].astype(np.uint32)
        work = partial(_fit_rows, out[0], W, active, np.ones(count, np.complex64))
        add_row(f"Fitting rows, {size:,}", best_of(work, _REPEATS), size * size * count, W.nbytes)
        if size == 1000:
            work = partial(add_product_to, out, Left(1, W, 0, 64, 0, size), W, 0, size, Crew(0))
            add_row("The inverse's products, 1,000", best_of(work, _REPEATS), 64 * size**2, None)

    count, n_passes = _EDGES[360], 50
    samples = rng.standard_normal((count, count)) + 1j * rng.standard_normal((count, count))
    gram, space = np.corrcoef(samples), RowSpace.allocate(count, np.dtype(np.complex64))
    space.gram[:count, :count], space.reciprocal[:] = gram - np.eye(count), 1

    def solve_row() -> None:  # too ill-conditioned to finish early
        space.target[:count] = samples[0]
        _solve_row(space, np.zeros(count, np.complex64), n_passes)

    add_row(f"A row's lasso, {count} edges", best_of(solve_row, 300), n_passes * count**2, None)
    print(f"One core multiplies and adds at {peak:.0f} GFLOP/s.")
    header = ["Complex kernel", "GFLOP/s", "Of the limit", "GB/s", "Limit at its size", "Of that"]
    print_table(header, rows)
