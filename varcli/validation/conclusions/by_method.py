"""Each method's results gathered over the series, from the summary and the ranking."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns

_RIVAL = ("method", "window", "confidence", "horizon")
_TESTED = KEY_COLUMNS | {
    **dict.fromkeys(("status", "verdict", "reason", "es_verdict"), str),
    **dict.fromkeys(("observations", "breaches", "fallbacks"), int),
    **dict.fromkeys(("expected", "hit_ratio", "dq_p", "dq_sim_p"), float),
}
_RANKED = _TESTED | {
    **dict.fromkeys(("rank", "in_mcs", "fz_rank"), int),
    **dict.fromkeys(("quantile_loss", "mcs_p", "relative_loss"), float),
}


@dataclass(eq=False)
class Standing:
    """One method and window at one confidence and horizon. Both sheets have a row per series."""

    method: str
    window: int | str | None
    confidence: float
    horizon: int
    tested: ResultColumns  # on its own dates
    ranked: ResultColumns  # on the common dates, with `relative_loss`

    @cached_property
    def loss(self) -> float:
        """The mean relative loss; infinite if it was never ranked."""
        return self.mean("relative_loss") or math.inf

    def has_es(self) -> bool:
        return any(self.tested.cells("es_verdict"))

    def count(self, verdict: str, column: str = "verdict") -> int:
        return self.tested.cells(column).count(verdict)

    def rows(self, verdict: str, column: str = "verdict") -> ResultColumns:
        return self.tested.where(column, verdict)

    def es_too_low(self) -> list[str]:
        return self.rows("reject", "es_verdict").cells("series")

    def in_confidence_set(self) -> set[str]:
        return set(self.ranked.column("series")[self.ranked.column("in_mcs") > 0])

    def mean(self, column: str) -> float | None:
        """Over the ranked series that have a value in this column."""
        values: list[float] = self.ranked.column(column)[self.ranked.filled(column)].tolist()
        return sum(values) / len(values) if values else None


def _with_relative_loss(ranking: ResultColumns) -> ResultColumns:
    ranked = ranking.only(_RANKED)
    ranked = ranked[ranked.filled("rank")]
    contests = list(zip(*map(ranked.cells, ("series", "confidence", "horizon")), strict=True))
    losses, leads = ranked.column("quantile_loss"), ranked.column("rank") == 1
    best = {contests[row]: losses.item(row) for row in np.flatnonzero(leads).tolist()}
    lowest = np.array([best.get(contest) or math.nan for contest in contests])
    ranked.put(relative_loss=np.where(leads, 1.0, losses / lowest))
    return ranked


def standings(summary: ResultColumns, ranking: ResultColumns) -> list[Standing]:
    """In order of first appearance. A row that the summary lacks is taken from the ranking."""
    own, shared = summary.only(_TESTED).groups(*_RIVAL), _with_relative_loss(ranking).groups(*_RIVAL)
    found, nothing = [], ResultColumns(0, _RANKED)
    for key in own | shared:
        rows, ranked = own.get(key, nothing), shared.get(key, nothing)
        rows = rows[(rows.column("status") != "skipped") & (rows.column("observations") > 0)]
        known = set(rows.cells("series"))
        others = ranked[np.array([series not in known for series in ranked.cells("series")], dtype=bool)]
        method, window, confidence, horizon = key
        found.append(
            Standing(
                method, window, confidence, horizon, ResultColumns.joined([rows, others], _TESTED), ranked
            )
        )
    return found
