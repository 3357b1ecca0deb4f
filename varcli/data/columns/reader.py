"""What wide and long tables share: a column of cells to its numbers by date."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.config.data import DataConfig
from varcli.data.cells.numerals import NumberReader, Numbers
from varcli.data.cells.table import Column, Table
from varcli.data.cells.vocabulary import is_date_word, role, word
from varcli.data.columns.bars import is_constant
from varcli.data.columns.identifiers import repeats
from varcli.data.columns.intraday import realized_owner
from varcli.data.columns.period import within
from varcli.data.columns.timeline import Calendar
from varcli.data.decisions import DecisionLog
from varcli.data.names import quoted
from varcli.data.series.column import DatedColumn, Intraday, Zoned
from varcli.notices import fact, warning

# CRSP's codes for a return that could not be computed.
_RETURN_CODES = ("A", "B", "C", "D", "E", "P", "S", "T", "-44", "-55", "-66", "-77", "-88", "-99")
_CODED_RETURNS = ("ret", "retx", "dlret")


@dataclass(frozen=True)
class ColumnReader:
    """Reads the columns of one table whose rows and dates are settled."""

    table: Table
    calendar: Calendar
    zoned: Zoned | None  # by row
    reader: NumberReader
    side: set[int]  # positions of the columns of side tables
    config: DataConfig
    log: DecisionLog
    lost: set[int] = field(default_factory=set)  # rows that gave way to another of the same date

    def report_repeats(self, groups: Ints) -> None:
        """Says which rows were dropped for repeating a date."""
        used, slots = within(self.calendar.dates, self.config), self.calendar.slots
        inside = (slots >= used.start) & (slots < used.stop)
        origin, keep = self.table.origin, self.config.duplicates
        if (same := repeats(slots[inside], groups[inside]) - len(self.lost)) > 0:
            words = "{file}: dropped {rows:# row} with the date and values of another."
            self.log.add(fact("repeated_rows", words, file=origin, rows=same))
        if self.lost and keep != "error":
            dates = np.datetime_as_string(self.calendar.dates[np.unique(slots[list(self.lost)])]).tolist()
            words = "{file}: kept the {kept} row on {count:# date} with conflicting values: {dates}."
            self.log.add(
                warning("conflicting_rows", words, file=origin, kept=keep, count=len(dates), dates=dates)
            )

    def numbers(self, column: Column) -> Numbers:
        coded = word(column.label) in _CODED_RETURNS and any(
            word(c.label) == "permno" for c in self.table.columns
        )
        return self.reader.read(column, _RETURN_CODES if coded else ())

    def variances(self, columns: list[Column]) -> dict[Column, str]:
        """The columns that `realized` names, each with the series that its header adds, if any."""
        if not (wanted := self.config.realized):
            return {}
        owners = {column: realized_owner(column.header or (column.name,), wanted) for column in columns}
        return {column: owner for column, owner in owners.items() if owner is not None}

    def usable(self, numbers: dict[Column, Numbers]) -> list[Column]:
        """The columns that are meant to hold numbers, even if some cells or all do not."""
        usable, doubtful = [], []
        headed = sum(any(column.header) for column in numbers) * 2 >= len(numbers) > 1
        for column, found in numbers.items():
            named = any(column.header)
            dating = is_date_word(column.label) and not _is_ticker(column, found)
            if found.bad is None and named and not dating:
                # An empty column of flags or notes is not a series that failed.
                if not re.search(r"(?i)flags?$|^(notes?|comments?|remarks?)$", column.label):
                    usable.append(column)
                continue
            good = int((~np.isnan(found.values)).sum())
            bad = 0 if found.bad is None else len(found.bad)
            if (dating and self.table.key) or (column.position in self.side and not good):
                continue
            if (good and good >= bad and (named or not headed)) or role(column.name) is not None:
                usable.append(column)
            elif good or (found.bad is not None and re.match(r"\W{0,2}\d", column.cell(found.bad[0]))):
                doubtful.append(column)
        if not headed and len(usable) > 1:  # without a name, a constant is a code and not a pegged price
            usable = [c for c in usable if any(c.header) or not is_constant(numbers[c].values)] or usable
        if not usable:
            return doubtful  # so that the first bad cell is reported
        if (
            doubtful
            and not self.config.columns
            and not any(role(column.name) is not None for column in usable)
        ):
            names = [quoted(column.name) for column in doubtful]
            words = "{file}: left out {columns:5}, for having no name or mostly text."
            self.log.add(fact("text_columns", words, file=self.table.origin, columns=names))
        return usable

    @cached_property
    def _table_zoned(self) -> Zoned | None:
        return self.zoned and Zoned(*map(self.calendar.stamps, self.zoned))

    def dated(
        self,
        name: str,
        column: Column,
        numbers: Numbers,
        rows: Ints | None = None,
        intraday: Intraday | None = None,
        apart: bool = False,
    ) -> DatedColumn:
        """The column's `rows` (None: all) on the table's dates or, if `apart`, on just their own."""
        calendar, zoned = self.calendar, self._table_zoned
        if apart:
            calendar = Calendar.of(calendar.dates[calendar.slots[rows]])
            zoned = self.zoned and Zoned(*(calendar.stamps(times[rows]) for times in self.zoned))

        def arranged(values: Floats) -> tuple[Floats, Ints]:
            if rows is None or not apart:
                return calendar.arrange(values, rows, self.config)
            own, lost = calendar.arrange(values[rows], None, self.config)
            return own, rows[lost]

        values, lost = arranged(numbers.values)
        self.lost.update(lost.tolist())
        bad = numbers.bad
        if bad is not None and rows is not None:
            bad = rows[np.isin(rows, bad, kind="table")]
        error = None
        if bad is not None and len(bad):
            error = self.reader.error(column, int(bad[0]))
        elif len(lost) and self.config.duplicates == "error":
            rivals = np.arange(len(numbers.values)) if rows is None else rows
            error = self.calendar.conflict(
                self.table, column, lost, rivals[~np.isnan(numbers.values[rivals])]
            )
        bars = {measure: arranged(found)[0] for measure, found in (intraday or {}).items()}
        return DatedColumn(
            name,
            calendar.dates,
            values,
            percent=numbers.percent,
            error=error,
            intraday=bars,
            zoned=zoned,
            marked=column.position in self.table.heading.percent,
        )


def _is_ticker(column: Column, numbers: Numbers) -> bool:
    """Whether a header such as DAY or DT names a share, rather than a date."""
    short = column.label.isupper() and len(column.label) <= 4 and column.label not in ("DATE", "TIME", "YEAR")
    return short and bool((np.modf(numbers.values)[0] != 0)[np.isfinite(numbers.values)].any())
