"""Many tracks at once, so that a statistic is one pass over all of them, and comes out as a column.

Every sum stays within its track, so no result depends on which others share the panel.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Bools, Floats, Ints
from varcli.kernels import tiered
from varcli.validation.period_sums import scan_periods
from varcli.validation.track import Track, Undefined

# The tracks for which a statistic does not exist, by position, each with the reason that its row gives.
Reasons: TypeAlias = dict[int, str]

_OVERHEAD = 1000  # what testing a track costs whatever its length, in periods
_APART = 1000  # periods between records laid end to end: further than any statistic looks


def reason_where(where: Bools, reason: str) -> Reasons:
    return dict.fromkeys(where.nonzero()[0].tolist(), reason)


def first_reasons(*candidates: Reasons) -> Reasons:
    """Each track's first reason."""
    return {index: reason for found in reversed(candidates) for index, reason in found.items()}


def per_track(formula: Callable[..., float], *columns: Any, skip: Reasons | None = None) -> Floats:
    """A formula applied to each track. Those in `skip` get NaN, and one that raises Undefined joins them."""
    lists = [cells.tolist() if isinstance(cells, np.ndarray) else cells for cells in columns]
    skip, values = {} if skip is None else skip, []
    for index, row in enumerate(zip(*lists, strict=True)):
        try:
            values.append(np.nan if index in skip else formula(*row))
        except Undefined as reason:
            values.append(np.nan)
            skip[index] = str(reason)
    return np.array(values, np.float64)


def totals(values: Floats, counts: Ints) -> Floats:
    """The sums of runs of `counts` values."""
    sums, some = np.zeros(len(counts)), counts > 0
    sums[some] = np.add.reduceat(values, (counts.cumsum() - counts)[some])
    return sums


class Breaches:
    """The breaches of some records, one record after another."""

    def __init__(self, days: Ints, counts: Ints, periods: Ints) -> None:
        self.days = np.asarray(days, np.int64)  # (breaches,) positions, ascending within a record
        self.counts, self.periods = np.asarray(counts, np.int64), np.asarray(periods, np.int64)  # (records,)
        self.starts: Ints = counts.cumsum() - counts
        self.owners: Ints = np.arange(len(counts)).repeat(counts)
        self.offsets: Ints = (periods + _APART).cumsum() - periods
        self.places: Ints = days + self.offsets.repeat(counts)  # ascending throughout

    @classmethod
    def of(cls, days: Sequence[Ints], periods: Sequence[int] | Ints) -> Breaches:
        return cls(np.concatenate(days), np.array([len(own) for own in days]), np.asarray(periods))

    @cached_property
    def slices(self) -> list[slice]:
        return list(map(slice, self.starts.tolist(), (self.starts + self.counts).tolist()))

    def total(self, values: Floats) -> Floats:
        return totals(values, self.counts)

    def count(self, flags: Bools) -> Ints:
        """The number of flagged breaches in each record. It is quickest where few are flagged."""
        return np.bincount(self.owners[flags.nonzero()[0]], minlength=len(self.counts))

    def largest(self, values: NDArray[Any], empty: float) -> NDArray[Any]:
        result, some = np.full(len(self.counts), empty, values.dtype), self.counts > 0
        result[some] = np.maximum.reduceat(values, self.starts[some])
        return result

    def by_record(self, values: NDArray[Any], padding: float, width: int = 0) -> NDArray[Any]:
        """(records, width) each record's values, then `padding` in at least one more column."""
        table = np.full((len(self.counts), max(self.counts.max() + 1, width)), padding, values.dtype)
        table[self.owners, np.arange(len(values)) - self.starts[self.owners]] = values
        return table

    def recent(self, span: int) -> Ints:
        """The breaches in each record's last `span` periods."""
        since = self.places.searchsorted(self.offsets + np.maximum(self.periods - span, 0))
        return self.starts + self.counts - since


class Panel:
    """One or more tracks, tested together. Each array has an entry per track, unless it says otherwise."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        self.tracks = tracks
        self.n: Ints = np.array([len(track.returns) for track in tracks])
        self.tail: Floats = np.array([track.tail for track in tracks])
        self.overlap: Bools = np.array([track.overlap for track in tracks], dtype=bool)
        tiered.count(int(self.n.sum()) + _OVERHEAD * len(tracks))
        self.sums, self.x, hits = scan_periods(tracks, self.n)
        self.breaches = Breaches(hits[0].astype(np.int64), self.x, self.n)
        self.at_breaches = hits[1], hits[3], hits[2]  # (breaches,) each: the loss, VaR and ES
        self.later_var: Floats = hits[3:]  # (5, breaches) from the breach on
        self.positive_es: Bools = (self.sums.least_es > 0) & np.isfinite(self.sums.es)  # in every period

    def __len__(self) -> int:
        return len(self.tracks)

    @cached_property
    def without_es(self) -> Reasons:
        suspects = (
            (index, self.tracks[index].es) for index in np.flatnonzero(np.isnan(self.sums.es)).tolist()
        )
        return {index: "no ES" for index, es in suspects if es is None or np.isnan(es).all()}

    def where(self, usable: Callable[[Floats, Floats], Bools], unless: Bools) -> tuple[Panel, Bools]:
        """Each track on the periods whose VaR and ES are `usable`, and the tracks that have no such period.

        Those stay whole, like the ones in `unless`, which are known to lose nothing.
        """
        tracks, none = list(self.tracks), np.zeros(len(self), dtype=bool)
        for index in np.flatnonzero(~unless).tolist():
            track = tracks[index]
            if track.es is not None and (kept := usable(track.var, track.es)).any():
                tracks[index] = track.take(kept)
            else:
                none[index] = True
        return self if (unless | none).all() else Panel(tracks), none
