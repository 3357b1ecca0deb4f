"""Which column, if any, dates the rows of a statement. A date of purchase or expiry dates none."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from varcli.arrays import Dates, Ints
from varcli.config.data import DataConfig
from varcli.data.cells.dates import Times
from varcli.data.cells.stamps import DAY, read_stamp
from varcli.data.cells.table import Column, Table
from varcli.data.cells.vocabulary import fold, is_date_word, is_label_word
from varcli.data.columns.body import date_columns
from varcli.data.columns.identifiers import Labels
from varcli.data.columns.timeline import Calendar, read_timeline
from varcli.data.decisions import DecisionLog
from varcli.notices import note
from varcli.portfolio.statements.columns import Columns
from varcli.portfolio.statements.vocabulary import is_header
from varcli.startup import pc

_DATE_HEADER = re.compile("(?<!to)date$|datum$")
_DETAIL = re.compile(
    "matur|expir|accru|purchas|kauf|acqui|bought|open|entry|issue|coupon|call|incep|holdingp"
)
# These date a history too, as a column with blanks may. Both are a detail only if no asset comes twice.
_DOUBTFUL = re.compile("pric|quot|last|updat|modif|settle|^ex|div|earn|pay|record|next")


def _is_sparse_dates(column: Column, config: DataConfig) -> bool:
    """The reader of data takes no column for the dates if most of it is blank."""
    filled = column.filled()
    if filled.all() or not filled[0]:
        return False
    stamps = [read_stamp(column.cell(row), config.date_format) for row in np.flatnonzero(filled)[:2]]
    return all(stamp and (is_date_word(column.label) or not stamp.numeric) for stamp in stamps)


def _is_numeric_dates(column: Column) -> bool:
    """20240628, or a spreadsheet's day number, under a header such as ReportDate."""
    return bool(
        _DATE_HEADER.search(fold(column.label)) and re.fullmatch(r"[34]\d{4}|20\d{6}", column.cell(0))
    )


def with_dates(table: Table, config: DataConfig) -> Table:
    """With some column of dates as its key, if it has one. Amounts and tickers may only look like dates."""
    key = table.key or next((c for c in table.columns if _is_sparse_dates(c, config)), None)
    amounts = ("quantity", "weight", "price", "value", "strike", "sensitivity", "account")
    other = key and (is_label_word(key.label) or any(is_header(key.label, one) for one in amounts))
    return replace(table, key=None if other else key)


def row_dates(columns: Columns, trades: bool) -> Column | None:
    """The column that says when each row was held, or traded."""
    assert columns.asset is not None
    assets, table = columns.labels(columns.asset), columns.table
    codes = assets.codes[assets.column.filled()]
    once = len(np.unique(codes)) == len(codes)
    found = date_columns(table, columns.config)
    found += [column for column in table.columns if column not in found and _is_numeric_dates(column)]
    for column in sorted(found, key=lambda c: ("settle" in fold(c.label), c is not table.key)):
        label = fold(column.label)
        if is_header(column.label, "expiry") or (_DETAIL.search(label) and not trades):
            continue
        blanks = (
            ~column.filled() & assets.column.filled() & ~np.isnan(columns.values(columns.quantity))
        ).any()
        doubtful = (_DOUBTFUL.search(label) or blanks) and once and not trades
        if not (doubtful and len(set(columns.labels(column).names) - {""}) > 1):
            return column
    return None


def times_of(table: Table, key: Column, rows: Ints, config: DataConfig, log: DecisionLog) -> Times:
    """Of these rows. A pivot table, or a merged cell, gives a date only beside its first asset."""
    dated = key.filled()
    above = np.maximum.accumulate(np.where(dated, np.arange(len(dated)), 0))
    if lacking := int(np.count_nonzero(~dated[rows] & dated[above[rows]])):
        words = "takes the date from above for {rows:# row} without one"
        log.add(note("dated_from_above", words, rows=lacking))
    filled = key.take(above) if lacking else key
    if filled.text is not None:  # booked on one day, as of another
        filled = replace(filled, text=pc.replace_substring_regex(filled.text, "^.* as of ", ""))
    table = replace(table, key=filled, columns=[filled if c is key else c for c in table.columns])
    times = read_timeline(table.take(rows), config, log)[0]
    assert times is not None
    return times


def calendar_of(times: Times, assets: Ints | None = None) -> tuple[Calendar, Dates | None]:
    """The times of a statement's rows, and the same in UTC if they have offsets.

    Where each row is one of `assets`, a day's rows are one book, as of the last, unless an asset repeats.
    """
    (days, clock), local, utc = np.divmod(times.local, DAY), times.local, times.utc
    if not clock.any():
        return Calendar.of(days.astype("datetime64[D]")), None
    if assets is not None:
        order = np.lexsort((local, assets))
        again = (np.diff(assets[order]) == 0) & (np.diff(days[order]) == 0) & (np.diff(local[order]) != 0)
        by_time = np.argsort(local)
        last = by_time[days[by_time].searchsorted(days, "right") - 1]
        rows = np.where(np.isin(days, days[order][1:][again]), np.arange(len(days)), last)
        local, utc = local[rows], None if utc is None else utc[rows]
    unit = "datetime64[us]" if (local % 1_000_000).any() else "datetime64[s]"
    calendar = Calendar.of(local.astype("datetime64[us]").astype(unit))
    return calendar, None if utc is None else calendar.stamps(utc.astype("datetime64[us]"))


def distinct_dates(labels: Labels, config: DataConfig) -> list[str]:
    """The first two, as written, without the footers that stand in the same column."""
    return list(islice((name for name in labels.names if read_stamp(name, config.date_format)), 2))
