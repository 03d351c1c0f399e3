"""Arithmetic on real or complex numbers that keeps their precision, for use inside kernels.

Each is emitted in place, where numba would compile a function of its own, or widen to double.
"""

from typing import Any

from numba import types
from numba.core import cgutils

from fcspectral.solvers._bare import intrinsic

FAST = ("contract",)


def real_type(kind: Any) -> Any:
    """Return the type of a number's real part."""
    return getattr(kind, "underlying_float", kind)


def parts(builder: Any, kind: Any, number: Any) -> list[Any]:
    """Emit a number's real part, and its imaginary part if it has one."""
    if isinstance(kind, types.Complex):
        return [builder.extract_value(number, i) for i in range(2)]
    return [number]


@intrinsic
def is_complex(_: Any, array: Any) -> Any:
    """Say whether `array` is complex. The compiler drops the branch that is not taken."""
    answer = isinstance(array.dtype, types.Complex)
    return types.boolean(array), lambda context, *_: context.get_constant(types.boolean, answer)


@intrinsic
def is_single(_: Any, array: Any) -> Any:
    """Say whether `array` is in single precision, likewise."""
    answer = real_type(array.dtype).bitwidth == 32
    return types.boolean(array), lambda context, *_: context.get_constant(types.boolean, answer)


@intrinsic
def real_like(_: Any, array: Any, number: Any) -> Any:
    """Return a real `number` in the precision of `array`."""
    kind = real_type(array.dtype)
    return kind(array, kind), lambda context, builder, signature, args: args[1]


@intrinsic
def scaled(_: Any, number: Any, factor: Any) -> Any:
    """Return `number` times a real `factor`, with neither promoted to a wider type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, real = args
        if not isinstance(number, types.Complex):
            return builder.fmul(result, real, flags=FAST)
        for i, part in enumerate(parts(builder, number, result)):
            result = builder.insert_value(result, builder.fmul(part, real, flags=FAST), i)
        return result

    return number(number, real_type(number)), generate


@intrinsic
def times(_: Any, first: Any, second: Any) -> Any:
    """Return the product of two numbers of one type, without ``*``'s care for infinite parts."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not isinstance(first, types.Complex):
            return builder.fmul(*args, flags=FAST)
        (a, b), (c, d) = (parts(builder, first, number) for number in args)
        ac, bd, ad, bc = (
            builder.fmul(*pair, flags=FAST) for pair in ((a, c), (b, d), (a, d), (b, c))
        )
        real, imaginary = builder.fsub(ac, bd, flags=FAST), builder.fadd(ad, bc, flags=FAST)
        return cgutils.make_anonymous_struct(builder, [real, imaginary])

    return first(first, first), generate


@intrinsic
def conj(_: Any, number: Any) -> Any:
    """Return the complex conjugate."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not isinstance(number, types.Complex):
            return args[0]
        return builder.insert_value(args[0], builder.fneg(builder.extract_value(args[0], 1)), 1)

    return number(number), generate


@intrinsic
def squared(_: Any, number: Any) -> Any:
    """Return the squared modulus."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        squares = [builder.fmul(part, part, flags=FAST) for part in parts(builder, number, args[0])]
        return builder.fadd(*squares, flags=FAST) if len(squares) == 2 else squares[0]

    return real_type(number)(number), generate


def _choice(comparison: str) -> Any:
    def choose(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            compare = builder.fcmp_ordered if isinstance(kind, types.Float) else builder.icmp_signed
            return builder.select(compare(comparison, *args), *args)

        kind = types.unliteral(first)
        return kind(kind, kind), generate

    return intrinsic(choose)


# Of two real numbers, in the type of the first. If either is NaN they give the second.
larger, smaller = _choice(">"), _choice("<")
