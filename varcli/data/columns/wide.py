"""A table with a column for each series, or for each field of an instrument."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.data.cells.numerals import Numbers
from varcli.data.cells.table import Column
from varcli.data.cells.vocabulary import Role, role
from varcli.data.columns import fields
from varcli.data.columns.intraday import bars_of, variance
from varcli.data.columns.reader import ColumnReader
from varcli.data.columns.stray_rows import under_weights
from varcli.data.names import loose, quoted
from varcli.data.series.column import DatedColumn, Intraday
from varcli.notices import fact
from varcli.words import listing


class WideReader(ColumnReader):
    def read(self, columns: list[Column], subject: str, stem: str, identified: bool) -> list[DatedColumn]:
        """Every column of numbers. `subject` is the table's only instrument, if it is named."""
        numbers = self._without_weights({column: self.numbers(column) for column in columns})
        usable = self.usable(numbers)
        dated_columns = {
            c: self.dated(c.name, c, numbers[c]) for c in columns if any(c.header) or c in usable
        }
        variances = self.variances(list(dated_columns))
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

    def _without_weights(self, numbers: dict[Column, Numbers]) -> dict[Column, Numbers]:
        weighted = under_weights({column: found.values for column, found in numbers.items()})
        if weighted:
            words = "{place} holds weights or amounts, not returns, under {columns}; they were left out."
            names = [quoted(column.name) for column in weighted]
            self.log.add(fact("weights_row", words, place=self.table.place(0), columns=names))
        return numbers | {
            c: replace(numbers[c], values=np.append(np.nan, numbers[c].values[1:])) for c in weighted
        }
