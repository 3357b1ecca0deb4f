"""Tracks for the page's charts: their arrays as bytes, each sent once, within a bound on size.

Whatever decides something is worked out here, on the exact values: the breaches, the ES evidence and
Basel's count. The script only draws them.
"""

from __future__ import annotations

import base64
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Dates, Floats
from varcli.report.charts.plan import has_zones
from varcli.validation.conclusions.recommendation import Recommendation
from varcli.validation.rows.basel import YEAR, exception_record, rolling_exceptions, zone_limits
from varcli.validation.rows.ranking import on_common_dates
from varcli.validation.statistics.es_evidence import log_evidence
from varcli.validation.track import Key, Track

LARGEST_BREACHES = 10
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


def _times(dates: Dates) -> Floats:
    """Milliseconds since 1970, or row numbers."""
    if dates.dtype.kind == "M":
        dates = dates.astype("datetime64[ms]").astype(np.int64)
    return dates.astype(np.float64)


def _amounts(values: Floats, track: Track) -> NDArray[Any]:
    """Money is shown to its last digit. Returns are shown to four, which half the bytes can carry."""
    with np.errstate(over="ignore"):
        narrow = values.astype(np.float32)
    return values if track.kind == "pnl" or (np.isinf(narrow) != np.isinf(values)).any() else narrow


def _evidence(track: Track, level: float, store: _Store) -> dict[str, Any] | None:
    if track.es is None or track.overlap:
        return None
    logs, times, hits = log_evidence(track), _times(track.dates), track.breach_days
    if not logs.any():  # no period can be tested
        return None
    kept = np.zeros(len(logs), bool)
    kept[:: max(1, len(logs) // _EVIDENCE_POINTS)] = kept[hits] = kept[hits - 1] = kept[-1] = True
    path: dict[str, Any] = {
        "times": store.add(times[kept]),
        "values": store.add((logs[kept] / math.log(10)).astype(np.float32)),
    }
    if len(over := np.flatnonzero(logs > -math.log(level))):
        # The climb starts with the breach that follows the lowest point, which may be the start, at 1.
        start = int(np.append(0.0, logs[: over[0]]).argmin())
        path |= {"rejected": times[over[0]], "since": times[hits[hits.searchsorted(start)]]}
        if over[-1] == len(logs) - 1:
            path["above"] = times[over[np.diff(over, prepend=-2) > 1][-1]]
    return path


def _exceptions(track: Track, store: _Store) -> dict[str, Any] | None:
    if not has_zones(track):
        return None
    dates, exceptions = exception_record(track)
    counts = rolling_exceptions(exceptions)
    kept = np.append(True, counts[1:] != counts[:-1])
    kept[-1] = True
    return {
        "times": store.add(_times(dates)[kept]),
        "values": store.add(counts[kept].astype(np.uint8)),
        "limits": zone_limits(YEAR, track.tail),
        "missed": track.missed is not None,
    }


def _describe(track: Track, level: float, store: _Store) -> dict[str, Any]:
    hits = track.breach_days
    excess = -track.returns[hits] - track.var[hits]
    es = None if track.es is None or np.isnan(track.es).all() else track.es
    return {
        "key": [track.key.series, *rival(track.key)],
        "kind": track.kind,
        "dated": track.dates.dtype.kind == "M",
        "times": store.add(_times(track.dates)),
        "returns": store.add(_amounts(track.returns, track)),
        "var": store.add(_amounts(track.var, track)),
        "es": None if es is None else store.add(_amounts(es, track)),
        "breaches": store.add(hits.astype(np.uint32)),
        "largest": hits[np.argsort(-excess, kind="stable")[:LARGEST_BREACHES]].tolist(),
        "evidence": _evidence(track, level, store),
        "exceptions": _exceptions(track, store),
    }


def _on_shared_dates(tracks: Sequence[Track]) -> Iterator[Track]:
    contests: dict[tuple[float, int], list[Track]] = defaultdict(list)
    for track in tracks:
        contests[track.key.confidence, track.key.horizon].append(track)
    for rivals in contests.values():
        yield from (track for track in on_common_dates(rivals) if len(track.dates))


def pack(
    featured: Sequence[Sequence[Track]],
    chosen: Sequence[Recommendation],
    level: float,
    shared: bool,
    room: int,
) -> Plots:
    """Whole series in their order, while they fit in `room` bytes. `shared` cuts rivals to common dates.

    If not even the first fits, it keeps the tracks that do, and the `chosen` methods come first.
    """
    store, first = _Store(), set(map(rival, chosen))
    described: list[dict[str, Any]] = []
    whole = arrays = 0  # how many tracks and arrays are sure of their place

    def packed() -> Plots:
        words = (base64.b64encode(data).decode() for data in store.arrays[:arrays])
        return Plots(described[:whole], " ".join(words))

    for number, series in enumerate(featured):
        tracks = list(_on_shared_dates(series) if shared else series)
        for track in sorted(tracks, key=lambda track: (rival(track.key) not in first, -len(track.dates))):
            described.append(_describe(track, level, store))
            if store.size + _BYTES_TO_DESCRIBE * len(described) > room:
                return packed()
            if number == 0:
                whole, arrays = len(described), len(store.arrays)
        whole, arrays = len(described), len(store.arrays)
    return packed()
