"""Named columns of a table as they stand, for testing forecasts that were made elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Dates, Floats
from varcli.config.data import DataConfig
from varcli.data.cells.numerals import number_reader
from varcli.data.cells.table import Column, Table
from varcli.data.columns.body import data_rows
from varcli.data.columns.identifiers import Labels, combine
from varcli.data.columns.timeline import read_timeline
from varcli.data.decisions import DecisionLog
from varcli.data.names import loose
from varcli.data.records.breach_flags import read_flags

Extras: TypeAlias = tuple[Sequence[str], Sequence[str]]  # labels, numbers
_OWN_KEYS = ("series", "method", "window", "confidence", "horizon")  # every table of results starts so


@dataclass(frozen=True, eq=False)
class Part:
    """The requested columns of one file, in its own order."""

    table: Table  # without its columns; it names places
    stem: str  # the file's short name
    dates: Dates
    numbers: dict[str, Floats]
    labels: dict[str, NDArray[np.str_]]
    flags: dict[str, Floats]
    absent: list[str]  # requested, and perhaps in another file
    headers: list[str]
    own: bool  # a table that varcli wrote

    @property
    def contents(self) -> tuple[frozenset[str], frozenset[str]]:
        return frozenset(self.numbers), frozenset(self.labels)


def read_part(
    table: Table,
    stem: str,
    config: DataConfig,
    numbers: Sequence[str],
    labels: Sequence[str],
    own: Extras,
    log: DecisionLog,
) -> Part:
    present = {column.name for column in table.columns}
    counter = None
    if is_own := any(own) and present.issuperset(_OWN_KEYS):
        labels = [*labels, *(name for name in own[0] if name in present)]
        numbers = [*numbers, *(name for name in own[1] if name in present)]
        if "date" in present and table.find("date").cell(0).isdigit():
            table, counter = replace(table, key=None), "date"  # the row numbers of undated series
    table = data_rows(table, config, log)
    columns = _find(table, stem, numbers)
    coded = {name: Labels.of(column) for name, column in _find(table, stem, labels).items()}
    times, rest = read_timeline(table, config, log)
    rows = len(table.lines)
    dates = times.dates(combine(list(coded.values()), rows), log) if times else np.arange(1, rows + 1)
    named = [label.column for label in coded.values()]
    reader = number_reader(table, [column for column in rest if column not in named], config, log)
    if counter:
        row_numbers = reader.read(table.find(counter)).values
        if (odd := ~(abs(row_numbers) < 1e15)).any():
            raise reader.error(table.find(counter), int(odd.argmax()))
        dates = row_numbers.astype(np.int64)
    values = {}
    for name, column in columns.items():
        found = reader.read(column)
        if found.bad is not None:
            raise reader.error(column, int(found.bad[0]))
        if found.percent:
            log.decide("units", "percent", f'"{column.name}" has percent signs, and is divided by 100')
        values[name] = found.values / 100 if found.percent else found.values
    texts = {name: np.array(label.names, dtype=str)[label.codes] for name, label in coded.items()}
    spare = [] if is_own else [column for column in rest if column not in (*named, *columns.values())]
    return Part(
        Table(table.origin, [], table.lines, unit=table.unit),
        stem,
        dates,
        values,
        texts,
        {column.name: marks for column in spare if (marks := read_flags(column)) is not None},
        [name for name in (*numbers, *labels) if name not in columns and name not in coded],
        [column.name for column in table.columns],
        is_own,
    )


def _find(table: Table, stem: str, names: Sequence[str]) -> dict[str, Column]:
    """The named columns that this file has. STEM:NAME asks for a column of one file only."""
    present, found = {loose(column.name) for column in table.columns}, {}
    for name in names:
        own = name if loose(name) in present else name.removeprefix(f"{stem}:")
        if loose(own) in present:
            found[name] = table.find(own)
    return found
