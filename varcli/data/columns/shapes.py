"""A table of any shape (wide, long, OHLCV, side by side) to one `DatedColumn` per column of numbers."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from varcli.config.data import DataConfig
from varcli.data.cells.numerals import number_reader
from varcli.data.cells.table import Column, Table
from varcli.data.cells.vocabulary import role
from varcli.data.columns.body import blocks, data_rows
from varcli.data.columns.helpers.close_fields import without_fields
from varcli.data.columns.helpers.select import report, without_helpers
from varcli.data.columns.helpers.side_tables import side_columns
from varcli.data.columns.identifiers import Labels, combine, find_identifiers, is_label
from varcli.data.columns.intraday import suggest_realized
from varcli.data.columns.long import LongReader
from varcli.data.columns.stray_rows import with_own_headers
from varcli.data.columns.timeline import Calendar, is_row_number, read_timeline
from varcli.data.columns.wide import WideReader
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import quoted
from varcli.data.series.column import DatedColumn
from varcli.errors import InputError
from varcli.notices import fact


def read_columns(table: Table, stem: str, config: DataConfig, log: DecisionLog) -> list[DatedColumn]:
    """Every column of numbers in a table, with its dates.

    `stem` names a series that has no name of its own.
    """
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
            suggest_realized(series[0].values, others, log)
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
    shared = table, calendar, zoned, number_reader(table, columns, config, log), side, config, log
    shape = LongReader(*shared) if groups.any() else WideReader(*shared)
    if isinstance(shape, LongReader):
        found = shape.read([column for column in columns if column.position not in side], labels, groups)
    else:
        subject = labels[0].names[0] if labels else table.heading.subject
        found = shape.read(columns, subject, stem, identified=bool(labels))
    if not calendar.direction:
        shape.report_repeats(groups)
    if calendar.direction < 1 and not groups.any():
        steps = np.sign(np.diff(calendar.slots))
        order = "newest first" if (steps <= 0).all() else "" if (steps >= 0).all() else "not in date order"
        if order:
            log.decide("order", "sorted by date", f"the rows are {order}")
    return found


def _refuse_undated_groups(table: Table, aside: list[Column]) -> None:
    for column in filter(is_label, aside):
        if 1 < len(Labels.of(column).names) <= len(table.lines) / 2:
            raise InputError(
                f"{table.origin} names several series in column {quoted(column.name)}, but has no dates.",
                f"Set {option('date_column')}, or give each series a column of its own.",
            )


def _distinct(dated_columns: list[DatedColumn], origin: str, log: DecisionLog) -> list[DatedColumn]:
    """The columns, numbered where they share a name. A series keeps the plain name before a mere field."""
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
