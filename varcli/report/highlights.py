"""What the report keeps of every backtest, charted or not: its largest breaches, and when its ES failed.

Workers build these, so nothing here may load pandas or Arrow.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.statistics.es_evidence import rejection_days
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


def highlights_of(tracks: Sequence[Track], judged: ResultColumns, level: float) -> Highlights:
    """`judged` has the verdicts of these tracks, on these dates."""
    too_low = set(judged.where("es_verdict", "reject").row_keys())
    units = np.array([(track.kind == "pnl", track.dates.dtype.kind == "M") for track in tracks], np.float64)
    evidence = np.full((len(tracks), 3), np.nan)
    breaches = np.full((len(tracks), LARGEST_BREACHES, 4), np.nan)
    for row, track in enumerate(tracks):
        hits = track.breach_days
        days = hits[(track.returns[hits] + track.var[hits]).argsort(kind="stable")[:LARGEST_BREACHES]]
        columns = [page_times(track.dates[days]), -track.returns[days], track.var[days]]
        columns += [] if track.es is None else [track.es[days]]
        breaches[row, : len(days), : len(columns)] = np.transpose(columns)
        if track.key in too_low:
            turns = rejection_days(track, level)
            evidence[row, : len(turns)] = page_times(track.dates[turns])
    return Highlights([track.key for track in tracks], units.reshape(-1, 2), evidence, breaches)
