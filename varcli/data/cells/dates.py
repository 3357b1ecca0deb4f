"""A column of cells to points in time, with the order of day and month settled from all of it."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from varcli.arrays import Bools, Dates, Ints
from varcli.data.cells.stamps import DAY, FIXED, Stamp, read_stamp
from varcli.data.cells.table import Column, Strings, Table, encode, integers, matches, plain_days
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import quoted
from varcli.data.series.column import Zoned
from varcli.errors import InputError
from varcli.notices import warning
from varcli.startup import pc

_ZONE = r"(?:Z|[-+]\d\d:\d\d)"
_ISO = rf"^(?:1[6-9]|2[01])\d\d-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{{1,6}})?)?{_ZONE}?)?$"
_ORDERS = {
    "ym": "year and month",
    "ymd": "year first",
    "dmy": "day first",
    "mdy": "month first",
    "days": "MATLAB serial",
}
# Days after Excel's at which other programs start to count.
_EPOCHS = {"days since 1970": 25_569, "days since 1960": 21_916}


@dataclass(frozen=True)
class Times:
    local: Ints  # (rows,) microseconds since 1970 on the clock as written
    utc: Ints | None = None  # only where every cell has an offset

    def dates(self, groups: Ints | None, log: DecisionLog) -> Dates:
        """Days, unless some group of rows (a series of a long table) has two times on one day."""
        days, clock = np.divmod(self.local, DAY)
        if not clock.any():
            return days.astype("datetime64[D]")
        groups = np.zeros_like(days) if groups is None else groups
        order = np.lexsort((self.local, groups))
        same_group = np.diff(groups[order]) == 0
        again = same_group & (np.diff(days[order]) == 0) & (np.diff(clock[order]) != 0)
        if not again.any():
            log.decide("time of day", "dropped", "one time a day; the date is kept as written")
            return days.astype("datetime64[D]")
        if again.mean() < 0.05:  # a live quote at the end of daily closes, say
            day = days[order][again.argmax()].astype("datetime64[D]")
            words = "Most days have one row but {day} has more, so some returns cover part of a day."
            log.add(warning("partial_days", words, day=str(day)))
        times, choice = self.local, "kept as written"
        if self.utc is not None:
            steps = np.sign(np.diff(self.utc[order])) != np.sign(np.diff(self.local[order]))
            if (steps & same_group).any():  # the clocks went back during trading
                times, choice = self.utc, "converted to UTC"
        log.decide("time of day", choice, "several times a day")
        stamps = times.astype("datetime64[us]")
        return stamps if (times % 1_000_000).any() else stamps.astype("datetime64[s]")

    def zoned(self, dates: Dates) -> Zoned | None:
        """Both clocks in the unit of `dates`, if those have times and every cell has an offset."""
        if self.utc is None or dates.dtype == "datetime64[D]":
            return None
        return Zoned(
            *(times.astype("datetime64[us]").astype(dates.dtype) for times in (self.local, self.utc))
        )


def dated_rows(cells: Strings, pattern: str | None, numeric: bool) -> Bools:
    """Which cells are shaped like dates; plain numbers count only if `numeric`."""
    if plain_days(cells) is not None:
        return np.ones(len(cells), dtype=bool)
    dated = matches(cells, _ISO)
    rest = np.flatnonzero(~dated)
    if len(rest):
        texts, codes = encode(cells.take(rest))
        stamps = (read_stamp(text, pattern) for text in texts)
        dated[rest] = np.array([stamp is not None and (numeric or not stamp.numeric) for stamp in stamps])[
            codes
        ]
    return dated


def not_a_date(table: Table, column: Column, row: int, pattern: str | None) -> InputError:
    cell = column.cell(row)
    if not cell:
        return InputError(f"{table.place(row, column)}: the date is empty.", "Fill it in, or remove the row.")
    form = f" of the form {pattern}" if pattern else ""
    return InputError(
        f"{table.place(row, column)}: {quoted(cell)} is not a date{form}.",
        f"Fix the cell, or set {option('date_format')} or {option('date_column')}.",
    )


def read_times(table: Table, column: Column, pattern: str | None, log: DecisionLog) -> Times:
    cells = column.strings()
    if not pattern and (times := _read_iso(cells)):
        log.decide("date format", "year-month-day", "every date is written so", "date_format")
        return times

    texts, codes = encode(cells)
    first_rows = np.unique(codes, return_index=True)[1]
    stamps: list[Stamp] = []
    for text, row in zip(texts, first_rows, strict=True):
        stamp = read_stamp(text, pattern)
        if stamp is None or all(day is None for day in stamp.days.values()):
            raise not_a_date(table, column, row, pattern)
        stamps.append(stamp)
    order, days, reason = _Column(table, column, stamps, first_rows).settle()
    choice = ", ".join(filter(None, (stamps[0].form, _ORDERS.get(order))))
    if stamps[0].form == "Excel serial" and (epoch := _other_epoch(days)):
        days, choice, reason = days + _EPOCHS[epoch], epoch, "Excel serials would fall on weekends"
    log.decide("date format", choice, "as set" if pattern else reason, "date_format")

    local = days * DAY + np.array([stamp.clock for stamp in stamps])
    offsets = [stamp.offset for stamp in stamps]
    return Times(local[codes], None if None in offsets else (local - np.array(offsets))[codes])


def _other_epoch(days: Ints) -> str:
    """The name of the epoch that serials count from, if it is not Excel's.

    R, SAS and Stata count days too. Only the right start puts the rows on Monday to Friday.
    """
    dates = days.astype("datetime64[D]")
    if len(days) < 20 or len(np.unique(days % 7)) != 5 or np.is_busday(dates).all():
        return ""
    for name, count in _EPOCHS.items():
        shift = np.timedelta64(count, "D")
        if np.is_busday(dates + shift).all() and dates.max() + shift <= np.datetime64("today"):
            return name
    return ""


def _read_iso(cells: Strings) -> Times | None:
    if (days := plain_days(cells)) is not None:
        return Times(days.view(np.int64) * DAY)
    if not matches(cells, _ISO).all():
        return None
    with suppress(pa.ArrowInvalid):  # the slow path names the cell
        zoned = matches(cells, f"{_ZONE}$")
        bare = pc.replace_substring_regex(cells, f"{_ZONE}$", "") if zoned.any() else cells
        local = integers(bare.cast(pa.timestamp("us")))
        if not zoned.all():
            return Times(local)
        return Times(local, integers(cells.cast(pa.timestamp("us", "UTC"))))
    return None


@dataclass(frozen=True)
class _Column:
    """The distinct stamps of a column, in order of appearance."""

    table: Table
    column: Column
    stamps: list[Stamp]
    rows: Ints

    def settle(self) -> tuple[str, Ints, str]:
        orders = [order for order in _ORDERS if any(order in stamp.days for stamp in self.stamps)] or [FIXED]
        tried = {
            order: [stamp.days.get(order, stamp.days.get(FIXED)) for stamp in self.stamps] for order in orders
        }
        valid = {order: np.array(days, np.int64) for order, days in tried.items() if None not in days}
        if not valid:
            raise self._conflict(tried)
        order, reason = self._choose(valid)
        self._check(valid[order], mixed=order != FIXED and any(FIXED in stamp.days for stamp in self.stamps))
        return order, valid[order], reason

    def _choose(self, valid: dict[str, Ints]) -> tuple[str, str]:
        first = next(iter(valid))
        if len(valid) == 1 or first == "ym":
            return first, "the only reading that fits every date"
        # The wrong order scatters the dates: it gives bursts with long gaps, or jumps to and fro.
        roughness = {order: _roughness(days) for order, days in valid.items()}
        left = [order for order in valid if roughness[order] <= 5 * min(roughness.values())]
        left = [order for order in left if _is_ordered(valid[order])] or left
        if all(np.array_equal(valid[order], valid[left[0]]) for order in left):
            return left[0], "the only reading that spaces the dates evenly"
        if self.stamps[0].form == "eight digits" and "ymd" in left:
            return "ymd", "the usual order of eight digits"
        if self.stamps[0].form in ("numbers with dots", "month names") and "dmy" in left:
            return "dmy", "the usual order of such dates"
        rival = next(order for order in left[-2::-1] if (valid[order] != valid[left[-1]]).any())
        at = int((valid[rival] != valid[left[-1]]).argmax())
        one, other = (valid[order][at].astype("datetime64[D]") for order in (rival, left[-1]))
        raise InputError(
            f"{self._cell(at)} could be {one} or {other}, and no other date settles it.",
            f"Set {option('date_format')}, such as %d/%m/%Y or %m/%d/%Y.",
        )

    def _check(self, days: Ints, mixed: bool) -> None:
        if mixed and not _is_ordered(days):
            # A spreadsheet in another locale converts the dates it can, with day and month swapped.
            fixed = [FIXED in stamp.days for stamp in self.stamps]
            at = fixed.index(not fixed[0])
            raise InputError(
                f"{self._cell(at)} is written unlike the dates before it, and the dates are out of order: "
                "day and month may have been swapped in some.",
                "Write all dates one way, such as 2024-01-31.",
            )
        # In "Jan 20" the number is a year only if the rows then follow month by month.
        short = self.stamps[0].form.startswith("month and short") and len(days) > 1
        if short and np.median(abs(np.diff(days))) > 100:
            raise InputError(f"{self._cell(0)} has no year.", "Export the dates in full.")
        # A date cut short can pass for a month or a serial; a serial that fits is an unformatted cell.
        usual = Counter(stamp.form for stamp in self.stamps).most_common(1)[0][0]
        ordered = _is_ordered(days)
        for stamp, row in zip(self.stamps, self.rows, strict=True):
            if stamp.form == usual or (stamp.form == "Excel serial" and ordered):
                continue
            if stamp.numeric or stamp.form.endswith("at its end") != usual.endswith("at its end"):
                raise not_a_date(self.table, self.column, row, None)

    def _conflict(self, tried: dict[str, list[int | None]]) -> InputError:
        best = min(tried, key=lambda order: tried[order].count(None))
        return InputError(
            f"{self._cell(tried[best].index(None))} is not {_ORDERS.get(best, 'a date')}, as the others are.",
            f"Write all dates one way, or set {option('date_format')}.",
        )

    def _cell(self, at: int) -> str:
        row = self.rows[at]
        return f"{self.table.place(row, self.column)}: {quoted(self.column.cell(row))}"


def _roughness(days: Ints) -> float:
    gaps = np.diff(np.unique(days))
    return float(gaps.max() / np.median(gaps)) if len(gaps) else 1.0


def _is_ordered(days: Ints) -> bool:
    steps = np.diff(days)
    return bool((steps >= 0).all() or (steps <= 0).all())
