"""A function's parameters as a method's fields, so that they are validated like those of any method."""

from __future__ import annotations

import contextlib
import inspect
import sys
from collections.abc import Callable, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, ForwardRef, NamedTuple, Union, get_args, get_origin

from pydantic import BeforeValidator

from varcli.errors import InputError
from varcli.models.base import Method
from varcli.models.own.faults import defined_at, in_words
from varcli.schema import as_list, keyword

# From Python 3.14 annotations are evaluated when asked for, and may name what only a type checker has.
_LENIENT: dict[str, Any] = {}
if sys.version_info >= (3, 14):
    from annotationlib import Format

    _LENIENT["annotation_format"] = Format.FORWARDREF

GENERATOR = "rng"  # a parameter of this name receives random numbers made from the run's seed
# The keys of an entry of `methods`, and what a function's method keeps for itself.
ENTRY_KEYS = ("name", "method", "label", "window", "windows", "min_periods")
_INTERNAL = ("target", "provider", "spellings", "takes_generator")


class Arguments(NamedTuple):
    fields: dict[str, Any]  # (type, default) by name
    spellings: dict[str, str]
    takes_generator: bool


def _number_if_so(value: Any) -> Any:
    """Flags and YAML hand over text."""
    for kind in (int, float) if isinstance(value, str) else ():
        with contextlib.suppress(ValueError):
            return kind(value)
    return value


_Untyped: Any = Annotated[Any, BeforeValidator(_number_if_so)]


def _type_of(default: Any) -> Any:
    if isinstance(default, bool | float | str):
        return type(default)
    if isinstance(default, int):  # `factor=1` need not mean whole numbers
        return Annotated[int | float, BeforeValidator(_number_if_so)]
    if isinstance(default, tuple | list):
        return tuple[_Untyped, ...] if isinstance(default, tuple) else list[_Untyped]
    return _Untyped


def _holds_several(kind: Any) -> bool:
    origin = get_origin(kind)
    if origin is Annotated:
        return _holds_several(get_args(kind)[0])
    if origin in (Union, UnionType):
        return all(_holds_several(part) for part in get_args(kind) if part is not NoneType)
    return (origin or kind) in (tuple, list, Sequence)


def _field_type(function: Any, parameter: inspect.Parameter) -> Any:
    kind = parameter.annotation
    if isinstance(kind, ForwardRef):
        kind = kind.__forward_arg__
    if kind is parameter.empty:
        kind = _type_of(parameter.default)
    elif isinstance(kind, str):
        # One by one: the annotation of `returns` may name something that only a type checker has.
        inner = inspect.unwrap(function)
        try:
            kind = eval(kind, getattr(inner, "__globals__", None) or vars(inspect.getmodule(inner)))
        except Exception as error:
            raise InputError(
                f'{defined_at(function)}: the type of "{parameter.name}" is unknown: {in_words(error)}.',
                "Import it at the top of the file.",
            ) from None
    if _holds_several(kind):
        return Annotated[kind, BeforeValidator(lambda value: None if value is None else as_list(value))]
    return kind


def read_signature(function: Callable[..., Any]) -> Arguments:
    try:
        signature = inspect.signature(function, **_LENIENT)
        given = signature.bind_partial("returns", "tail").arguments
    except (TypeError, ValueError):
        raise InputError(
            f"{defined_at(function)}: a method must take the window and the tail probability first.",
            "Write it like def mine(returns, tail, factor: float = 1.0).",
        ) from None
    fields: dict[str, Any] = {}
    spellings = {}
    for name, parameter in signature.parameters.items():
        optional = parameter.default is not parameter.empty
        if name in (*given, GENERATOR) or parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if optional and (name.startswith("_") or parameter.kind is parameter.POSITIONAL_ONLY):
            continue
        key = keyword(name).strip("_")
        if not key or key in (*ENTRY_KEYS, *_INTERNAL, *Method.model_fields, *fields) or hasattr(Method, key):
            raise InputError(
                f'{defined_at(function)}: the parameter name "{name}" is taken.',
                "Rename it." + " The window's size is len(returns)." * key.startswith("window"),
            )
        fields[key] = (_field_type(function, parameter), parameter.default if optional else ...)
        spellings[key] = name
    return Arguments(fields, spellings, GENERATOR in signature.parameters and GENERATOR not in given)
