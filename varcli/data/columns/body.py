"""Where the table ends, and which rows inside it are not data."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from varcli.arrays import Bools, Ints
from varcli.config.data import DataConfig
from varcli.data.cells.dates import dated_rows, not_a_date
from varcli.data.cells.numerals import is_missing, is_number, is_spoilt_number, marks_of
from varcli.data.cells.stamps import read_stamp
from varcli.data.cells.table import Column, Strings, Table, TextRow
from varcli.data.cells.vocabulary import is_date_word, is_label_word, word
from varcli.data.columns.stray_rows import are_weights, is_live_quote
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import quoted
from varcli.errors import InputError
from varcli.notices import fact, warning
from varcli.words import counted

_LOOK = 60  # columns that are enough to tell what a row is
_PLAIN = re.compile(r"-?[0-9]*\.?[0-9]+")


def date_columns(table: Table, config: DataConfig) -> list[Column]:
    """The key, and every other column of dates."""
    key = table.key
    if key is None:
        return []
    found = []
    own = bare_label(key) if is_date_word(key.label) else None
    for column in table.columns:
        if column is key or bare_label(column) == own:
            found.append(column)
        elif column.text is not None:
            cells = [column.cell(row) for row in np.flatnonzero(column.filled())[:3]]
            cells = cells[1:] if cells and _is_error(cells[0]) else cells
            stamps = [read_stamp(cell, config.date_format) for cell in cells]
            if stamps and all(stamp and not stamp.numeric for stamp in stamps):
                found.append(column)
    return found


def _is_error(cell: str) -> bool:
    return is_missing(cell) or bool(re.fullmatch(r"#[^\W\d]+[?!]", cell))


def bare_label(column: Column) -> str:
    """The label without the number that tells "Date.1" from "Date"."""
    return word(column.label).rstrip("0123456789")


def blocks(table: Table, config: DataConfig) -> list[Table]:
    """Tables that stand side by side, each with its own dates; or just the one."""
    keys = date_columns(table, config)
    starts = [table.columns.index(key) for key in keys]
    ends = [*starts[1:], len(table.columns)]
    if len(keys) < 2 or config.date_column or min(np.subtract(ends, starts)) < 2:
        return [table]
    widths = np.subtract(ends, starts)
    regular = starts[0] == 0 and np.ptp(widths) <= 1 and (len(keys) > 2 or widths.max() <= 3)
    if len({bare_label(key) for key in keys}) > 1 and (not regular or _is_labelled(table)):
        return [table]  # the other dates are details of each row, such as an expiry
    parts = []
    for key, start, end in zip(keys, starts, ends, strict=True):
        columns = table.columns[start:end]
        if not is_date_word(key.label) and not any(columns[1].header):
            columns[1] = replace(columns[1], header=key.header)
        heading = replace(table.heading, cells=table.heading.cells[start:end])
        parts.append(replace(table, columns=columns, key=key, heading=heading))
    return parts


def _is_labelled(table: Table) -> bool:
    return any(is_label_word(column.label) for column in table.columns[:_LOOK])


def data_rows(table: Table, config: DataConfig, log: DecisionLog, side: Collection[int] = ()) -> Table:
    """The table without blank rows, notes, live quotes, repeated headers, the footer and any second table.

    Cells in the columns at the `side` positions have no say in what a row is.
    """
    if table.key is None:
        rows = _undated(table, log)
    else:
        cells = table.key.strings()
        first = [read_stamp(table.key.cell(row), config.date_format) for row in range(min(5, len(cells)))]
        numeric = table.key.native is not None or any(stamp and stamp.numeric for stamp in first)
        dated = dated_rows(cells, config.date_format, numeric)
        live = _live_quotes(table.key, dated, config)
        for row in live:
            words = "{place} ({time}) is a quote during trading, not a close, and was left out."
            log.add(fact("live_quote", words, place=table.place(row), time=quoted(table.key.cell(row))))
        if live:
            return data_rows(table.take(np.delete(np.arange(len(dated)), live)), config, log, side)
        if dated.all():
            rows = np.arange(len(dated))
        else:
            main = replace(table, columns=[c for c in table.columns if c.position not in side])
            rows = _Scan(main, table.key, cells, config, log).rows(dated)
    if not len(rows):
        raise InputError(f"{table.origin} has no rows of numbers.", "It should hold prices or returns.")
    table = table.take(rows)
    _check_widths(table, log)
    return table


def _live_quotes(key: Column, dated: Bools, config: DataConfig) -> list[int]:
    """Rows at either end of the dates, or alone among them, that hold a time of day in a daily table."""
    data, other = np.flatnonzero(dated), np.flatnonzero(~dated)
    if len(data) < 2 or len(other) > len(data) / 5:
        return []
    found = []
    for row in [int(data[0]), int(data[-1]), *other.tolist()]:
        if ":" in (cell := key.cell(row)):
            at = int(data.searchsorted(row))
            beside = data[data > row][:20] if at < len(data) - 10 else data[data < row][:-21:-1]
            if is_live_quote(cell, [key.cell(near) for near in beside], config.date_format):
                found.append(row)
    return found


def _filled(table: Table) -> Bools:
    filled = np.zeros(len(table.lines), bool)
    for column in table.columns:
        filled |= column.filled()
        if filled.all():
            break
    return filled


def _cells(table: Table, row: int) -> TextRow:
    return [column.cell(row) for column in table.columns[:_LOOK]]


def _undated(table: Table, log: DecisionLog) -> Ints:
    rows = np.flatnonzero(_filled(table))
    end = len(rows)
    while end and not any(is_number(cell) or is_spoilt_number(cell) for cell in _cells(table, rows[end - 1])):
        end -= 1
    if end < len(rows):
        log.decide("below the table", f"{counted(len(rows) - end, 'line')} skipped", "no numbers")
    return rows[:end]


@dataclass(frozen=True)
class _Scan:
    table: Table
    key: Column
    cells: Strings  # of the key
    config: DataConfig
    log: DecisionLog

    def rows(self, dated: Bools) -> Ints:
        data = np.flatnonzero(dated)
        other = np.flatnonzero(~dated & _filled(self.table))
        if not len(data):
            if len(other):
                raise not_a_date(self.table, self.key, other[0], self.config.date_format)
            return data
        # Each run of other rows is judged by what it holds and by what follows it.
        following = np.searchsorted(data, other)
        skipped = 0
        for run in np.split(other, np.flatnonzero(np.diff(following)) + 1) if len(other) else ():
            done = int(np.searchsorted(data, run[0]))
            if done == len(data):
                self._footer(run, data[-1])
            elif done and self._starts_table(run, data[:done], data[done]):
                words = "{place}: a second table starts here; only the first was read."
                self.log.add(warning("second_table", words, place=self.table.place(run[0])))
                data = data[:done]
                break
            elif not done and len(run) <= 3 and all(map(self._is_captioned, run)):
                for row in filter(self._has_values, run):
                    place, caption = self.table.place(row), quoted(self.key.cell(row) or "weights")
                    words = "{place} ({caption}) has numbers but no date, and was left out."
                    self.log.add(fact("captioned_row", words, place=place, caption=caption))
                skipped += len(run)
            elif not done and len(run) == 1 and self._lost_its_date(run[0]):
                place = self.table.place(run[0], self.key)
                words = "{place}: the first row has no date, and was left out."
                self.log.add(warning("undated_row", words, place=place))
            else:
                for row in run:
                    if self._has_values(row) and not self._is_header(row) and not self._is_comment(row):
                        raise not_a_date(self.table, self.key, row, self.config.date_format)
                skipped += len(run)
        if skipped:
            self.log.decide("inside the table", f"{counted(skipped, 'line')} skipped", "notes or headers")
        return data

    def _others(self, row: int) -> TextRow:
        cells = (column.cell(row) for column in self.table.columns[:_LOOK] if column is not self.key)
        return [cell for cell in cells if not is_missing(cell)]

    def _has_values(self, row: int) -> bool:
        return any(map(is_number, self._others(row)))

    def _lost_its_date(self, row: int) -> bool:
        """Whether a row has values, and an error in place of its date.

        A download's formula sits in its first date cell, and fails where the add-in is not installed.
        """
        cell = self.key.cell(row)
        # A workbook's error values arrive as empty cells.
        return _is_error(cell) and bool(cell or self.table.unit == "row") and self._has_values(row)

    def _is_captioned(self, row: int) -> bool:
        """Whether a row is one of weights or shares, by its caption or its sum. A damaged date has digits."""
        cells = [cell.removesuffix("%").replace(",", ".") for cell in self._others(row)]
        if all(map(_PLAIN.fullmatch, cells)) and are_weights(np.array(cells, dtype=float)):
            return True
        cell = self.key.cell(row)
        return not _is_error(cell) and bool(re.fullmatch(r"\D*[^\W\d]{3}\D*", cell[:100]))

    def _is_comment(self, row: int) -> bool:
        return self.table.columns[0].cell(row).startswith(("#", "//")) and not is_missing(self.key.cell(row))

    def _is_header(self, row: int) -> bool:
        header = [cell for cell in self.table.heading.cells[:_LOOK] if cell]
        return header == [cell for cell in _cells(self.table, row) if cell]

    def _starts_table(self, run: Ints, before: Ints, after: int) -> bool:
        last, following = (
            read_stamp(self.key.cell(row), self.config.date_format) for row in (before[-1], after)
        )
        notes = [row for row in run if not self._has_values(row) or self._is_header(row)]
        if not notes:
            return False
        if last and following and last.form != following.form:
            return True
        # In a long table, dates start again with every series.
        seen = not _is_labelled(self.table) and self._is_among(after, before)
        apart = self.table.lines[after] - self.table.lines[before[-1]] > 2
        if any(map(self._is_header, run)):
            return bool(seen and apart)  # otherwise a page break, or files that were pasted together
        named = [row for row in notes if self._others(row) and not self._is_comment(row)]
        wide = len(self._others(before[-1]))
        header = any(is_date_word(self.key.cell(row)) or len(self._others(row)) == wide > 1 for row in named)
        return bool(header or (apart and (seen or bool(named))))

    def _is_among(self, row: int, rows: Ints) -> bool:
        return bool(self.cells.take(rows).index(self.key.cell(row)).as_py() >= 0)

    def _footer(self, run: Ints, last: int) -> None:
        for row in run:
            cell = self.key.cell(row)
            if not self._has_values(row) or self._is_comment(row):
                continue
            # Directly under the data, digits where the date should be are a damaged date, not a total.
            adjoins = self.table.lines[row] == self.table.lines[last] + 1
            if adjoins and len(re.findall(r"\d", cell)) >= max(3, len(cell) / 2):
                raise not_a_date(self.table, self.key, row, self.config.date_format)
            if not adjoins and not any(marks_of(other) in (".", ",") for other in self._others(row)):
                continue  # a year in a copyright line, say
            label = f" ({quoted(cell)})" if cell else ""
            words = "{place}{label} has numbers but no date; it and the rest were not read."
            # A caption marks a total or a live quote. Without one, the row may be the newest observation.
            level = fact if self._is_captioned(row) else warning
            self.log.add(level("unread_rows", words, place=self.table.place(row), label=label))
            break
        self.log.decide("below the table", f"{counted(len(run), 'line')} skipped", "no dates")


def _check_widths(table: Table, log: DecisionLog) -> None:
    if not table.ragged:
        return
    width = table.columns[-1].position + 1
    rows = np.flatnonzero(np.isin(table.lines, list(table.ragged)))
    for row in rows:
        fields = table.ragged[int(table.lines[row])]
        # Between blanks an empty cell leaves no trace, so the cells after it would change columns.
        if fields > table.width or (table.separator.isspace() and table.separator != "\t"):
            raise InputError(
                f"{table.place(row)} has {counted(fields, 'field')}, but the table has {table.width}.",
                f"Put quotes round cells that hold the separator, or set {option('separator')}.",
            )
    if len(rows) == len(table.lines) and width == table.width:
        words = "{file}: every row is shorter than the header; check that the names line up."
        log.add(warning("short_rows", words, file=table.origin))
    elif len(rows) and width == table.width:
        log.decide("short rows", f"{len(rows):,} padded", "the cells that they lack count as missing")
