"""A table with a row for each date and series."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from varcli.arrays import Ints
from varcli.data import limits
from varcli.data.cells.table import Column, Header
from varcli.data.cells.vocabulary import Role, role
from varcli.data.columns import fields
from varcli.data.columns.bars import MOST_FIELDS, Bar, bar_by_values
from varcli.data.columns.helpers.select import without_helpers
from varcli.data.columns.identifiers import Labels
from varcli.data.columns.intraday import (
    adjusted_fields,
    bar_fields,
    bar_measures,
    bars_of,
    suggest_realized,
    variance,
)
from varcli.data.columns.reader import ColumnReader
from varcli.data.decisions import option
from varcli.data.names import loose, quoted
from varcli.data.series.column import DatedColumn, Intraday
from varcli.errors import InputError
from varcli.notices import fact, warning
from varcli.words import listing

_MOST_CELLS_A_ROW = 4


class LongReader(ColumnReader):
    def read(self, columns: list[Column], labels: list[Labels], groups: Ints) -> list[DatedColumn]:
        """A series for each of the `groups` of rows that the `labels` tell apart."""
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
        realized = next((c for c, owner in self.variances(columns).items() if not owner), None)
        columns = [column for column in columns if column is not realized]
        longest = max(members, key=len)
        column = self._value_column(columns, longest, groups)
        numbers = self.numbers(column)
        intraday = self._long_bars(columns, column, longest)
        if (both := adjusted_fields([one.name for one in columns])) and columns[both[0]] is column:
            intraday["closes"] = self.numbers(columns[both[1]]).values
        if realized:
            found = self.numbers(realized)
            if found.bad is not None:
                raise self.reader.error(realized, int(found.bad[0]))
            intraday["realized"] = variance(found.values)
        elif not self.config.realized and len(columns) <= MOST_FIELDS:
            others = [c for c in columns if role(c.name) is None and c.text is None and c is not column]
            suggest_realized(
                numbers.values[longest], {c.name: self.numbers(c).values[longest] for c in others}, self.log
            )
        by = " and ".join(quoted(label.column.name) for label in labels)
        self.log.decide("shape", "long", f"{by} names the series", "id_column")
        reason = "as set" if self.config.value_column else "the best return or price in each row"
        self.log.decide("values", column.name, reason, "value_column")

        headers: list[Header] = [tuple(one.names[one.codes[rows[0]]] for one in labels) for rows in members]
        dated_columns = [
            replace(self.dated(" ".join(header), column, numbers, rows, intraday, apart), label=column.name)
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

    def _bar(self, columns: list[Column], rows: Ints) -> Bar | None:
        """Open, high, low and close under names that say nothing, from the rows of one series."""
        if not 4 <= len(columns) <= MOST_FIELDS:
            return None
        rows = rows[np.argsort(self.calendar.slots[rows])]
        return bar_by_values([self.numbers(column).values[rows] for column in columns[:8]])

    def _long_bars(self, columns: list[Column], chosen: Column, rows: Ints) -> Intraday:
        named = bar_fields([column.name for column in columns])
        if not named or not named[2]:
            named = (bar.high, bar.low, [bar.close]) if (bar := self._bar(columns, rows)) else None
        if not named or chosen not in [columns[i] for i in named[2]]:
            return {}
        high, low, *closes = (self.numbers(columns[i]).values for i in (*named[:2], *named[2]))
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
            usable = self.usable({column: self.numbers(column) for column in columns})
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
        values, _ = self.calendar.arrange(self.numbers(column).values, rows, self.config)
        return DatedColumn(column.name, self.calendar.dates, values)

    def _price_behind(self, returns: Column, columns: list[Column], groups: Ints) -> Column | None:
        """The price, if the return's formula was filled down from one series into the next."""
        prices = [columns[i] for i in fields.best_fields([column.name for column in columns])]
        if len(prices) != 1 or prices[0] is returns:
            return None
        joints = np.flatnonzero(np.diff(groups))[:200]
        price, own = self.numbers(prices[0]).values, self.numbers(returns).values[joints + 1]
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
