"""Tracks for the page's charts: their arrays as bytes, each sent once, within a bound on size.

Whatever decides something is worked out here, on the exact values: the breaches, the ES evidence and
Basel's count. The script only draws them.
"""

from __future__ import annotations

import base64
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Floats
from varcli.report.charts.plan import has_zones
from varcli.report.highlights import LARGEST_BREACHES, Exhibits, Highlights, page_times
from varcli.validation.conclusions.recommendation import Recommendation
from varcli.validation.rows.basel import YEAR, exception_record, rolling_exceptions, zone_limits
from varcli.validation.rows.ranking import on_shared_dates
from varcli.validation.statistics.es_evidence import log_evidence
from varcli.validation.track import Key, Track

MOST_HIGHLIGHTS = 10_000
# Between breaches the evidence drifts smoothly, so this many points there are enough to draw it.
_EVIDENCE_POINTS = 250
_BYTES_TO_DESCRIBE = 500


class Plots(NamedTuple):
    tracks: list[dict[str, Any]]  # an array is [its place in `data`, its type, the items to skip]
    data: str  # a word of base64 for each array


def rival(named: Key | Recommendation) -> tuple[str, str, float, int]:
    """The key without its series, as the page's tables spell it."""
    return named.method, "" if named.window is None else str(named.window), named.confidence, named.horizon


class _Store:
    """Rivals differ in their warm-up, so their dates and outcomes are mostly the ends of one array."""

    def __init__(self) -> None:
        self.arrays: list[bytes] = []
        self.by_ending: dict[tuple[str, bytes], list[int]] = defaultdict(list)
        self.size = 0

    def add(self, values: NDArray[Any]) -> tuple[int, str, int]:
        kind, data = values.dtype.name, values.astype(values.dtype.newbyteorder("<")).tobytes()
        alike = self.by_ending[kind, data[-64:]]
        for place in alike:
            if self.arrays[place].endswith(data):
                return place, kind, len(self.arrays[place]) // values.itemsize - len(values)
        alike.append(len(self.arrays))
        self.arrays.append(data)
        self.size += len(data) * 4 // 3 + 4
        return alike[-1], kind, 0


def _amounts(values: Floats, track: Track) -> NDArray[Any]:
    """Money is shown to its last digit. Returns are shown to four, which half the bytes can carry."""
    with np.errstate(over="ignore"):
        narrow = values.astype(np.float32)
    return values if track.kind == "pnl" or (np.isinf(narrow) != np.isinf(values)).any() else narrow


def _evidence(track: Track, store: _Store) -> dict[str, Any] | None:
    if track.es is None or track.overlap:
        return None
    logs, times, hits = log_evidence(track), page_times(track.dates), track.breach_days
    if not logs.any():  # no period can be tested
        return None
    kept = np.zeros(len(logs), bool)
    kept[:: max(1, len(logs) // _EVIDENCE_POINTS)] = kept[hits] = kept[hits - 1] = kept[-1] = True
    return {
        "times": store.add(times[kept]),
        "values": store.add((logs[kept] / math.log(10)).astype(np.float32)),
    }


def _exceptions(track: Track, store: _Store) -> dict[str, Any] | None:
    if not has_zones(track):
        return None
    dates, exceptions = exception_record(track)
    counts = rolling_exceptions(exceptions)
    kept = np.append(True, counts[1:] != counts[:-1])
    kept[-1] = True
    return {
        "times": store.add(page_times(dates)[kept]),
        "values": store.add(counts[kept].astype(np.uint8)),
        "limits": zone_limits(YEAR, track.tail),
        "missed": track.missed is not None,
    }


def _describe(track: Track, store: _Store) -> dict[str, Any]:
    es = None if track.es is None or np.isnan(track.es).all() else track.es
    return {
        "key": [track.key.series, *rival(track.key)],
        "kind": track.kind,
        "dated": track.dates.dtype.kind == "M",
        "times": store.add(page_times(track.dates)),
        "returns": store.add(_amounts(track.returns, track)),
        "var": store.add(_amounts(track.var, track)),
        "es": None if es is None else store.add(_amounts(es, track)),
        "breaches": store.add(track.breach_days.astype(np.uint32)),
        "evidence": _evidence(track, store),
        "exceptions": _exceptions(track, store),
    }


def pack(exhibits: Exhibits, common_dates: bool, room: int) -> Plots:
    """The urgent tracks, then the others series by series, while they fit in `room` bytes."""
    series = map(on_shared_dates, exhibits.series) if common_dates else exhibits.series
    tracks = [track for own in series for track in sorted(own, key=lambda track: -len(track.dates))]
    store, arrays = _Store(), 0
    described: list[dict[str, Any]] = []
    for track in sorted(tracks, key=lambda track: track.key not in exhibits.urgent):
        description = _describe(track, store)
        if store.size + _BYTES_TO_DESCRIBE * (len(described) + 1) > room:
            break
        described.append(description)
        arrays = len(store.arrays)
    return Plots(described, " ".join(base64.b64encode(data).decode() for data in store.arrays[:arrays]))


def pack_highlights(
    highlights: Sequence[Highlights], keys: Sequence[tuple[Any, ...]], urgent: Collection[Key]
) -> str:
    """Two words of base64: a row of numbers for each backtest, and its place among the page's `keys`."""
    places = {key: place for place, key in enumerate(keys)}
    owners = [key for part in highlights for key in part.keys]
    rows = [
        np.hstack([part.units, part.evidence, part.breaches.reshape(-1, 4 * LARGEST_BREACHES)])
        for part in highlights
    ]
    listed = (row for row, key in enumerate(owners) if key in places)
    kept = sorted(listed, key=lambda row: owners[row] not in urgent)[:MOST_HIGHLIGHTS]
    numbers = np.concatenate(rows)[kept] if kept else np.empty(0)
    arrays = numbers.astype("<f8"), np.array([places[owners[row]] for row in kept], "<u4")
    return " ".join(base64.b64encode(array.tobytes()).decode() for array in arrays)
