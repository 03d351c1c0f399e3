"""Explicit vectors for the kernels, over real or complex numbers of either precision.

The compiler vectorises neither short complex loops nor sums that should stay in registers across
rows. These few operations name no instruction set: LLVM maps a vector to two AVX-512 or AVX2
registers, or four of NEON. They take bare arrays, and can be called only from a kernel.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils
from numpy.typing import DTypeLike

from fcspectral.solvers._bare import address, intrinsic
from fcspectral.solvers._scalars import FAST, parts, real_type
from fcspectral.solvers.jit import subroutine

_CACHE_LINE = 64
_WIDEST = 128
_CACHED = 512  # columns; a square matrix of no more stays near the core


def _vector_bytes() -> int:
    """Wider vectors would spill from the 16 registers of AVX2. numba's cache is keyed likewise."""
    features = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    try:
        features = binding.get_host_cpu_features().flatten() if features is None else features
    except RuntimeError:  # LLVM cannot ask this system
        features = ""
    return _WIDEST if "+avx512f" in features else _WIDEST // 2


VECTOR_BYTES = _vector_bytes()


def padded_zeros(rows: int, columns: int, dtype: DTypeLike) -> np.ndarray:
    """Return `aligned_zeros` whose rows hold at least a whole number of pairs of vectors."""
    itemsize = np.dtype(dtype).itemsize
    # An odd number of lines, so that a column is spread over all of a cache's sets.
    stride = -(-columns * itemsize // (2 * _WIDEST)) * 2 * _WIDEST + _CACHE_LINE
    return aligned_zeros(rows, stride // itemsize, dtype)


def aligned_zeros(rows: int, columns: int, dtype: DTypeLike) -> np.ndarray:
    """Return a matrix of zeros that starts on a cache line."""
    memory = np.zeros(rows * columns * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray((rows, columns), dtype, memory, -memory.ctypes.data % _CACHE_LINE)


class _Vector(types.Type):
    """Consecutive elements of an array. Complex parts alternate, as they do in memory."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(f"Vector({dtype})")
        self.dtype = dtype
        self.is_complex = isinstance(dtype, types.Complex)
        bits = real_type(dtype).bitwidth
        part = ir.FloatType() if bits == 32 else ir.DoubleType()
        self.llvm = ir.VectorType(part, 8 * VECTOR_BYTES // bits)


@extending.register_model(_Vector)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def _pointer(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    pointer = address(context, builder, args[0], [(args[1], signature.args[1])])
    return builder.bitcast(pointer, kind.as_pointer())


def _shuffle(builder: Any, vector: Any, order: Any) -> Any:
    lanes = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order))
    return builder.shuffle_vector(vector, vector, lanes)


def _broadcast(builder: Any, value: Any, kind: Any) -> Any:
    first = builder.insert_element(ir.Constant(kind, None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.count)(None))


def _swapped(builder: Any, values: Any) -> Any:
    return _shuffle(builder, values, [i ^ 1 for i in range(values.type.count)])


def _negate_real_parts(builder: Any, values: Any) -> Any:
    return builder.fmul(values, ir.Constant(values.type, [-1.0, 1.0] * (values.type.count // 2)))


def _fused(builder: Any, total: Any, first: Any, second: Any) -> Any:
    fuse = ("contract",)
    return builder.fadd(total, builder.fmul(first, second, flags=fuse), flags=fuse)


@intrinsic
def lanes(_: Any, array: Any) -> Any:
    """Return how many elements of `array` fill a vector."""
    count = 8 * VECTOR_BYTES // array.dtype.bitwidth
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def zeros(_: Any, array: Any) -> Any:
    """Return a vector of zeros with the type of `array`."""
    vector = _Vector(array.dtype)
    return vector(array), lambda *_: ir.Constant(vector.llvm, None)


@intrinsic
def load(_: Any, row: Any, start: Any) -> Any:
    """Return the vector that begins at ``row[start]``."""
    vector = _Vector(row.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, args, vector.llvm), align=4)

    return vector(row, start), generate


@intrinsic
def store(_: Any, row: Any, start: Any, vector: Any) -> Any:
    """Write `vector` from ``row[start]`` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, signature, args, vector.llvm), align=4)

    return types.void(row, start, _Vector(row.dtype)), generate


@intrinsic
def prefetch(_: Any, row: Any, start: Any) -> Any:
    """Ask for the vector at ``row[start]`` to be brought near. Any address is harmless."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer, word = _pointer(context, builder, signature, args, ir.IntType(8)), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, word, word, word])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        for offset in range(0, VECTOR_BYTES, _CACHE_LINE):
            builder.call(fetch, [builder.gep(pointer, [word(offset)]), word(0), word(2), word(1)])

    return types.void(row, start), generate


def _product(signs_the_vector: bool) -> Any:
    def add_product(_: Any, total: Any, factor: Any, vector: Any) -> Any:
        kind = vector.dtype if isinstance(factor, types.Complex) else real_type(vector.dtype)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            result, scalar, values = args
            real, *rest = (
                _broadcast(builder, p, vector.llvm) for p in parts(builder, kind, scalar)
            )
            result = _fused(builder, result, real, values)
            if not rest:
                return result
            # (a + ib) v = a v + b (iv), and iv swaps the parts of v and negates one.
            plain, signed = rest[0], _swapped(builder, values)
            if not signs_the_vector:
                plain, signed = signed, plain
            return _fused(builder, result, plain, _negate_real_parts(builder, signed))

        return vector(vector, kind, vector), generate

    return intrinsic(add_product)


# Both return ``total + factor * vector``, for a real or complex scalar factor. The first is the
# quicker where many vectors share a factor, and the second where many factors share a vector.
add_product, add_product_of_many = _product(False), _product(True)


@intrinsic
def add_times_i(_: Any, total: Any, vector: Any) -> Any:
    """Return ``total + 1j * vector``; for real vectors, `total`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not vector.is_complex:
            return args[0]
        return builder.fadd(args[0], _negate_real_parts(builder, _swapped(builder, args[1])))

    return vector(vector, vector), generate


@intrinsic
def add_squares(_: Any, total: Any, vector: Any) -> Any:
    """Return `total` plus the square of each real or imaginary part of `vector`."""
    return vector(vector, vector), lambda _, builder, __, v: _fused(builder, v[0], v[1], v[1])


@intrinsic
def sum_of_parts(_: Any, vector: Any) -> Any:
    """Return the sum of all real and imaginary parts."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = args[0]
        while (half := values.type.count // 2) > 0:
            halves = (_shuffle(builder, values, range(i, i + half)) for i in (0, half))
            values = builder.fadd(*halves, flags=FAST)
        return builder.extract_element(values, ir.IntType(32)(0))

    return real_type(vector.dtype)(vector), generate


@intrinsic
def exceeding(_: Any, bounds: Any, start: Any, slack: Any, vector: Any) -> Any:
    """Return an integer whose bit i is set if ``abs(vector[i]) > bounds[start + i] + slack``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        squares = builder.fmul(args[3], args[3])
        if vector.is_complex:
            count = squares.type.count
            squares = builder.fadd(
                *(_shuffle(builder, squares, range(i, count, 2)) for i in (0, 1))
            )
        kind = squares.type
        limit = builder.load(_pointer(context, builder, signature, args, kind), align=4)
        limit = builder.fadd(limit, _broadcast(builder, args[2], kind))
        beyond = builder.fcmp_ordered(">", squares, builder.fmul(limit, limit))
        return builder.zext(builder.bitcast(beyond, ir.IntType(kind.count)), cgutils.intp_t)

    return types.intp(bounds, start, bounds.dtype, vector), generate


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the position of the lowest bit that is set."""
    return bits(bits), lambda _, builder, __, args: builder.cttz(args[0], cgutils.true_bit)


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    """Return the number of bits that are set."""
    return bits(bits), lambda _, builder, __, args: builder.ctpop(args[0])


@subroutine
def combine_rows(out: Any, matrix: Any, index: Any, factors: Any, count: int, size: int) -> None:
    """Set ``out[:size]`` to ``factors[:count] @ matrix[index[:count], :size]``.

    The range is widened to whole pairs of vectors, so both must come from `padded_zeros`.
    """
    width, i = lanes(matrix), 0
    while i < size:
        # Four running sums, so that no product waits for the last. Those of the factors' imaginary
        # parts are multiplied by i once, at the end.
        left = right = left_imaginary = right_imaginary = zeros(matrix)
        for a in range(count):
            row, factor = matrix[index[a]], factors[a]
            first, second = load(row, i), load(row, i + width)
            if size > _CACHED:  # the processor follows only a few rows by itself
                prefetch(row, i + 2 * width)
                prefetch(row, i + 3 * width)
            left = add_product(left, factor.real, first)
            right = add_product(right, factor.real, second)
            left_imaginary = add_product(left_imaginary, factor.imag, first)
            right_imaginary = add_product(right_imaginary, factor.imag, second)
        store(out, i, add_times_i(left, left_imaginary))
        store(out, i + width, add_times_i(right, right_imaginary))
        i += 2 * width
