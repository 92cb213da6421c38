"""A SIMD value for Numba: one float64 for each of eight seeds, with ordinary arithmetic.

A kernel written with it reads like scalar code, is vectorised whatever the problem's dimensions, and
is compiled once. Every lane does the same arithmetic, so a seed's result never depends on its
neighbours. Operands broadcast: a number fills all lanes, and eight lanes repeat across a tile of rows.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, typing
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from exobench.compiling import inlined
from exobench.tabular.kernels import LANES, TILE


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes({width})")


def _vector(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _vector(kind.width))


def _widest(*kinds: Any) -> Lanes | None:
    widths = [kind.width for kind in kinds if isinstance(kind, Lanes)]
    return Lanes(max(widths)) if widths else None


def _typed(*kinds: Any) -> Any:
    return typing.signature(_widest(*kinds), *kinds)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    if not isinstance(kind, Lanes):
        number = context.cast(builder, value, kind, types.float64)
        value = builder.insert_element(_vector(1)(None), number, ir.IntType(32)(0))
    pattern = [lane % value.type.count for lane in range(width)]
    return builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), width)(pattern))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = signature.return_type.width
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_broadcast(context, builder, value, kind, width) for value, kind in pairs))

    return generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        prototype = ir.FunctionType(kind, [kind] * len(values))
        function = cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.v{kind.count}f64")
        return builder.call(function, values)

    return emit


def _define(operation: Any, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda left, right: _widest(left, right))
    for operands in [(Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)]:
        lower_builtin(operation, *operands)(_lanewise(emit))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


@intrinsic
def fma(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """left * right + addend"""
    return _typed(left, right, addend), _lanewise(_llvm("fmuladd"))


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    return value(value), _lanewise(_llvm("sqrt"))


@intrinsic
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """then if left < right else otherwise"""

    def emit(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)

    return _typed(left, right, then, otherwise), _lanewise(emit)


@intrinsic
def splat(_: Any, number: Any) -> Any:
    return Lanes(LANES)(number), _lanewise(lambda _, value: value)


@intrinsic
def lane(_: Any, value: Any, index: Any) -> Any:
    return types.float64(value, index), lambda _, builder, __, values: builder.extract_element(*values)


@inlined
def larger(left: Any, right: Any) -> Any:
    return if_less(left, right, right, left)


def _address(context: Any, builder: Any, signature: Any, values: Any, width: int) -> Any:
    """The address of `array[index]`, for a C-ordered array whose last axis is the lanes."""
    array_kind, index_kind = signature.args[:2]
    assert array_kind.layout == "C" and array_kind.dtype == types.float64
    assert array_kind.ndim == len(index_kind) + 1
    array = context.make_array(array_kind)(context, builder, values[0])
    offset = cgutils.intp_t(0)
    for axis, kind in enumerate(index_kind):
        position = context.cast(builder, builder.extract_value(values[1], axis), kind, types.intp)
        offset = builder.add(builder.mul(offset, builder.extract_value(array.shape, axis)), position)
    pointer = builder.gep(array.data, [builder.mul(offset, cgutils.intp_t(LANES))])
    return builder.bitcast(pointer, _vector(width).as_pointer())


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    width = signature.return_type.width
    return builder.load(_address(context, builder, signature, values, width), align=8, typ=_vector(width))


@intrinsic
def get(_: Any, array: Any, index: Any) -> Any:
    """array[index], for a tuple `index`"""
    return Lanes(LANES)(array, index), _load


@intrinsic
def get_tile(_: Any, array: Any, index: Any) -> Any:
    """array[index] and the entries after it, TILE in all"""
    return Lanes(LANES * TILE)(array, index), _load


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value; a tile also fills the entries after it"""

    def store(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, value.width), align=8)

    return types.void(array, index, value), store
