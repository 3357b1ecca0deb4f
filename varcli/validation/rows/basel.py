"""The traffic light over the last 250 days, the worst such stretch, and breaches by calendar year.

The add-ons and the limit of 12 agree with the EU's CRR, Articles 366(2) and 325bf(3). The multipliers and
the limit of 30 follow quotations of MAR32. They are no claim of compliance.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Bools, Dates, Ints
from varcli.validation.panel import Breaches
from varcli.validation.statistics.coverage import zone, zone_limits
from varcli.validation.track import Row, Track, tail_probability

__all__ = [
    "BASEL_COLUMNS",
    "YEAR",
    "YEAR_COLUMNS",
    "basel_rows",
    "desk_row",
    "exception_record",
    "frtb_difference",
    "rolling_exceptions",
    "year_columns",
    "years",
    "zone_limits",
]

T = TypeVar("T")

YEAR = 250
# By the number of exceptions at 99%, from 0 to 10 or more.
_ADDON_1996 = (0.0, 0.0, 0.0, 0.0, 0.0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.00)
_FRTB_MULTIPLIER = (1.50, 1.50, 1.50, 1.50, 1.50, 1.70, 1.76, 1.83, 1.88, 1.92, 2.00)
_DESK_LIMITS = {0.01: 12, 0.025: 30}

BASEL_COLUMNS: dict[str, type] = {
    "observations": int,
    "exceptions": int,
    "exceptions_actual": int,
    "exceptions_hypothetical": int,
    "missing_days": int,
    "zone": str,
    "addon_1996": float,
    "frtb_multiplier": float,
    "worst_exceptions": int,
    "worst_start": str,
    "worst_end": str,
    "worst_zone": str,
    "desk_limit": int,
    "desk_rule": str,
    "note": str,
    "start": str,
    "end": str,
}
YEAR_COLUMNS: dict[str, type] = {
    "year": int,
    "observations": int,
    "breaches": int,
    "expected": float,
    "hit_ratio": float,
}


def rolling_exceptions(breaches: Bools, window: int = YEAR) -> Ints:
    """(T,) breaches in the `window` periods that end at each one, or in all so far if fewer."""
    counts = np.cumsum(breaches, dtype=np.int64)
    counts[window:] = counts[window:] - counts[:-window]
    return counts


def exception_record(track: Track) -> tuple[Dates, Bools]:
    """The dates that Basel counts, and which of them are exceptions."""
    if track.missed is None:
        return track.dates, track.breaches
    places = track.dates.searchsorted(track.missed)
    return np.insert(track.dates, places, track.missed), np.insert(track.breaches, places, True)


def frtb_difference(row: Row, strict: Row) -> str:
    """What changes once the days that `row` skipped are exceptions, as in `strict`. Empty if nothing does."""
    if strict["desk_rule"] is None or not strict["missing_days"]:
        return ""
    changes = []
    multiplier = strict["frtb_multiplier"]
    if multiplier is not None and (strict["zone"], multiplier) != (row["zone"], row["frtb_multiplier"]):
        changes.append(f"{strict['zone']} with a multiplier of {multiplier:.2f}")
    elif strict["zone"] != row["zone"]:
        changes.append(strict["zone"])
    if strict["desk_rule"] == "fail" != row["desk_rule"]:
        changes.append("over the desk limit")
    if not changes:
        return ""
    return (
        f"FRTB counts days without P&L or VaR as exceptions, so its count is {strict['exceptions']},"
        f" {' and '.join(changes)} (--missing exception)"
    )


def _breaches(tracks: Sequence[Track]) -> Breaches:
    return Breaches.of([track.breach_days for track in tracks], [len(track.dates) for track in tracks])


def basel_rows(tracks: Sequence[Track], breaches: Breaches | None = None) -> list[Row]:
    breaches = breaches or _breaches(tracks)
    daily = _per_calendar(_is_daily, tracks)
    return [
        _row(track.dates, counts, track.tail, track.key.horizon, track.overlap, is_daily)
        for track, counts, is_daily in zip(tracks, _counts(breaches).T.tolist(), daily, strict=True)
    ]


def desk_row(
    dates: Dates, exceptions: Mapping[str, Bools], confidence: float, horizon: int, overlap: bool = False
) -> Row:
    """The row for exceptions counted on "actual" and "hypothetical" P&L. The greater count rules."""
    days = [np.flatnonzero(flags) for flags in exceptions.values()]
    recent, worst, start = _counts(Breaches.of(days, [len(dates)] * len(days))).tolist()
    counts = max(recent), *max(zip(worst, start, strict=True))
    row = _row(dates, counts, tail_probability(confidence), horizon, overlap, _is_daily(dates))
    for kind, count in zip(exceptions, recent, strict=True):
        if kind in ("actual", "hypothetical"):
            row[f"exceptions_{kind}"] = count
    return row


def _per_calendar(function: Callable[[Dates], T], tracks: Sequence[Track]) -> list[T]:
    """A function of each track's dates, called once for the array that a method's levels share."""
    distinct = {id(track.dates): track.dates for track in tracks}
    results = {key: function(dates) for key, dates in distinct.items()}
    return [results[id(track.dates)] for track in tracks]


def _counts(breaches: Breaches) -> Ints:
    """(3, records) the exceptions of the last year, the most in any year, and that year's latest start."""
    places, n = breaches.places, breaches.periods
    within = places.searchsorted(places + YEAR) - np.arange(len(places))
    worst = breaches.largest(within, 0)
    latest = np.maximum(n - YEAR, 0)
    starts = breaches.largest(np.where(within == worst[breaches.owners], breaches.days, 0), int(n.max()))
    return np.array([breaches.recent(YEAR), worst, np.minimum(starts, latest)])


def _row(dates: Dates, counts: Sequence[int], tail: float, horizon: int, overlap: bool, daily: bool) -> Row:
    span, (count, worst, start) = min(len(dates), YEAR), counts
    stretch = {"worst_start": dates[start], "worst_end": dates[start + span - 1]}
    stretch |= {"start": dates[-span], "end": dates[-1]}
    return _verdicts(span, count, worst, tail, horizon, overlap, daily) | stretch


@lru_cache(maxsize=1024)
def _verdicts(
    span: int, count: int, worst: int, tail: float, horizon: int, overlap: bool, daily: bool
) -> Row:
    row: Row = dict.fromkeys(BASEL_COLUMNS) | {
        "observations": span,
        "exceptions": count,
        "worst_exceptions": worst,
    }
    notes = []
    if overlap:
        notes.append("no zones: overlapping periods")
    else:
        row.update(zone=zone(span, count, tail), worst_zone=zone(span, worst, tail))

    if obstacle := _obstacle(span, tail, horizon, daily):
        notes.append(f"no regulatory figures: they need {obstacle}")
    else:
        limit = _DESK_LIMITS[tail]
        row.update(desk_limit=limit, desk_rule="fail" if count > limit else "pass")
        if tail == 0.01:
            row.update(
                addon_1996=_ADDON_1996[min(count, 10)], frtb_multiplier=_FRTB_MULTIPLIER[min(count, 10)]
            )
        else:
            notes.append("no add-on or multiplier: they need 99%")
    if tail != 0.01 and not overlap:
        notes.append("Basel's zones are for the bank-wide test at 99%, so this one is only a guide")
    row["note"] = "; ".join(notes)
    return row


def _is_daily(dates: Dates) -> bool:
    """Whether the dates are daily, by the typical gap of the last year. Numbered rows count as days."""
    if dates.dtype.kind != "M" or len(dates) < YEAR:
        return True
    return _a_day_apart(dates[-YEAR:].tobytes(), dates.dtype)


@lru_cache(maxsize=64)  # most records end on the same dates
def _a_day_apart(dates: bytes, kind: np.dtype[Any]) -> bool:
    last, (unit, count) = np.frombuffer(dates, np.int64), np.datetime_data(kind)
    typical_gap = np.timedelta64(int(np.sort(last[1:] - last[:-1])[YEAR // 2]) * count, unit)  # type: ignore[call-overload]
    return bool(0.75 <= typical_gap / np.timedelta64(1, "D") <= 1.25)


def _obstacle(n: int, tail: float, horizon: int, daily: bool) -> str:
    """What the regulatory figures need and this record lacks."""
    if tail not in _DESK_LIMITS:
        return "99% or 97.5%"
    if horizon != 1:
        return "a one-day horizon"
    if n < YEAR:
        return f"{YEAR} days, not {n}"
    return "" if daily else "daily data"


def year_columns(track: Track) -> dict[str, NDArray[Any]]:
    return years([track], _breaches([track]))[1]


def years(tracks: Sequence[Track], found: Breaches) -> tuple[Ints, dict[str, NDArray[Any]]]:
    """The number of calendar years in which each track has a forecast, and YEAR_COLUMNS for them all.

    Numbered rows have no years.
    """
    dates = tracks[0].dates
    if dates.dtype.kind != "M":
        return np.zeros(len(tracks), np.int64), {
            name: np.empty(0, kind) for name, kind in YEAR_COLUMNS.items()
        }
    ends = np.array([track.dates[end] for track in tracks for end in (0, -1)]).astype("datetime64[Y]")
    new_years = np.arange(ends.min(), ends.max() + np.timedelta64(2, "Y"))
    days = new_years.astype(dates.dtype)
    edges = np.array(_per_calendar(lambda own: own.searchsorted(days), tracks))
    observations = np.diff(edges)
    breaches = np.diff(found.places.searchsorted(edges + found.offsets[:, None]))
    owners, year = present = observations.nonzero()
    observations, breaches = observations[present], breaches[present]
    return np.bincount(owners, minlength=len(tracks)), {
        "year": new_years[year].astype(np.int64) + 1970,
        "observations": observations,
        "breaches": breaches,
        "expected": (observations * np.array([track.tail for track in tracks])[owners]).round(9),
        "hit_ratio": breaches / observations,
    }
