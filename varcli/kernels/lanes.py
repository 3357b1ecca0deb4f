"""Four floats that one instruction works on, for kernels.

The compiler will not split a sum over such lanes unless it may also reorder it as it likes. Written out, the
order is fixed, each lane rounds as a float does, and a NumPy twin can agree to the last bit.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_VECTOR, _PLACE = ir.VectorType(ir.DoubleType(), 4), ir.IntType(32)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _is_row(array: Any) -> bool:
    return (array.dtype, array.ndim, array.layout) == (types.float64, 1, "C")


@intrinsic  # type: ignore[untyped-decorator]
def load(context: Any, array: Any, at: Any) -> Any:
    """array[at : at + 4], which must all be there."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_LANES(array, types.intp), generate) if _is_row(array) else None


@intrinsic  # type: ignore[untyped-decorator]
def store(context: Any, array: Any, at: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _LANES), generate) if _is_row(array) else None


def _joined(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = _VECTOR(ir.Undefined)
    for place in range(4):
        vector = builder.insert_element(vector, arguments[place % len(arguments)], _PLACE(place))
    return vector


@intrinsic  # type: ignore[untyped-decorator]
def lanes(context: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    return _LANES(*[types.float64] * 4), _joined


@intrinsic  # type: ignore[untyped-decorator]
def same(context: Any, value: Any) -> Any:
    """One number in every lane."""
    return _LANES(types.float64), _joined


@intrinsic  # type: ignore[untyped-decorator]
def lane(context: Any, value: Any, place: Any) -> Any:
    return types.float64(_LANES, types.intp), lambda _, builder, __, given: builder.extract_element(*given)


@intrinsic  # type: ignore[untyped-decorator]
def negatives(context: Any, value: Any) -> Any:
    """Bit i is set if lane i is below zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        below = builder.fcmp_ordered("<", arguments[0], _VECTOR([0.0] * 4))
        return builder.zext(builder.bitcast(below, ir.IntType(4)), ir.IntType(64))

    return types.int64(_LANES), generate


@intrinsic  # type: ignore[untyped-decorator]
def least(context: Any, left: Any, right: Any) -> Any:
    """The left where it is less, else the right."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return _LANES(_LANES, _LANES), generate


def _define(name: str, instruction: Callable[..., Any]) -> None:
    for operation in (getattr(operator, name), getattr(operator, f"i{name}")):
        type_callable(operation)(lambda _: lambda left, right: _LANES if left == right == _LANES else None)
        lower_builtin(operation, _Lanes, _Lanes)(lambda _, builder, __, given: instruction(builder, *given))


_define("add", ir.IRBuilder.fadd)
_define("sub", ir.IRBuilder.fsub)
_define("mul", ir.IRBuilder.fmul)
_define("truediv", ir.IRBuilder.fdiv)
