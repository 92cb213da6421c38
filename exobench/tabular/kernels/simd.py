"""A SIMD vector type for Numba: one float64 for each of eight seeds, with ordinary arithmetic.

Each of a vector's eight entries is called a lane. `load` reads a vector from the last axis of an array,
`+ - * /` and the functions here act on each lane, and `store` writes it back. So a kernel reads like scalar
code for one seed, is vectorised whatever the problem's dimensions, and is compiled once. Every lane does the
same arithmetic, so a seed's result never depends on the seeds beside it.

A tile is a wider vector that holds `TILE` rows of eight lanes. Operands broadcast: a number fills all lanes,
and eight lanes repeat across a tile.

The functions work only inside kernels. An `@intrinsic` returns its signature and a function that generates
LLVM code; Numba supplies its first argument, so a kernel passes only the others.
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


class Vector(types.Type):
    """Numba's type for a vector of `width` float64 values."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Vector({width})")


def _llvm_type(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Vector) -> None:
        super().__init__(manager, numba_type, _llvm_type(numba_type.width))


def _widest(*numba_types: Any) -> Vector | None:
    """The type of a result: that of the widest vector among its operands, or None if all are numbers."""
    widths = [numba_type.width for numba_type in numba_types if isinstance(numba_type, Vector)]
    return Vector(max(widths)) if widths else None


def _signature(*numba_types: Any) -> Any:
    return typing.signature(_widest(*numba_types), *numba_types)


def _broadcast(context: Any, builder: Any, value: Any, numba_type: Any, width: int) -> Any:
    """Generate the code that repeats a number, or a narrower vector, to fill `width` lanes."""
    if not isinstance(numba_type, Vector):
        number = context.cast(builder, value, numba_type, types.float64)
        value = builder.insert_element(_llvm_type(1)(None), number, ir.IntType(32)(0))
    pattern = [lane % value.type.count for lane in range(width)]
    return builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), width)(pattern))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A code generator that broadcasts the operands to the result's width, and passes them to `emit`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = signature.return_type.width
        pairs = zip(values, signature.args, strict=True)
        return emit(
            builder, *(_broadcast(context, builder, value, numba_type, width) for value, numba_type in pairs)
        )

    return generate


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        numba_type = values[0].type
        prototype = ir.FunctionType(numba_type, [numba_type] * len(values))
        function = cgutils.get_or_insert_function(
            builder.module, prototype, f"llvm.{name}.v{numba_type.count}f64"
        )
        return builder.call(function, values)

    return emit


def _define_operator(operation: Any, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda left, right: _widest(left, right))
    for operands in [(Vector, Vector), (Vector, types.Number), (types.Number, Vector)]:
        lower_builtin(operation, *operands)(_lanewise(emit))


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)


@intrinsic
def fma(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """The fused multiply-add `left * right + addend`, in each lane."""
    return _signature(left, right, addend), _lanewise(_llvm_function("fmuladd"))


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """The square root of each lane of `value`."""
    return value(value), _lanewise(_llvm_function("sqrt"))


@intrinsic
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then if left < right else otherwise`, in each lane."""

    def emit(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)

    return _signature(left, right, then, otherwise), _lanewise(emit)


@intrinsic
def fill(_: Any, number: Any) -> Any:
    """A vector with `number` in every lane."""
    return Vector(LANES)(number), _lanewise(lambda _, value: value)


@intrinsic
def lane(_: Any, value: Any, index: Any) -> Any:
    """The number in lane `index` of the vector `value`."""
    return types.float64(value, index), lambda _, builder, __, values: builder.extract_element(*values)


@inlined
def maximum(left: Any, right: Any) -> Any:
    """The larger of `left` and `right`, in each lane."""
    return if_less(left, right, right, left)


def _address(context: Any, builder: Any, signature: Any, values: Any, width: int) -> Any:
    """The address of `array[index]`, for a C-ordered array whose last axis is the lanes."""
    array_type, index_type = signature.args[:2]
    assert array_type.layout == "C" and array_type.dtype == types.float64
    assert array_type.ndim == len(index_type) + 1
    array = context.make_array(array_type)(context, builder, values[0])
    offset = cgutils.intp_t(0)
    for axis, numba_type in enumerate(index_type):
        position = context.cast(builder, builder.extract_value(values[1], axis), numba_type, types.intp)
        offset = builder.add(builder.mul(offset, builder.extract_value(array.shape, axis)), position)
    pointer = builder.gep(array.data, [builder.mul(offset, cgutils.intp_t(LANES))])
    return builder.bitcast(pointer, _llvm_type(width).as_pointer())


def _generate_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    width = signature.return_type.width
    return builder.load(_address(context, builder, signature, values, width), align=8, typ=_llvm_type(width))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector `array[index]`. The tuple `index` covers every axis but the last, which is the lanes."""
    return Vector(LANES)(array, index), _generate_load


@intrinsic
def load_tile(_: Any, array: Any, index: Any) -> Any:
    """The tile of `TILE` vectors that starts at `array[index]`, with `index` as for `load`."""
    return Vector(LANES * TILE)(array, index), _generate_load


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set `array[index]` to the vector `value`. A tile also fills the vectors that follow it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, value.width), align=8)

    return types.void(array, index, value), generate
