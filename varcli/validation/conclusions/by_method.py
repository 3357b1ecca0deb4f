"""Each method's results gathered over the series, from the summary, the ranking and the stability table."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varcli.arrays import Floats
from varcli.validation.conclusions.adequacy import beyond_chance, with_adequacy
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.rows.verdict import FEWEST_EXPECTED
from varcli.validation.track import Checks, tail_probability

# With fewer breaches expected, the verdict misses a doubled breach rate about one time in four, or more.
_WEAK_BELOW = 10
_RIVAL = ("method", "window", "confidence", "horizon")
_TESTED = KEY_COLUMNS | {
    **dict.fromkeys(("status", "verdict", "reason", "es_verdict"), str),
    **dict.fromkeys(("observations", "breaches", "fallbacks"), int),
    **dict.fromkeys(("expected", "hit_ratio", "cc_exact_p", "dq_p", "dq_sim_p", "overlap_p", "es_p"), float),
}
_RANKED = _TESTED | {
    **dict.fromkeys(("rank", "in_mcs", "fz_rank"), int),
    **dict.fromkeys(("quantile_loss", "mcs_p", "relative_loss"), float),
}
_STABILITY = KEY_COLUMNS | {"mean_change": float, "noise": float}


@dataclass(eq=False)
class Standing:
    """One method and window at one confidence and horizon. Each table has a row per series."""

    method: str
    window: int | str | None
    confidence: float
    horizon: int
    spec: str  # such as "garch:dist=t", whatever its label; the label itself for forecasts made elsewhere
    tested: ResultColumns  # on its own dates, with `adequacy_p` and `fault`
    ranked: ResultColumns  # on the common dates, with `relative_loss`
    stability: ResultColumns
    level: float  # of the tests

    @property
    def name(self) -> str:
        """The method's name without its parameters."""
        return self.spec.partition(":")[0]

    @cached_property
    def score(self) -> float:
        """The mean relative quantile loss; infinite if it was never ranked."""
        return self.mean("relative_loss") or math.inf

    @cached_property
    def series_scores(self) -> dict[str, float]:
        return dict(zip(self.ranked.cells("series"), self.ranked.cells("quantile_loss"), strict=True))

    @cached_property
    def mean_change(self) -> float:
        """The mean change of its VaR from one forecast to the next, over the series; NaN if unknown."""
        change = _mean(self.stability, "mean_change")
        return math.nan if change is None else change

    @property
    def noise(self) -> float:
        return float(np.nansum(self.stability.column("noise")) / max(len(self.stability), 1))

    @cached_property
    def rejections(self) -> ResultColumns:
        """The series on which it is not adequate."""
        return self.tested[self.tested.column("adequacy_p") < self.level]

    @cached_property
    def independent_breaches(self) -> Floats:
        """The breaches expected on each series, among periods that do not overlap."""
        shared_by = np.where(self.tested.filled("overlap_p"), self.horizon, 1)
        return np.asarray(self.tested.column("expected") / shared_by)

    @property
    def weakly_tested(self) -> bool:
        return bool(self.independent_breaches.max() < _WEAK_BELOW)

    @cached_property
    def judged(self) -> int:
        """The number of series on which it is rejected, or that are long enough for a pass."""
        rejected = self.tested.column("adequacy_p") < self.level
        tested = self.tested.filled("adequacy_p") & (self.independent_breaches >= FEWEST_EXPECTED)
        return int((rejected | tested).sum())

    @cached_property
    def adequate(self) -> bool:
        return not beyond_chance(self.tested.column("adequacy_p"), self.level)

    @cached_property
    def es_too_low(self) -> bool:
        return beyond_chance(self.tested.column("es_p"), self.level)

    @cached_property
    def outscored(self) -> bool:
        """Is it outside the Model Confidence Set on more series than chance explains?"""
        return beyond_chance(self.ranked.column("mcs_p"), self.level)

    @property
    def fault(self) -> str:
        """The commonest reason for its rejections."""
        faults = Counter(self.rejections.cells("fault"))
        return "most often " * (len(faults) > 1) + str(faults.most_common(1)[0][0])

    def has_es(self) -> bool:
        return any(self.tested.cells("es_verdict"))

    def count(self, verdict: str, column: str = "verdict") -> int:
        return self.tested.cells(column).count(verdict)

    def mean(self, column: str) -> float | None:
        """The mean over the ranked series that have a value in this column."""
        return _mean(self.ranked, column)


def _mean(rows: ResultColumns, column: str) -> float | None:
    values: list[float] = rows.column(column)[rows.filled(column)].tolist()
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


def standings(
    summary: ResultColumns,
    ranking: ResultColumns,
    stability: ResultColumns,
    level: float = Checks.level,
    specs: Mapping[str, str] | None = None,
) -> list[Standing]:
    """The methods in order of first appearance. A row that the summary lacks is taken from the ranking."""
    own, shared = summary.only(_TESTED).groups(*_RIVAL), _with_relative_loss(ranking).groups(*_RIVAL)
    moves = stability.only(_STABILITY).groups(*_RIVAL)
    found, nothing = [], ResultColumns(0, _RANKED | _STABILITY)
    for key in own | shared:
        rows, ranked = own.get(key, nothing), shared.get(key, nothing)
        rows = rows[(rows.column("status") != "skipped") & (rows.column("observations") > 0)]
        known = set(rows.cells("series"))
        others = ranked[np.array([series not in known for series in ranked.cells("series")], dtype=bool)]
        method, window, confidence, horizon = key
        tested = with_adequacy(ResultColumns.joined([rows, others], _TESTED), tail_probability(confidence))
        spec, steadiness = (specs or {}).get(method, method), moves.get(key, nothing)
        found.append(Standing(method, window, confidence, horizon, spec, tested, ranked, steadiness, level))
    return found
