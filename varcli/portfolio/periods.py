"""A book's own rows: prices carried over holidays, and weeks or months, as the data's settings ask."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.data.dataset import Dataset
from varcli.data.series.calendar import TradingCalendar, period_numbers, run_starts
from varcli.data.series.frequency import aggregated, start_row, unfinished_note
from varcli.data.series.returns import QUOTED
from varcli.notices import Notice, note, warning
from varcli.portfolio.factors import Factor


@dataclass(frozen=True)
class BookRows:
    dates: Dates  # (R,) a week or month has the last date on which something held over it traded
    rows: Ints  # (R,) the data's last row in each
    values: Floats  # (F, R)
    held: Bools  # (F, R) over the period that would begin there
    traded: Bools  # (F, R) the market gave the value: it is not a constant, carried, or after a total loss
    calendars: list[TradingCalendar]  # (F,) of the days on which each traded
    first: int = 0  # the first row on which a period may end, under `start`
    notices: tuple[Notice, ...] = ()


def book_rows(factors: Sequence[Factor], dataset: Dataset, held: Bools) -> BookRows:
    config, dates = dataset.config, dataset.dates
    values = np.array([factor.values for factor in factors])
    traded = ~np.isnan(values)
    for index, factor in enumerate(factors):
        if not factor.column:
            traded[index] = False
        elif factor.ruin is not None:
            traded[index, factor.ruin + 1 :] = False
    if not traded.any():  # a book of constants has no dates but the data's
        traded = ~np.isnan(values)
    calendars = [TradingCalendar(dates if own.all() else dates[own]) for own in traded]
    found = BookRows(dates, np.arange(len(dates)), values, held, traded, calendars)

    own = np.flatnonzero((traded & held).any(axis=0))
    if config.holidays == "carry":
        found = _carried(found, factors, dataset)
    if config.frequency in ("weekly", "monthly") and len(own):
        found = _by_period(found, factors, dataset, int(own[-1]))
    if not found.notices or found.notices[-1].kind != "unfinished":
        columns = (dataset.columns[factor.column] for factor in _held_at(factors, held, -1))
        cut = {column.unfinished for column in columns if column.unfinished is not None}
        found = replace(
            found, notices=(*found.notices, *(unfinished_note("daily", day) for day in sorted(cut)))
        )
    if dataset.first_row:
        changes = not any(factor.kind in QUOTED for factor in _held_at(factors, held, dataset.first_row))
        later = own[start_row(dates[own], config, changes) :]
        found = replace(found, first=int(found.rows.searchsorted(later[0] if len(later) else len(dates))))
    return found


def _held_at(factors: Sequence[Factor], held: Bools, row: int) -> list[Factor]:
    return [factor for factor, used in zip(factors, held[:, row], strict=True) if used and factor.column]


def _carried(book: BookRows, factors: Sequence[Factor], dataset: Dataset) -> BookRows:
    """A missing price is the last one, and a missing return is 0, for up to `max_gap` of the book's dates."""
    active = book.traded & book.held
    # A day on which only currencies trade is the book's only if it holds nothing else.
    assets = np.array([factor.role not in ("rate", "volatility") for factor in factors])[:, None]
    markets = book.traded.any(axis=1, keepdims=True)
    open_days = np.where((book.held & assets & markets).any(axis=0), active & assets, active).any(axis=0)
    count, values, carried = np.cumsum(open_days), book.values.copy(), {}
    for index, factor in enumerate(factors):
        present = ~np.isnan(values[index])
        latest = np.maximum.accumulate(np.where(present, book.rows, -1))
        fill = open_days & ~present & (latest >= 0) & (count - count[latest] <= dataset.max_gap)
        values[index, fill] = values[index, latest[fill]] if factor.kind in QUOTED else 0.0
        if used := np.count_nonzero((fill & book.held[index])[dataset.first_row :]):
            carried[factor.name] = int(used)
    words = "carries {values:# value} over days on which another holding trades, for {assets}"
    most = sorted(carried, key=lambda name: -carried[name])
    notices = (note("carried", words, values=sum(carried.values()), assets=most),) if carried else ()
    return replace(book, values=values, notices=notices)


def _by_period(book: BookRows, factors: Sequence[Factor], dataset: Dataset, last_row: int) -> BookRows:
    """Each factor's own week or month, so that assets which close on different days still align."""
    config = dataset.config
    numbers = period_numbers(book.dates, config.frequency)
    starts = run_starts(numbers)
    ends = np.append(starts[1:], len(numbers)) - 1
    period_of = np.cumsum(np.diff(numbers, prepend=numbers[0]) > 0)
    values = np.full((len(factors), len(starts)), np.nan)
    for index, factor in enumerate(factors):
        known = np.flatnonzero(~np.isnan(book.values[index]))
        runs = run_starts(numbers[known])
        values[index, period_of[known[runs]]] = aggregated(book.values[index, known], runs, factor.kind)

    closes = np.maximum.reduceat(np.where(book.traded, book.rows, -1), starts, axis=1)
    held, traded = book.held[:, ends], closes >= 0
    over = np.hstack((held[:, :1], held[:, :-1]))
    last_rows = ends
    for among in (traded, np.logical_or.accumulate(held, axis=1), over):
        latest = np.where(among, closes, -1).max(axis=0)
        last_rows = np.where(latest >= 0, latest, last_rows)
    dates = book.dates[last_rows]

    count, notices, last = len(starts), [], int(period_of[last_row])
    needed = np.flatnonzero((over | held)[:, last] & traded[:, last]).tolist()
    goes_on = any(dataset.columns[factor.column].continues for factor in _held_at(factors, held, last))
    today = np.datetime64(config.end) if goes_on else book.dates[last_row]
    if not all(book.calendars[index].finishes(str(config.frequency), today) for index in needed):
        values[:, last], traded[:, last] = np.nan, False
        count -= last == count - 1
        notices.append(unfinished_note(config.frequency, book.dates[last_row]))

    stale = []
    for index, factor in enumerate(factors):
        used = np.flatnonzero(traded[index] & over[index] & (ends >= dataset.first_row))
        own = book.dates[closes[index, used]]
        old = book.calendars[index].exceeds(own, dates[used], config.max_gap) & (factor.ruin is None)
        # Where prices stop while the asset is held, its last period is not complete.
        if old[-1:].any() and held[index, -1] and own[-1] == book.calendars[index].dates[-1]:
            values[index, used[-1]], traded[index, used[-1]], old[-1] = np.nan, False, False
        stale += [f"{factor.name} on {day}" for day in own[old]]
    if stale:
        words = "a period ends on a value that is over {max_gap} rows old: {found}"
        notices.insert(0, warning("old_closes", words, max_gap=config.max_gap, found=stale))
    return replace(
        book,
        dates=dates[:count],
        rows=ends[:count],
        values=values[:, :count],
        held=held[:, :count],
        traded=traded[:, :count],
        notices=(*book.notices, *notices),
    )
