"""A table of any shape (wide, long, OHLCV, side by side) to one `DatedColumn` per column of numbers."""

from __future__ import annotations

import re
import shlex
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.config.data import DataConfig
from varcli.data import limits
from varcli.data.cells.numerals import NumberReader, Numbers, number_reader
from varcli.data.cells.table import Column, Header, Table
from varcli.data.cells.vocabulary import Role, is_date_word, role, word
from varcli.data.columns import fields
from varcli.data.columns.bars import MOST_FIELDS, Bar, bar_by_values, is_constant
from varcli.data.columns.body import blocks, data_rows
from varcli.data.columns.helpers.close_fields import without_fields
from varcli.data.columns.helpers.select import report, without_helpers
from varcli.data.columns.helpers.side_tables import side_columns
from varcli.data.columns.identifiers import Labels, combine, find_identifiers, is_label, repeats
from varcli.data.columns.intraday import (
    bar_fields,
    bar_measures,
    bars_of,
    likely_variance,
    realized_owner,
    variance,
)
from varcli.data.columns.period import within
from varcli.data.columns.stray_rows import under_weights, with_own_headers
from varcli.data.columns.timeline import Calendar, is_row_number, read_timeline
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import loose, quoted
from varcli.data.series.column import DatedColumn, Intraday, Zoned
from varcli.errors import InputError
from varcli.notices import fact, warning
from varcli.words import listing

# CRSP's codes for a return that could not be computed.
_RETURN_CODES = ("A", "B", "C", "D", "E", "P", "S", "T", "-44", "-55", "-66", "-77", "-88", "-99")
_CODED_RETURNS = ("ret", "retx", "dlret")
_MOST_CELLS_A_ROW = 4


def read_columns(table: Table, stem: str, config: DataConfig, log: DecisionLog) -> list[DatedColumn]:
    """`stem` names a series that has no name of its own."""
    parts = blocks(with_own_headers(table, log), config)
    if len(parts) > 1:
        log.decide("tables", f"{len(parts):,} side by side", "each has its own dates", "date_column")
        parts = [part for part in parts if part.key and part.key.filled().any()]
    dated_columns: list[DatedColumn] = []
    long = False
    for part in parts:
        own = DecisionLog()
        dated_columns += _columns(part, stem if len(parts) == 1 else "", config, own)
        long |= any((decision.topic, decision.choice) == ("shape", "long") for decision in own.decisions)
        topics = {decision.topic for decision in log.decisions}
        log.decisions += [decision for decision in own.decisions if decision.topic not in topics]
        log.notices += own.notices
    if not dated_columns:
        raise InputError(
            f"{table.origin} has no column of numbers.",
            f"It should hold prices or returns; if it does, set {option('separator')}.",
        )
    if not long:
        dated_columns = without_helpers(dated_columns, config)
    if not long and len(parts) == 1 and config.kind in ("auto", "prices"):
        dated_columns = without_fields(dated_columns)
        series = [column for column in dated_columns if column.default]
        if len(series) == 1 and not config.realized:
            others = {c.name: c.values for c in dated_columns if not c.default and role(c.name) is None}
            _suggest_realized(series[0].values, others, log)
    dated_columns = _distinct(dated_columns, table.origin, log)
    report(dated_columns, table.origin, config, log)
    return dated_columns


def _columns(table: Table, stem: str, config: DataConfig, log: DecisionLog) -> list[DatedColumn]:
    side = side_columns(table)
    table = data_rows(table, config, log, side)
    times, columns = read_timeline(table, config, log)
    rows = len(table.lines)
    labels = find_identifiers(table, columns, times.local, config) if times else []
    groups = combine(labels, rows)
    calendar = Calendar.of(times.dates(groups, log) if times else np.arange(1, rows + 1))
    taken = [label.column for label in labels]
    aside = [c for c in columns if c not in taken and (is_label(c) or is_row_number(c, table))]
    if times is None:
        _refuse_undated_groups(table, aside)
    columns = [column for column in columns if column not in taken and column not in aside]
    zoned = times.zoned(calendar.dates) if times else None
    shape = _Shape(table, calendar, zoned, number_reader(table, columns, config, log), side, config, log)
    if groups.any():
        found = shape.long([column for column in columns if column.position not in side], labels, groups)
    else:
        subject = labels[0].names[0] if labels else table.heading.subject
        found = shape.wide(columns, subject, stem, identified=bool(labels))
    if not calendar.direction:
        shape.report_repeats(groups)
    if calendar.direction < 1 and not groups.any():
        steps = np.sign(np.diff(calendar.slots))
        order = "newest first" if (steps <= 0).all() else "" if (steps >= 0).all() else "not in date order"
        if order:
            log.decide("order", "sorted by date", f"the rows are {order}")
    return found


def _suggest_realized(closes: Floats, fields: dict[str, Floats], log: DecisionLog) -> None:
    if name := likely_variance(closes, fields):
        words = "{column} looks like a realized variance. With {option}, `pooled` and `blend` read it."
        log.add(
            fact("realized_variance", words, column=quoted(name), option=f"--realized {shlex.quote(name)}")
        )


def _refuse_undated_groups(table: Table, aside: list[Column]) -> None:
    for column in filter(is_label, aside):
        if 1 < len(Labels.of(column).names) <= len(table.lines) / 2:
            raise InputError(
                f"{table.origin} names several series in column {quoted(column.name)}, but has no dates.",
                f"Set {option('date_column')}, or give each series a column of its own.",
            )


@dataclass(frozen=True)
class _Shape:
    table: Table
    calendar: Calendar
    zoned: Zoned | None  # by row
    reader: NumberReader
    side: set[int]  # positions of the columns of side tables
    config: DataConfig
    log: DecisionLog
    lost: set[int] = field(default_factory=set)  # rows that gave way to another of the same date

    def report_repeats(self, groups: Ints) -> None:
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

    def wide(self, columns: list[Column], subject: str, stem: str, identified: bool) -> list[DatedColumn]:
        numbers = self._without_weights({column: self._read(column) for column in columns})
        usable = self._usable(numbers)
        dated_columns = {
            c: self._track(c.name, c, numbers[c]) for c in columns if any(c.header) or c in usable
        }
        variances = self._variances(list(dated_columns))
        usable = [column for column in usable if column not in variances]
        if variances and not usable:
            return [replace(dated, default=False) for dated in dated_columns.values()]
        headers = [column.header if any(column.header) else (column.name,) for column in usable]
        wanted = self.config.value_column
        if identified and not wanted:  # one instrument cut from a long table reads as it would there
            best = fields.best_fields([column.name for column in usable], long=True)
            if len(best) == 1 and role(usable[best[0]].name) is not Role.PRICE:
                wanted = usable[best[0]].name
        values = [dated_columns[column].values for column in usable]
        choice = fields.choose(headers, values, wanted, self.table.origin)
        reason = choice.reason if wanted == self.config.value_column else f'"{wanted}" is its close or return'
        self.log.decide("shape", choice.shape, reason, "value_column")

        names = {usable[index]: name for index, name in choice.series.items()}
        if len(usable) == 1 and not any(usable[0].header):
            names[usable[0]] = ""
        intraday: dict[Column, Intraday] = {}
        if choice.shape != "wide":
            intraday = {usable[i]: bar for i, bar in bars_of(headers, values, list(choice.series)).items()}
        for source, owner in variances.items():
            for column, name in names.items():
                if len(names) == len(variances) == 1 or (
                    owner and loose(owner) == loose(name or column.name)
                ):
                    realized = variance(dated_columns[source].numbers())
                    intraday[column] = intraday.get(column, {}) | {"realized": realized}
        dated_columns |= {c: replace(dated_columns[c], intraday=found) for c, found in intraday.items()}
        if unused := [quoted(column.name) for column in dated_columns if column not in names]:
            self.log.decide("not series", listing(unused, 8), "text, or other fields", "columns")
        found = []
        boxed = {column for column in names if column.position in self.side}
        for column, dated in dated_columns.items():
            if column in boxed and len(boxed) < len(names):
                dated = replace(
                    dated, default=False, helper="a side table" if column.filled().any() else "empty"
                )
            name = names.get(column)
            if name == "":
                # A lone "Price" or "ret" is as good a name as that of its file.
                own = column.name if any(column.header) else ""
                name = subject or (own if len(dated_columns) == 1 else "") or stem or own or "series"
                dated = replace(dated, title=f"{self.table.heading.title} {stem}")
            if name:
                found.append(replace(dated, name=name, label=column.name))
            else:
                found.append(dated if column in names else replace(dated, default=False))
        return found

    def long(self, columns: list[Column], labels: list[Labels], groups: Ints) -> list[DatedColumn]:
        order = np.argsort(groups, kind="stable")
        members = sorted(
            np.split(order, np.flatnonzero(np.diff(groups[order])) + 1), key=lambda rows: rows[0]
        )
        # The identifiers can be fields themselves, as in rows of date, ticker, "close" and a value.
        has_fields = any(all(role(name) is not None for name in label.names) for label in labels)
        # Series share the table's dates, unless that takes far more memory than their own, or mixes clocks.
        cells = len(self.calendar.dates) * len(members)
        apart = not has_fields and (cells > _MOST_CELLS_A_ROW * len(groups) or self.zoned is not None)
        limits.check_shape(self.table.origin, 1 if apart else len(self.calendar.dates), len(members))
        realized = next((c for c, owner in self._variances(columns).items() if not owner), None)
        columns = [column for column in columns if column is not realized]
        longest = max(members, key=len)
        column = self._value_column(columns, longest, groups)
        numbers = self._read(column)
        intraday = self._long_bars(columns, column, longest)
        if realized:
            found = self._read(realized)
            if found.bad is not None:
                raise self.reader.error(realized, int(found.bad[0]))
            intraday["realized"] = variance(found.values)
        elif not self.config.realized and len(columns) <= MOST_FIELDS:
            others = [c for c in columns if role(c.name) is None and c.text is None and c is not column]
            _suggest_realized(
                numbers.values[longest], {c.name: self._read(c).values[longest] for c in others}, self.log
            )
        by = " and ".join(quoted(label.column.name) for label in labels)
        self.log.decide("shape", "long", f"{by} names the series", "id_column")
        reason = "as set" if self.config.value_column else "the best return or price in each row"
        self.log.decide("values", column.name, reason, "value_column")

        headers: list[Header] = [tuple(one.names[one.codes[rows[0]]] for one in labels) for rows in members]
        dated_columns = [
            replace(self._track(" ".join(header), column, numbers, rows, intraday, apart), label=column.name)
            for header, rows in zip(headers, members, strict=True)
        ]
        spellings = Counter(loose(dated.name).rstrip(".") for dated in dated_columns)
        if alike := [quoted(t.name) for t in dated_columns if spellings[loose(t.name).rstrip(".")] > 1]:
            words = "{file}: nearly equal names were kept apart: {names:5}."
            self.log.add(warning("similar_names", words, file=self.table.origin, names=alike))
        if not has_fields:
            return dated_columns
        values = [dated.values for dated in dated_columns]
        choice = fields.choose(headers, values, None, self.table.origin)
        for i, bar in bars_of(headers, values, ()).items():
            dated_columns[i] = replace(dated_columns[i], intraday=bar)
        self.log.decide("fields", choice.shape, choice.reason, "columns")
        return [
            replace(dated, name=choice.series.get(i) or dated.name, default=i in choice.series)
            for i, dated in enumerate(dated_columns)
        ]

    def _without_weights(self, numbers: dict[Column, Numbers]) -> dict[Column, Numbers]:
        weighted = under_weights({column: found.values for column, found in numbers.items()})
        if weighted:
            words = "{place} holds weights or amounts, not returns, under {columns}; they were left out."
            names = [quoted(column.name) for column in weighted]
            self.log.add(fact("weights_row", words, place=self.table.place(0), columns=names))
        return numbers | {
            c: replace(numbers[c], values=np.append(np.nan, numbers[c].values[1:])) for c in weighted
        }

    def _read(self, column: Column) -> Numbers:
        coded = word(column.label) in _CODED_RETURNS and any(
            word(c.label) == "permno" for c in self.table.columns
        )
        return self.reader.read(column, _RETURN_CODES if coded else ())

    def _variances(self, columns: list[Column]) -> dict[Column, str]:
        """The columns that `realized` names, each with the series that its header adds, if any."""
        if not (wanted := self.config.realized):
            return {}
        owners = {column: realized_owner(column.header or (column.name,), wanted) for column in columns}
        return {column: owner for column, owner in owners.items() if owner is not None}

    def _bar(self, columns: list[Column], rows: Ints) -> Bar | None:
        """Open, high, low and close under names that say nothing, from the rows of one series."""
        if not 4 <= len(columns) <= MOST_FIELDS:
            return None
        rows = rows[np.argsort(self.calendar.slots[rows])]
        return bar_by_values([self._read(column).values[rows] for column in columns[:8]])

    def _long_bars(self, columns: list[Column], chosen: Column, rows: Ints) -> Intraday:
        named = bar_fields([column.name for column in columns])
        if not named or not named[2]:
            named = (bar.high, bar.low, [bar.close]) if (bar := self._bar(columns, rows)) else None
        if not named or chosen not in [columns[i] for i in named[2]]:
            return {}
        high, low, *closes = (self._read(columns[i]).values for i in (*named[:2], *named[2]))
        return bar_measures(high, low, closes)

    def _value_column(self, columns: list[Column], rows: Ints, groups: Ints) -> Column:
        if self.config.value_column:
            return self.table.find(self.config.value_column)
        best = [columns[i] for i in fields.best_fields([column.name for column in columns], long=True)]
        if len(best) == 1 and role(best[0].name) is Role.RETURN:
            return self._price_behind(best[0], columns, groups) or best[0]
        if not best and (bar := self._bar(columns, rows)):
            return columns[bar.close]
        if not best:
            usable = self._usable({column: self._read(column) for column in columns})
            best = [column for column in usable if role(column.name) is not Role.VOLUME]
            if 1 < len(best) <= MOST_FIELDS:
                one = [self._values(c, rows) for c in best]
                best = [
                    c for c, own in zip(best, without_helpers(one, self.config), strict=True) if own.default
                ]
        if len(best) != 1:
            names = listing([column.name for column in best or columns], 20) or "none is there"
            raise InputError(
                f"{self.table.origin} has a row per date and series, and no clear column of values.",
                f"Set {option('value_column')} to one of: {names}.",
            )
        return best[0]

    def _values(self, column: Column, rows: Ints) -> DatedColumn:
        values, _ = self.calendar.arrange(self._read(column).values, rows, self.config)
        return DatedColumn(column.name, self.calendar.dates, values)

    def _price_behind(self, returns: Column, columns: list[Column], groups: Ints) -> Column | None:
        """The price, if the return's formula was filled down from one series into the next."""
        prices = [columns[i] for i in fields.best_fields([column.name for column in columns])]
        if len(prices) != 1 or prices[0] is returns:
            return None
        joints = np.flatnonzero(np.diff(groups))[:200]
        price, own = self._read(prices[0]).values, self._read(returns).values[joints + 1]
        with np.errstate(all="ignore"):
            ratio = price[joints + 1] / price[joints]
            across = [
                abs(own / (unit * r) - 1) < 0.002 for r in (ratio - 1, np.log(ratio)) for unit in (1, 100)
            ]
        if np.mean(across, axis=1).max() <= 0.5:
            return None
        words = "{file}: {returns} runs from one series' price into the next one's, so {prices} is used."
        names = {"returns": quoted(returns.name), "prices": quoted(prices[0].name)}
        self.log.add(fact("returns_across_series", words, file=self.table.origin, **names))
        return prices[0]

    def _usable(self, numbers: dict[Column, Numbers]) -> list[Column]:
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

    def _track(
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
        percent = numbers.percent or column.position in self.table.heading.percent
        bars = {measure: arranged(found)[0] for measure, found in (intraday or {}).items()}
        return DatedColumn(
            name, calendar.dates, values, percent=percent, error=error, intraday=bars, zoned=zoned
        )


def _is_ticker(column: Column, numbers: Numbers) -> bool:
    """DAY and DT are shares as well as words for a date."""
    short = column.label.isupper() and len(column.label) <= 4 and column.label not in ("DATE", "TIME", "YEAR")
    return short and bool((np.modf(numbers.values)[0] != 0)[np.isfinite(numbers.values)].any())


def _distinct(dated_columns: list[DatedColumn], origin: str, log: DecisionLog) -> list[DatedColumn]:
    """Columns of one name are numbered; a series keeps the plain name before a mere field."""
    seen: Counter[str] = Counter()
    taken = {dated.name for dated in dated_columns}
    names: dict[int, str] = {}
    for index in sorted(range(len(dated_columns)), key=lambda index: not dated_columns[index].offered):
        name = dated_columns[index].name
        seen[name] += 1
        if seen[name] > 1:
            while f"{name} ({seen[name]})" in taken:
                seen[name] += 1
            names[index] = f"{name} ({seen[name]})"
    if renamed := [quoted(name) for index, name in names.items() if dated_columns[index].default]:
        words = "{file}: columns that share a name were numbered: {names:5}."
        log.add(fact("numbered_columns", words, file=origin, names=renamed))
    return [replace(dated, name=names[i]) if i in names else dated for i, dated in enumerate(dated_columns)]
