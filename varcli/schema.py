"""The base of every block of settings, whether it comes from YAML, flags or Python."""

from __future__ import annotations

import types
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal, TypeAlias, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, field_validator, model_validator

from varcli.errors import InputError, suggest

T = TypeVar("T")


def as_list(value: Any) -> Any:
    if (
        isinstance(value, str | bytes | dict | type)
        or not hasattr(value, "__iter__")
        or isinstance(value, BaseModel)
    ):
        return (value,)
    return tuple(value)


# A list setting that also takes a single value.
Many: TypeAlias = Annotated[tuple[T, ...], BeforeValidator(as_list)]


def keyword(text: object) -> str:
    """A key or keyword without the differences that people do not mean: case, width, - or space for _."""
    return "_".join(unicodedata.normalize("NFKC", str(text)).casefold().replace("-", " ").split())


class BadKey(InputError):
    """An error in one key of the settings. It carries the key, so that the message can give its line."""

    key = ""

    def at(self, key: object) -> BadKey:
        self.key = str(key)
        return self


def known_keys(given: Mapping[Any, Any], valid: Iterable[str], aliases: Mapping[str, str]) -> dict[str, Any]:
    """The mapping under its proper key names."""
    names = list(valid)
    found: dict[str, Any] = {}
    for key, value in given.items():
        name = aliases.get(keyword(key), keyword(key))
        if name not in names:
            raise BadKey(f'unknown key "{key}".', suggest(name, names)).at(key)
        if name in found:
            raise BadKey(f'"{name}" is given twice.', "Keep one of them.").at(key)
        found[name] = value
    return found


def choices(annotation: Any) -> list[Any]:
    """The literal values that a field accepts."""
    origin = get_origin(annotation)
    if origin is Literal:
        return list(get_args(annotation))
    if origin in (Union, types.UnionType, Annotated):
        return [choice for part in get_args(annotation) for choice in choices(part)]
    return []


class Settings(BaseModel):
    """A block of settings: frozen and strict about keys, lenient about the spelling of keywords.

    YAML and flags hand every scalar over as text, so that tickers such as `NO` or `0005` survive;
    the field's type decides what the text becomes.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    # Other spellings of a key.
    aliases: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _keys(cls, given: Any) -> Any:
        return known_keys(given, cls.model_fields, cls.aliases) if isinstance(given, Mapping) else given

    @field_validator("*", mode="before")
    @classmethod
    def _keyword(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str) and info.field_name:
            word = keyword(value)
            if word in choices(cls.model_fields[info.field_name].annotation):
                return word
        return value
