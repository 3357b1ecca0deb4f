"""What the report keeps of every backtest, charted or not: its largest breaches, and when its ES failed.

Workers build these, so nothing here may load pandas or Arrow.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.validation.panel import Panel
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.statistics.es_evidence import on_testable_periods, rejection_days
from varcli.validation.track import Key, Track

LARGEST_BREACHES = 10


class Highlights(NamedTuple):
    """Times are those of `page_times`, and NaN stands for none."""

    keys: list[Key]
    units: Floats  # (keys, 2) 1 if the amounts are money; 1 if the times are dates
    evidence: Floats  # (keys, 3) the times of `rejection_days`
    breaches: Floats  # (keys, LARGEST_BREACHES, 4) time, loss, VaR and ES, the furthest beyond VaR first


class Exhibits(NamedTuple):
    """What the report draws on, besides a run's tables."""

    series: Sequence[Sequence[Track]] = ()  # those that may get charts, the most urgent first
    urgent: Collection[Key] = ()  # the tracks that get a chart before any other
    highlights: Sequence[Highlights] = ()
    portfolios: Sequence[str] = ()


def page_times(dates: Dates) -> Floats:
    """Milliseconds since 1970, or row numbers."""
    if dates.dtype.kind == "M":
        dates = dates.astype("datetime64[ms]").astype(np.int64)
    return dates.astype(np.float64)


def _times_of(tracks: Sequence[Track], days: Ints) -> Floats:
    """The times of each track's row of `days`, with NaN for -1."""
    dates = np.array([track.dates[own] for track, own in zip(tracks, days, strict=True)])
    return np.where(days >= 0, page_times(dates), np.nan)


def _largest_breaches(panel: Panel) -> Floats:
    hits, (loss, var, _) = panel.breaches, panel.at_breaches
    order = hits.by_record(var - loss, np.inf, LARGEST_BREACHES).argsort(kind="stable")[:, :LARGEST_BREACHES]
    places = np.where(order < hits.counts[:, None], hits.starts[:, None] + order, -1)
    times = _times_of(panel.tracks, np.append(hits.days, -1)[places])
    return np.stack([times, *(np.append(amounts, np.nan)[places] for amounts in panel.at_breaches)], axis=2)


def highlights_of(panel: Panel, judged: ResultColumns, level: float) -> Highlights:
    """`judged` has the verdicts of the panel's tracks, on their dates."""
    keys = [track.key for track in panel.tracks]
    too_low = set(judged.where("es_verdict", "reject").row_keys())
    evidence = np.full((len(keys), 3), np.nan)
    if len(rows := np.flatnonzero([key in too_low for key in keys])):
        testable, _ = on_testable_periods(panel)
        evidence[rows] = _times_of(
            [testable.tracks[row] for row in rows.tolist()], rejection_days(testable, rows, level)
        )
    units = [(track.kind == "pnl", track.dates.dtype.kind == "M") for track in panel.tracks]
    return Highlights(keys, np.array(units, np.float64), evidence, _largest_breaches(panel))
