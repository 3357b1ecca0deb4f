"""What a fund's risk is held against: its NAV, its benchmark and its limits."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from varcli.config.methods import MethodEntry
from varcli.config.portfolio import RECORDED, InMemory, PortfolioConfig, parse_changes
from varcli.config.values import Confidence, Window, parse_fraction, parse_money, to_number
from varcli.errors import InputError, suggest
from varcli.schema import Settings, as_list, keyword, known_keys

FUND_KEYS = ("nav", "benchmark", "limits")


class Preset(NamedTuple):
    rule: str
    history: int  # the returns that it asks for
    bounds: dict[str, Any]


PRESET_BASIS = {"method": "pooled_dcc", "confidence": 0.99, "horizon": 20}
PRESETS = {
    "ucits": Preset("UCITS", 250, {"var": "20%", "breaches": 4}),
    "ucits_relative": Preset("UCITS", 250, {"relative_var": 2, "breaches": 4}),
    "sec_18f4": Preset("SEC rule 18f-4", 750, {"var": "20%"}),
    "sec_18f4_relative": Preset("SEC rule 18f-4", 750, {"relative_var": 2}),
}


class Bound(NamedTuple):
    amount: float
    unit: Literal["share", "money"]  # a share is of NAV


def _bound(given: Any) -> Bound:
    if isinstance(given, Bound):
        return given
    if not (isinstance(given, str) and given.endswith("%")):
        return Bound(parse_money(given), "money")
    if not 0 < (share := to_number(parse_fraction(given))) < math.inf:
        raise InputError(f'"{given}" is not a share of NAV.', "Write it like 20%, or as money without the %.")
    return Bound(share, "share")


def _ratio(given: Any) -> float:
    ratio = to_number(parse_fraction(given))
    if not 0 < ratio < (math.inf if str(given).endswith("%") else 10):
        raise InputError(
            f'"{given}" is not a multiple of the benchmark\'s VaR.', "Write twice as 2 or as 200%."
        )
    return ratio


_Bound: TypeAlias = Annotated[
    Any,
    PlainValidator(_bound),
    PlainSerializer(lambda bound: f"{100 * bound.amount:.12g}%" if bound.unit == "share" else bound.amount),
]


class Limits(Settings):
    """Some limits, and the basis on which they are measured."""

    aliases: ClassVar[Mapping[str, str]] = {"level": "confidence"}

    preset: str | None = Field(None, description=", ".join(PRESETS))
    var: _Bound | None = Field(None, description="the most VaR: money, or a share of NAV such as 20%")
    es: _Bound | None = Field(None, description="the most ES, likewise")
    relative_var: Annotated[float, BeforeValidator(_ratio)] | None = Field(
        None, description="the most VaR over the benchmark's, such as 200%"
    )
    breaches: int | None = Field(None, ge=0, description="the most one-period breaches in the last 250")
    method: MethodEntry | None = Field(None, description="default: the run's, if it has one; else pooled_dcc")
    confidence: Confidence | None = Field(None, description="default: the run's, if it has one; else 99%")
    horizon: int | None = Field(None, ge=1, le=100_000, description="default: likewise; else 1")
    window: Window | None = Field(None, description="default: likewise; else 250")

    @model_validator(mode="before")
    @classmethod
    def _keys(cls, given: Any) -> Any:
        if isinstance(given, str):
            given = _from_text(given)
        if not isinstance(given, Mapping):
            return given
        given = known_keys(given, cls.model_fields, cls.aliases)
        if given.get("preset") is None:
            return given
        if (name := keyword(given["preset"])) not in PRESETS:
            raise InputError(
                f'"{given["preset"]}" is not a preset.',
                f"{suggest(name, PRESETS)} Or give bounds, as in var=20%,horizon=20.",
            )
        return PRESET_BASIS | PRESETS[name].bounds | given | {"preset": name}

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if not self.bounds():
            raise InputError("nothing is limited.", "Give a preset, or var, es, relative_var or breaches.")
        return self

    def bounds(self) -> list[tuple[str, float, str]]:
        """Each limit's name, bound and unit."""
        risks = {"var": self.var, "es": self.es}
        others = (("relative_var", self.relative_var, "ratio"), ("breaches", self.breaches, "count"))
        return [
            *((name, bound.amount, bound.unit) for name, bound in risks.items() if bound),
            *((name, bound, unit) for name, bound, unit in others if bound is not None),
        ]


def _from_text(text: str) -> dict[str, str]:
    """`ucits,method=fhs` or `var=20%,horizon=20` as a mapping."""
    given: dict[str, str] = {}
    for item in text.split(","):
        key, equals, value = (part.strip() for part in item.partition("="))
        key, value = (key, value) if equals else ("preset", key)
        if key == "preset" and value[:1].isdigit():
            raise InputError(
                f'"{value}" is not NAME=VALUE.', "Write it like var=20% or var=1500000, without commas."
            )
        if key in given:
            raise InputError(f'"{key}" is given twice.', "Give each set of limits on its own.")
        given[key] = value
    return given


def _nav(given: Any) -> float | str | InMemory:
    if isinstance(given, InMemory):
        return given
    if hasattr(given, "to_frame") or hasattr(given, "columns"):
        return InMemory(given)
    if isinstance(given, os.PathLike):
        return str(given)
    if isinstance(given, str) and math.isnan(to_number(given.replace(",", ""))):
        return given
    return parse_money(given)


def _benchmark(given: Any) -> dict[str, float]:
    if isinstance(given, str):
        # A ticker such as ES=F is a name, and not a name with a weight.
        weighted = "=" in given and not given.rpartition("=")[2].strip().isalpha()
        given = parse_changes(given) if weighted else {given: 1.0}
    weights = (
        {str(name): to_number(parse_fraction(weight)) for name, weight in given.items()}
        if hasattr(given, "items")
        else {}
    )
    if not any(weights.values()) or not all(map(math.isfinite, weights.values())):
        raise InputError(
            "a benchmark is a column, or weights on columns.", "Write SP500, or SP500=0.6,IEF=0.4."
        )
    return {name: weight for name, weight in weights.items() if weight}


Nav: TypeAlias = Annotated[Any, PlainValidator(_nav), RECORDED]
Benchmark: TypeAlias = Annotated[dict[str, float], BeforeValidator(_benchmark)]
LimitSets: TypeAlias = Annotated[tuple[Limits, ...], BeforeValidator(as_list)]


class FundConfig(PortfolioConfig):
    """An entry of `portfolios`: what is held, and what its risk is held against."""

    nav: Nav | None = Field(None, description="a file, a column or a number; default: the book's own worth")
    benchmark: Benchmark | None = Field(None, description="a column, or a mapping of column to weight")
    limits: LimitSets = Field((), description="a preset, a mapping such as {var: 20%}, or a list of these")

    def completed(self, shared: Mapping[str, Any], overridden: Collection[str], folder: Path | None) -> Self:
        """With the run's `shared` keys where it has none or they are `overridden`, by flags or keywords.

        A NAV file that a config names lies in its `folder`.
        """
        own = {key: getattr(self, key) for key in FUND_KEYS}
        own = {key: shared[key] if key in overridden else value or shared[key] for key, value in own.items()}
        if folder and "nav" not in overridden and isinstance(own["nav"], str):
            near = folder / os.path.expanduser(own["nav"])
            own["nav"] = str(near) if near.is_file() else own["nav"]
        return self.model_copy(update=own)
