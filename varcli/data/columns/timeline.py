"""The time of each row of a table, and the columns that are left once time is taken out."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.config.data import DataConfig
from varcli.data.cells.dates import Times, not_a_date, read_times
from varcli.data.cells.numerals import is_missing, is_number
from varcli.data.cells.stamps import read_clock
from varcli.data.cells.table import Column, Table, encode
from varcli.data.cells.vocabulary import (
    CLOCK_WORDS,
    DAY_WORDS,
    MONTH_WORDS,
    YEAR_WORDS,
    is_date_word,
    is_label_word,
    word,
)
from varcli.data.columns.body import date_columns
from varcli.data.columns.period import within
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import quoted
from varcli.data.series.calendar import ONE_DAY
from varcli.errors import InputError
from varcli.startup import pc

_NUMBER_OF = re.compile(r"(?i)(?:nr|no)\.? \w")
_DATE_LIKE = re.compile(r"(?:\d\D*){4}|\d\D+\d+\D+\d")
_ROW_NUMBER_WORDS = ("", "index", "no", "n", "nr", "row", "obs", "t", "srno", "sno", "序号")


def read_timeline(table: Table, config: DataConfig, log: DecisionLog) -> tuple[Times | None, list[Column]]:
    """The time of each row, or None in a table without dates, and the other columns."""
    taken = set(date_columns(table, config))
    rest = [column for column in table.columns if column not in taken]
    key = table.key
    if key is None:
        _refuse_unread_dates(table, config)
        log.decide(
            "dates", "none", "no column holds dates; the first row is taken as the oldest", "date_column"
        )
        return None, rest
    log.decide("dates", key.name, "as set" if config.date_column else "it holds dates", "date_column")

    parts = []
    for words in (MONTH_WORDS, DAY_WORDS) if word(key.label) in YEAR_WORDS else ():
        part = next((column for column in rest if word(column.label) in words), None)
        if part is None:
            break
        parts.append(part)
    if parts:
        joined = pc.binary_join_element_wise(*(part.strings() for part in (key, *parts)), "-")
        key = replace(key, native=None, text=joined)
    times = read_times(table, key, config.date_format, log)
    rest = [column for column in rest if column not in parts]

    clock = next((column for column in rest[:10] if _is_clock(column)), None)
    if clock:
        texts, codes = encode(clock.strings())
        clocks = [0 if is_missing(text) else read_clock(text) for text in texts]
        if None in clocks:
            row = int((codes == clocks.index(None)).argmax())
            raise InputError(
                f"{table.place(row, clock)}: {quoted(clock.cell(row))} is not a time of day.", "Fix the cell."
            )
        if not (times.local % 86_400_000_000).any():
            times = Times(times.local + np.array(clocks)[codes])
        rest.remove(clock)
    return times, rest


def _is_clock(column: Column) -> bool:
    cell = column.cell(0)
    return (":" in cell or word(column.label) in CLOCK_WORDS) and read_clock(cell) is not None


def _refuse_unread_dates(table: Table, config: DataConfig) -> None:
    """Refuses a table whose dates were not understood.

    Dates that were not understood must not pass as no dates: the newest row might be the first.
    """
    rows = range(min(20, len(table.lines)))
    for column in table.columns[:30]:
        first = column.position == 0 and len(table.columns) > 1
        named = is_date_word(column.label)
        if not (first or named) or is_row_number(column, table) or is_label_word(column.label):
            continue
        cells = [column.cell(row) for row in rows]
        dated = all(_DATE_LIKE.search(cell) and not is_number(cell) for cell in cells)
        counted = all(re.fullmatch(r"\d{1,3}(\.\d+)?", cell) for cell in cells)
        clock = all(":" in cell and read_clock(cell) is not None for cell in cells)
        if (dated and (first or not clock)) or (first and (config.date_format or (named and not counted))):
            raise not_a_date(table, column, 0, config.date_format)
    if config.start or config.end or config.max_age is not None:
        raise InputError(
            f"{table.origin} has no dates, which --start, --end and --max-age need.",
            f"Leave them out, or set {option('date_column')}.",
        )


def is_row_number(column: Column, table: Table) -> bool:
    """Whether a column is a counter that was added on the left, or is named like one."""
    titled = bool(_NUMBER_OF.match(column.label))
    if (column.position > 1 and not titled) or len(table.columns) < 2:
        return False
    cells = [column.cell(row) for row in range(min(len(table.lines), 50))]
    if len(cells) < 2 or not all(cell.isascii() and cell.isdigit() and len(cell) < 10 for cell in cells):
        return False
    steps = np.diff([int(cell) for cell in cells])
    name = word(column.label)
    if column.position == 0 and column.header and name in ("", "unnamed0"):
        return bool((steps > 0).all() or (steps < 0).all())  # pandas' index, perhaps of filtered rows
    named = titled or name in _ROW_NUMBER_WORDS or is_date_word(column.label)
    return bool((steps == 1).all()) and cells[0] in ("0", "1") and (named or len(cells) >= 20)


@dataclass(frozen=True)
class Calendar:
    """The distinct dates of a table, ascending, and where each row falls among them."""

    dates: Dates
    slots: Ints  # (rows,)
    direction: int  # 1 or -1 where the rows are the dates, forwards or backwards; otherwise 0

    @classmethod
    def of(cls, dates: Dates) -> Calendar:
        slots = np.arange(len(dates))
        if (dates[1:] > dates[:-1]).all():
            return cls(dates, slots, 1)
        if (dates[1:] < dates[:-1]).all():
            return cls(dates[::-1].copy(), slots[::-1], -1)
        distinct, slots = np.unique(dates, return_inverse=True)
        return cls(distinct, slots, 0)

    def arrange(self, values: Floats, rows: Ints | None, config: DataConfig) -> tuple[Floats, Ints]:
        """The values of `rows` (None: all) by date, and the rows in use that lose to another value."""
        if rows is None and self.direction:
            return values[:: self.direction], self.slots[:0]
        rows = np.flatnonzero(~np.isnan(values)) if rows is None else rows[~np.isnan(values[rows])]
        rows = rows[::-1] if config.duplicates == "first" else rows
        slots = self.slots[rows]
        arranged = np.full(len(self.dates), np.nan)
        arranged[slots] = values[rows]
        used = within(self.dates, config)
        return arranged, rows[(arranged[slots] != values[rows]) & (slots >= used.start) & (slots < used.stop)]

    def stamps(self, times: Dates) -> Dates:
        """(dates,) each date on another clock, from the (rows,) `times` on that clock."""
        arranged = np.empty_like(self.dates)
        arranged[self.slots] = times
        return arranged

    def conflict(self, table: Table, column: Column, lost: Ints, rivals: Ints) -> InputError:
        """The error for two values on one date.

        `lost` is from `arrange`, and `rivals` are all the rows of that series that have a value.
        """
        first = int(lost[0])
        second = int(rivals[self.slots[rivals] == self.slots[first]][-1])
        dates = self.dates[np.unique(self.slots[lost])]
        message = (
            f"{table.place(second, column)}: {self.dates[self.slots[first]]} is also on {table.unit} "
            f"{table.lines[first]}, with {quoted(column.cell(first))} "
            f"instead of {quoted(column.cell(second))}."
        )
        if len(dates) > 1:
            message += f" {len(dates):,} dates conflict, from {dates[0]} to {dates[-1]}."
        fix = f"Set {option('duplicates')} to first or last to keep that row of each date"
        after = dates[-1].astype("datetime64[D]") + ONE_DAY
        if 2 * len(dates) > len(np.unique(self.slots[rivals])):
            fix += f"; if the rows are different series, set {option('id_column')}"
        elif 2 * (self.dates >= after).sum() > len(self.dates):
            fix += f", or use --start {after}"
        return InputError(message, f"{fix}.")
