"""Arrays stripped to an address and a row stride, for use inside kernels.

numba's compile time grows with each use of an array, whose shape, ownership and negative indices
it must allow for. A bare array takes ``a[i]``, ``a[i, j]`` and, for a row, ``a[i]``; it has no
length and no slices, and compiles in a fraction of the time.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

# Untyped, because a caller omits the first parameter of an intrinsic, the typing context.
intrinsic: Any = extending.intrinsic
_TUPLE: Any = types.BaseTuple
_NAMED_TUPLE: Any = types.BaseNamedTuple


class Bare(types.Type):
    """The type of a bare vector or matrix."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        super().__init__(f"Bare({dtype}, {ndim})")
        self.dtype, self.ndim = dtype, ndim


@extending.register_model(Bare)
class _BareModel(extending.models.StructModel):
    def __init__(self, manager: Any, kind: Bare) -> None:
        members = [("data", types.CPointer(kind.dtype)), ("stride", types.intp)]
        super().__init__(manager, kind, members[: kind.ndim])


@intrinsic
def bare(_: Any, value: Any) -> Any:
    """Strip a C-contiguous array, or each in a named tuple. The caller must keep them alive."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _strip(context, builder, value, args[0])

    return _stripped_type(value)(value), generate


def _stripped_type(kind: Any) -> Any:
    if isinstance(kind, _NAMED_TUPLE):
        return _TUPLE.from_types(list(map(_stripped_type, kind)), kind.instance_class)
    if not isinstance(kind, types.Array):
        return kind
    if kind.layout != "C":
        raise TypeError(f"Only a C-contiguous array can be stripped, not {kind}.")
    return Bare(kind.dtype, kind.ndim)


def _strip(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _NAMED_TUPLE):
        fields = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        stripped = [_strip(context, builder, *field) for field in fields]
        return context.make_tuple(builder, _stripped_type(kind), stripped)
    if not isinstance(kind, types.Array):
        return value
    array = context.make_array(kind)(context, builder, value)
    members = [array.data, builder.extract_value(array.shape, kind.ndim - 1)]
    return cgutils.make_anonymous_struct(builder, members[: kind.ndim])


def address(context: Any, builder: Any, array: Any, index: list[tuple[Any, Any]]) -> Any:
    """Emit the address of an element of a bare array, or of a row. An index is (value, type)."""
    # Such code brings its own vectors. To unroll its loops too would only lengthen the compilation.
    builder.function.attributes.add("optsize")
    steps = [context.cast(builder, value, kind, types.intp) for value, kind in index]
    if len(array.type.elements) == 2:
        steps[0] = builder.mul(steps[0], builder.extract_value(array, 1))
    pointer = builder.extract_value(array, 0)
    for step in steps:
        pointer = builder.gep(pointer, [step], inbounds=True)
    return pointer


def _indexed(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index = signature.args[1], args[1]
    if isinstance(kind, _TUPLE):
        parts = list(zip(cgutils.unpack_tuple(builder, index), kind, strict=True))
        return address(context, builder, args[0], parts)
    return address(context, builder, args[0], [(index, kind)])


def _as_pair(context: Any, builder: Any, kind: Any, pointer: Any) -> Any:
    """Point to a complex number as to a vector, so that copying it is one move and not two."""
    pair = ir.VectorType(context.get_value_type(kind.underlying_float), 2)
    return builder.bitcast(pointer, pair.as_pointer())


@extending.type_callable(operator.getitem)
def _type_of_item(_: Any) -> Any:
    def typer(array: Any, index: Any) -> Any:
        if not isinstance(array, Bare):
            return None
        is_row = array.ndim == 2 and isinstance(index, types.Integer)
        return Bare(array.dtype, 1) if is_row else array.dtype

    return typer


@extending.type_callable(operator.setitem)
def _type_of_assignment(_: Any) -> Any:
    def typer(array: Any, index: Any, value: Any) -> Any:
        return types.void(array, index, array.dtype) if isinstance(array, Bare) else None

    return typer


@extending.lower_builtin(operator.getitem, Bare, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _indexed(context, builder, signature, args)
    if isinstance(signature.return_type, Bare):
        return cgutils.make_anonymous_struct(builder, [pointer])
    if not isinstance(signature.return_type, types.Complex):
        return context.unpack_value(builder, signature.return_type, pointer)
    pair = builder.load(_as_pair(context, builder, signature.return_type, pointer), align=4)
    parts = [builder.extract_element(pair, cgutils.int32_t(i)) for i in range(2)]
    return cgutils.make_anonymous_struct(builder, parts)


@extending.lower_builtin(operator.setitem, Bare, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _indexed(context, builder, signature, args)
    if isinstance(signature.args[2], types.Complex):
        pointer = _as_pair(context, builder, signature.args[2], pointer)
        pair = ir.VectorType(args[2].type.elements[0], 2)(None)
        for i in range(2):
            pair = builder.insert_element(
                pair, builder.extract_value(args[2], i), cgutils.int32_t(i)
            )
        builder.store(pair, pointer, align=4)
    else:
        context.pack_value(builder, signature.args[2], args[2], pointer)
    return context.get_dummy_value()
