"""Stress scenarios: a dated episode to replay, or shocks to some risk factors."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from varcli.config.portfolio import Proxies, text_mapping
from varcli.config.values import parse_day, to_number
from varcli.errors import InputError
from varcli.schema import Settings

WORST_WINDOW = "worst_window"


class Episode(NamedTuple):
    start: dt.date
    end: dt.date

    def __str__(self) -> str:
        return f"{self.start}:{self.end}"


class Shock(NamedTuple):
    size: float
    unit: str  # "%", "bp", "pt" or none


def parse_episode(given: Any) -> Episode:
    days = given.split(":") if isinstance(given, str) else given
    if not isinstance(days, list | tuple) or len(days) != 2:
        raise InputError(f'"{given}" is not FROM:TO.', "Write it like 2008-09-12:2008-10-10.")
    episode = Episode(*map(parse_day, days))
    if episode.start >= episode.end:
        raise InputError(
            f"{episode} does not end after it starts.", "Moves run from one close to a later one."
        )
    return episode


def parse_shock(text: str) -> Shock:
    found = re.fullmatch(r"(.*?)\s*(%|bp|pt|)s?", text.strip().lower().replace("−", "-"), re.DOTALL)
    if not found or not math.isfinite(size := to_number(found[1])):
        raise InputError(
            f'"{text}" is not a shock.', "Write -20% for a price, +100bp for a yield, +10pt for a volatility."
        )
    return Shock(size, found[2])


def _readable(shocks: dict[str, str]) -> dict[str, str]:
    for text in shocks.values():
        parse_shock(text)
    return shocks


def _episodes(given: Any) -> Any:
    """The setting as a list of episodes. A bare pair of dates is one episode."""
    several = isinstance(given, list | tuple) and all(
        isinstance(item, list | tuple) or (isinstance(item, str) and ":" in item) for item in given
    )
    return given if several else [given]


Replay: TypeAlias = Annotated[
    Any, PlainValidator(parse_episode), PlainSerializer(lambda episode: str(episode))
]
Replays: TypeAlias = Annotated[tuple[Replay, ...], BeforeValidator(_episodes)]
Shocks: TypeAlias = Annotated[dict[str, str], text_mapping("MOVE", "SP500=-20%"), AfterValidator(_readable)]
Others: TypeAlias = Literal["still", "correlated"]


class Scenario(Settings):
    aliases: ClassVar[Mapping[str, str]] = {"shocks": "shock", "proxies": "proxy"}

    replay: Replay | None = Field(None, description="FROM:TO; each factor moves as between those closes")
    shock: Shocks = Field(default_factory=dict, description="risk factor to move, such as -20% or +100bp")
    others: Others | None = Field(None, description="what the factors that are not shocked do")
    proxy: Proxies = Field(default_factory=dict, description="asset to the column that stands in for it")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.replay is None) == (not self.shock):
            raise InputError("a scenario needs either replay or shock.", "Write {shock: {SP500: -20%}}.")
        if self.replay and self.others:
            raise InputError("others goes with shock, as a replay moves every factor.", "Remove it.")
        return self
