"""An entry of `methods`: a method, with the label and windows it runs under, or a sweep of several."""

from __future__ import annotations

import enum
import itertools
from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_serializer, model_validator

from varcli.config.values import Window
from varcli.errors import InputError
from varcli.models.registry import method_class
from varcli.models.spec import AnyMethod, describe, dump_method, split_spec, value_text
from varcli.schema import Many, Settings, as_list, known_keys

_OWN = ("label", "window", "min_periods")


def _fields(spec: object) -> dict[str, Any]:
    fields = split_spec(spec)
    kind = method_class(fields["name"])
    return known_keys(fields, ["name", *kind.model_fields, *_OWN], kind.aliases)


class MethodEntry(Settings):
    method: AnyMethod
    label: str | None = Field(None, min_length=1, description="what the `method` column shows")
    window: Many[Window] = Field((), description="replaces `windows` for this method")
    min_periods: int | None = Field(None, ge=2, description="replaces `min_periods` for this method")

    @model_validator(mode="before")
    @classmethod
    def _keys(cls, given: Any) -> Any:
        if isinstance(given, MethodEntry):
            return given
        fields = _fields(given)
        own = {key: fields.pop(key) for key in _OWN if key in fields}
        return {"method": fields, **own}

    @model_serializer
    def _flat(self) -> dict[str, Any]:
        own = {"label": self.name, "window": list(self.window), "min_periods": self.min_periods}
        return dump_method(self.method) | {key: value for key, value in own.items() if value}

    @property
    def name(self) -> str:
        return self.label or describe(self.method)


def _takes_one_value(annotation: Any) -> bool:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _takes_one_value(parts[0])
    if origin in (Union, UnionType):
        return all(map(_takes_one_value, parts))
    scalars = (int, float, str, enum.Enum, NoneType)
    return origin is Literal or (isinstance(annotation, type) and issubclass(annotation, scalars))


def _sweep(spec: object) -> Iterator[object]:
    """An entry for each combination of the values listed for parameters that take only one."""
    try:
        fields = {} if isinstance(spec, MethodEntry) else _fields(spec)
    except InputError:
        fields = {}  # the entry reports it, with its place in the config
    declared = method_class(fields["name"]).model_fields if fields else {}
    single = {"min_periods", *(key for key, field in declared.items() if _takes_one_value(field.annotation))}
    swept = {
        key: cell for key, cell in fields.items() if key in single and isinstance(cell, list | tuple) and cell
    }
    if not swept:
        yield spec
        return
    for values in itertools.product(*swept.values()):
        settings = dict(zip(swept, values, strict=True))
        entry = fields | settings
        if stem := fields.get("label"):
            entry["label"] = ":".join([stem, *(f"{key}={value_text(one)}" for key, one in settings.items())])
        elif "min_periods" in swept:  # which no method's own name shows
            entry["label"] = f"{MethodEntry.model_validate(entry).name}:min_periods={entry['min_periods']}"
        yield entry


def _swept(specs: object, validate: ValidatorFunctionWrapHandler) -> tuple[MethodEntry, ...]:
    sweeps = [list(_sweep(spec)) for spec in as_list(specs)]
    # Each round validates one entry of every sweep, so that an error has the place that its spec has.
    steps = range(max(map(len, sweeps), default=0))
    rounds = [validate([sweep[min(step, len(sweep) - 1)] for sweep in sweeps]) for step in steps]
    return tuple(rounds[step][place] for place, sweep in enumerate(sweeps) for step in range(len(sweep)))


# A list of methods, in which `ewma:decay=0.9+0.94` stands for two.
MethodList: TypeAlias = Annotated[tuple[MethodEntry, ...], WrapValidator(_swept)]
