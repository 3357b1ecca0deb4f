"""A table with a column for each asset, and a row for each date."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.config.data import DataConfig
from varcli.data.cells.numerals import number_reader
from varcli.data.cells.table import Column, Table
from varcli.data.columns.body import data_rows
from varcli.data.columns.timeline import is_row_number, read_timeline
from varcli.data.decisions import DecisionLog
from varcli.data.series.returns import when
from varcli.errors import InputError
from varcli.portfolio.instruments import Size, Statement
from varcli.portfolio.market import Market
from varcli.portfolio.statements.columns import Columns, as_counted, is_text
from varcli.portfolio.statements.dating import calendar_of
from varcli.portfolio.statements.vocabulary import TOTAL


def read_wide(whole: Table, size: Size, market: Market, config: DataConfig) -> Statement:
    """Its instruments have only their names."""
    log = DecisionLog()
    table = data_rows(whole, config, log)
    times, columns = read_timeline(table, config, log)
    calendar, instants = calendar_of(times) if times else (None, None)
    dates = None if calendar is None else calendar.dates[calendar.slots]

    def is_asset(column: Column) -> bool:
        blank = not (any(column.header) or column.filled().any())
        return not (
            blank
            or is_text(column, np.arange(len(table.lines)))
            or TOTAL.fullmatch(column.name)
            or is_row_number(column, table)
        )

    columns = [as_counted(column) for column in columns if market.has(column.name) or is_asset(column)]
    if not columns or (dates is None and len(table.lines) > 1):
        raise Columns(table, size, market, config).unclear()
    reader, sizes = number_reader(table, columns, config, log), np.empty((len(table.lines), len(columns)))
    for place, column in enumerate(columns):
        if (numbers := reader.read(column)).bad is not None:
            raise reader.error(column, int(numbers.bad[0]))
        sizes[:, place] = numbers.values / (100 if numbers.percent and size == "weight" else 1)
    order = np.arange(len(sizes)) if dates is None else np.argsort(dates, kind="stable")
    # A blank could mean "as before" or "none". After none, the two agree.
    for before, row in zip([None, *order[:-1]], order, strict=True) if np.isnan(sizes).any() else ():
        sizes[row, np.isnan(sizes[row]) & (dates is not None if before is None else sizes[before] == 0)] = 0.0
    if not np.isfinite(sizes).all():
        row, place = np.argwhere(~np.isfinite(sizes))[0]
        date = "" if dates is None else f" {when(dates[row])}"
        message = f'{table.place(row)}: "{columns[place].name}" has no {size}{date}.'
        raise InputError(message, "Write 0 for an asset that is not held.")
    names = tuple(column.name for column in columns)
    if calendar is None or dates is None:
        return Statement.of(names, sizes).noting(*log.notices)
    ordered = np.empty((len(calendar.dates), len(columns)))
    ordered[calendar.slots] = sizes
    if (clash := (ordered[calendar.slots] != sizes).any(axis=1)).any():
        row = int(clash.argmax())
        message = f"{table.place(row)}: {dates[row]} comes again further down, with other values."
        raise InputError(message, "Keep one of the rows.")
    return replace(Statement.of(names, ordered, calendar.dates), instants=instants).noting(*log.notices)
