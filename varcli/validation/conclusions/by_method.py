"""Each method's results gathered over the series, from the summary and the ranking."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any

from varcli.startup import pd
from varcli.validation.track import Key, Row

_USED = (
    *("status", "observations", "breaches", "expected", "hit_ratio", "verdict", "reason", "fallbacks"),
    *("es_verdict", "dq_p", "dq_sim_p"),
)
_USED_FROM_RANKING = ("quantile_loss", "rank", "in_mcs", "mcs_p", "fz_rank")


@dataclass
class Standing:
    """One method and window at one confidence and horizon. Both mappings are by series."""

    method: str
    window: int | str | None
    confidence: float
    horizon: int
    tested: dict[str, Row] = field(default_factory=dict)  # on its own dates
    ranked: dict[str, Row] = field(default_factory=dict)  # on the common dates, with `relative_loss`

    @property
    def loss(self) -> float:
        """The mean relative loss; infinite if it was never ranked."""
        return self.mean("relative_loss") or math.inf

    def has_es(self) -> bool:
        return any(row["es_verdict"] for row in self.tested.values())

    def count(self, verdict: str, column: str = "verdict") -> int:
        return sum(row[column] == verdict for row in self.tested.values())

    def es_too_low(self) -> list[str]:
        return [series for series, row in self.tested.items() if row["es_verdict"] == "reject"]

    def in_confidence_set(self) -> set[str]:
        return {series for series, row in self.ranked.items() if row["in_mcs"]}

    def mean(self, column: str) -> float | None:
        """Over the ranked series that have a value in this column."""
        values = [row[column] for row in self.ranked.values() if row[column] is not None]
        return sum(values) / len(values) if values else None


def _cells(frame: pd.DataFrame, column: str) -> list[Any]:
    if column not in frame:
        return [None] * len(frame)
    values: Any = frame[column]
    cells: list[Any] = values.to_numpy(object, na_value=None).tolist()
    return cells


def _rows(frame: pd.DataFrame, columns: tuple[str, ...]) -> list[tuple[Key, Row]]:
    keys = zip(*(_cells(frame, column) for column in Key._fields), strict=True)
    cells = zip(*(_cells(frame, column) for column in columns), strict=True)
    return list(zip(map(Key._make, keys), map(dict, map(zip, repeat(columns), cells)), strict=True))


def standings(summary: pd.DataFrame, ranking: pd.DataFrame) -> list[Standing]:
    """In order of first appearance. A row that the summary lacks is taken from the ranking."""
    found: dict[tuple[Any, ...], Standing] = {}

    def standing_of(key: Key) -> Standing:
        if key[1:] not in found:
            found[key[1:]] = Standing(key.method, key.window, key.confidence, key.horizon)
        return found[key[1:]]

    for key, row in _rows(summary, _USED):
        standing = standing_of(key)
        if row["status"] != "skipped" and row["observations"]:
            standing.tested[key.series] = row

    ranked = [
        (key, row) for key, row in _rows(ranking, _USED + _USED_FROM_RANKING) if row["rank"] is not None
    ]
    best = {
        (key.series, key.confidence, key.horizon): row["quantile_loss"]
        for key, row in ranked
        if row["rank"] == 1
    }
    for key, row in ranked:
        lowest = best.get((key.series, key.confidence, key.horizon))
        row["relative_loss"] = 1.0 if row["rank"] == 1 else row["quantile_loss"] / lowest if lowest else None
        standing = standing_of(key)
        standing.ranked[key.series] = row
        standing.tested.setdefault(key.series, row)
    return list(found.values())
