"""Which series get charts. The recommendation comes last, so each method's failures are kept until then."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from varcli.config.run import RunConfig
from varcli.engine.tasks import Batch
from varcli.report.charts.plan import MOST_PANELS
from varcli.report.highlights import Exhibits, Highlights
from varcli.report.results import FinishedRun
from varcli.validation.rows.ranking import on_shared_dates
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.track import Key, Track

# Beyond those that get chart files, whole series are held for the report's charts up to these totals.
_MOST_SERIES = 100
_MOST_FORECASTS = 600_000
# Of the other series, each method keeps this many forecasts of its failures at each level.
_MOST_FAILED_FORECASTS = 100_000
_JUDGED = KEY_COLUMNS | {"verdict": str, "es_verdict": str, "cc_exact_p": float, "es_p": float}


class _Held(NamedTuple):
    urgency: tuple[float, ...]  # the lowest first
    tracks: list[Track]


def _count_within(held: Sequence[_Held], forecasts: int) -> int:
    totals = itertools.accumulate(sum(len(track.var) for track in one.tracks) for one in held)
    return sum(total <= forecasts for total in totals)


class Featured:
    """Holds the tracks that most need a look, within a bound on memory."""

    def __init__(self, config: RunConfig, common_dates: bool) -> None:
        self.portfolios, self.common_dates = config.portfolio_names, common_dates
        self.fewest = max(config.output.chart_series, MOST_PANELS)
        self.highlights: list[Highlights] = []
        self.whole: list[_Held] = []
        self.failures: dict[tuple[Any, ...], list[_Held]] = defaultdict(list)  # by key, less the series
        self.rejections: dict[Key, float] = {}  # the lowest p-value of each backtest that failed

    def add(self, batch: Batch) -> list[list[Track]]:
        """Returns the series that are no longer held whole."""
        self.highlights += [batch.highlights] if batch.highlights else []
        if not batch.tracks:
            return []
        judged = (batch.ranking if self.common_dates else batch.summary).only(_JUDGED)
        for (name,), rows in judged[judged.filled("verdict")].groups("series").items():
            self._note_rejections(rows)
            passed = sum(verdict != "reject" for verdict in rows.cells("verdict")) / len(rows)
            urgency = name not in self.portfolios, passed, min(rows.distinct("cc_exact_p"), default=1.0)
            self.whole.append(_Held(urgency, batch.tracks[name]))
        self.whole.sort(key=lambda held: held.urgency)
        count = max(self.fewest, min(_count_within(self.whole, _MOST_FORECASTS), _MOST_SERIES))
        self.whole, dropped = self.whole[:count], [held.tracks for held in self.whole[count:]]
        self._keep_failures(dropped)
        return dropped

    def _note_rejections(self, rows: ResultColumns) -> None:
        for row in rows:
            if "reject" in (row["verdict"], row["es_verdict"]):
                p = min(p for p in (row["cc_exact_p"], row["es_p"]) if p is not None)
                self.rejections[Key(*map(row.__getitem__, KEY_COLUMNS))] = p

    def _keep_failures(self, dropped: Sequence[Sequence[Track]]) -> None:
        for tracks in dropped:
            for track in on_shared_dates(tracks) if self.common_dates else tracks:
                if track.key in self.rejections:
                    self.failures[track.key[1:]].append(_Held((self.rejections[track.key],), [track]))
        for failures in self.failures.values():
            failures.sort(key=lambda held: held.urgency)
            del failures[max(1, _count_within(failures, _MOST_FAILED_FORECASTS)) :]

    def exhibits(self, run: FinishedRun) -> Exhibits:
        """Portfolios first, then the series on which a chosen method fails, then the most often rejected.

        A series that is not held whole has only the chosen methods that fail on it.
        """
        chosen = _chosen(run)
        found = {held.tracks[0].key.series: held.tracks for held in self.whole}
        for track in (held.tracks[0] for rival in chosen for held in self.failures.get(rival, ())):
            found.setdefault(track.key.series, []).append(track)

        def urgency(name: str) -> tuple[bool, float]:
            p_values = (self.rejections.get(Key(name, *rival), 1.0) for rival in chosen)
            return name not in self.portfolios, min(p_values, default=1.0)

        keys = (Key(name, *rival) for name in found for rival in chosen)
        urgent = {key for key in keys if key in self.rejections or key.series in self.portfolios}
        portfolios = [name for name in run.tables["summary"].distinct("series") if name in self.portfolios]
        return Exhibits(
            [found[name] for name in sorted(found, key=urgency)], urgent, self.highlights, portfolios
        )


def _chosen(run: FinishedRun) -> list[tuple[Any, ...]]:
    """The keys, less the series, that the conclusion is about: its choices, and any challenged model."""
    chosen = [(one.method, one.window, one.confidence, one.horizon) for one in run.choices]
    rivals = zip(*map(run.tables["methods"].cells, Key._fields[1:]), strict=True) if run.challengers else ()
    return list(dict.fromkeys([*chosen, *(rival for rival in rivals if rival[:2] not in run.challengers)]))
