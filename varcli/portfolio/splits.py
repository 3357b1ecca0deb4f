"""Splits are neither a loss nor a purchase: earlier quantities and prices are restated in today's shares."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.data.dataset import Dataset, DatedColumn
from varcli.data.series.returns import when
from varcli.notices import Notice, fact, note, warning
from varcli.portfolio.instruments import Statement
from varcli.portfolio.market import Market, Split

_WHOLE = np.array([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100.0])
_RATIOS = np.concatenate((_WHOLE, 1 / _WHOLE, [1.5]))
_LEAST_JUMP = math.log(1.4)
_MOST_LARGE_TRADES = 2
_LAG = 3  # rows by which a record of a split may miss the day on which the price fell


class _Prices:
    """One asset's prices, as they are restated."""

    def __init__(self, column: DatedColumn) -> None:
        self.column, self.rows = column, np.flatnonzero(column.closes() > 0)
        self.days: Dates = column.dates[self.rows].astype("datetime64[D]")
        self.closes, self.values = column.closes()[self.rows], column.values[self.rows]
        self.changed = False

    def shown_by_adjustment(self) -> list[Split]:
        """Where the close jumps, and the adjusted close does not."""
        steps = -np.diff(np.log(self.closes / self.values))
        rows = np.flatnonzero(np.abs(steps) > _LEAST_JUMP)
        ratios = np.exp(steps[rows])
        ratios = np.where(np.isclose(ratios, _nearest(ratios), rtol=0.02), _nearest(ratios), ratios)
        return list(map(Split, self.days[rows + 1], ratios.tolist()))

    def jump(self, first: np.datetime64, last: np.datetime64, ratio: float, tolerance: float) -> int | None:
        """The row from one day to the other on which the close was divided by about this ratio."""
        lag = _LAG * (abs(math.log(ratio)) > _LEAST_JUMP)
        start = max(int(self.days.searchsorted(first)) - lag, 1)
        gaps = np.abs(
            np.diff(np.log(self.closes[start - 1 : self.days.searchsorted(last) + lag + 1])) + math.log(ratio)
        )
        return start + int(gaps.argmin()) if len(gaps) and gaps.min() < tolerance else None

    def restate(self, row: int, ratio: float) -> None:
        move = math.log(self.values[row] / self.values[row - 1])
        self.values[:row] /= ratio if abs(move + math.log(ratio)) < abs(move) else 1.0
        self.closes[:row] /= ratio
        self.changed = True

    def restated(self) -> DatedColumn:
        values, closes = self.column.values.copy(), self.column.closes().copy()
        values[self.rows], closes[self.rows] = self.values, self.closes
        bars = self.column.intraday
        return replace(
            self.column, values=values, intraday=bars | {"closes": closes} if "closes" in bars else bars
        )


def _said(name: str, ratio: float, day: np.datetime64) -> str:
    return f"{name} {f'{ratio:.4g} for 1' if ratio > 1 else f'1 for {1 / ratio:.4g}'} {when(day)}"


def with_splits(statement: Statement, dataset: Dataset, market: Market) -> tuple[Statement, Dataset]:
    """Trades, which must be restated one by one, are then added up to holdings."""
    trades, restated = market.config.trades is not None, {}
    sizes, notices = statement.sizes.copy(), list[Notice]()
    days = None if statement.dates is None else statement.dates.astype("datetime64[D]")
    for one, own in zip(statement.instruments, sizes.T, strict=True):
        column, given = dataset.columns.get(one.column), market.splits.get(one.column, [])
        share_days = days if market.config.in_money and one.type == "asset" and not one.by_value else None
        prices = None
        if column and column.kind == "prices" and column.dates.dtype.kind == "M":
            prices = (
                _Prices(column) if given or share_days is not None or "closes" in column.intraday else None
            )
        if prices:
            notices += _apply(one.name, given or prices.shown_by_adjustment(), own, share_days, prices)
        if trades:
            own[:] = _held_after(own)
        if prices and share_days is not None:
            notices += _recognise(one.name, own, share_days, prices, trades)
        if prices and prices.changed:
            restated[one.column] = prices.restated()
    dataset = replace(dataset, columns={**dataset.columns, **restated}) if restated else dataset
    return replace(statement, sizes=sizes).noting(*notices), dataset


def _apply(
    name: str, splits: list[Split], sizes: Floats, days: Dates | None, prices: _Prices
) -> list[Notice]:
    """Restates, in place, the sizes before each split, and the prices if they show it."""
    notices = []
    for day, ratio in splits:
        if len(prices.days) and day <= prices.days[-1]:
            if (row := prices.jump(day, day, ratio, abs(math.log(ratio)) / 2)) is not None:
                prices.restate(row, ratio)
            sizes[: 0 if days is None else days.searchsorted(day)] *= ratio
            notices.append(
                fact("split_applied", "allows for splits: {splits}", splits=[_said(name, ratio, day)])
            )
        elif prices.column.continues:
            words = "takes the prices as not adjusted for splits after --end: {splits}"
            notices.append(warning("later_split", words, splits=[_said(name, ratio, day)]))
    return notices


def _nearest(growth: Floats) -> Floats:
    return np.asarray(_RATIOS[np.abs(np.log(growth[:, None] / _RATIOS)).argmin(axis=1)])


def _held_after(trades: Floats) -> Floats:
    """Fractions of a share that cancel must leave nothing."""
    held = np.cumsum(trades)
    return np.where(np.abs(held) < 1e-9 * np.maximum.accumulate(np.abs(trades)), 0.0, held)


def _recognise(name: str, sizes: Floats, days: Dates, prices: _Prices, trades: bool) -> list[Notice]:
    """Restates, in place, where the quantity jumps by a split's ratio and the price by its inverse."""
    growth = sizes[1:] / np.where(sizes[:-1] == 0, np.nan, sizes[:-1])
    rows = np.flatnonzero((growth > 1.4) | ((growth > 0) & (growth < 1 / 1.4)))
    ratios = _nearest(growth[rows])
    # A fraction of a new share is paid in cash.
    exact = np.abs(sizes[rows + 1] - ratios * sizes[rows]) < np.minimum(1.0, 0.02 * np.abs(sizes[rows + 1]))
    # Where a position is often traded by as much, some trades have a split's ratio by chance.
    unusual = not trades and np.count_nonzero(~exact) <= _MOST_LARGE_TRADES
    notices, doubtful = [], []
    for row, ratio in zip(rows[exact].tolist(), ratios[exact].tolist(), strict=True):
        if (
            at := prices.jump(days[row], days[row + 1], ratio, min(0.15, abs(math.log(ratio)) / 5))
        ) is not None:
            prices.restate(at, ratio)
            sizes[: row + 1] *= ratio
            words = "takes it for a split that quantity and price jump together: {splits}"
            notices.append(note("split_applied", words, splits=[_said(name, ratio, prices.days[at])]))
        elif ratio != 1.5 and unusual and len(prices.days) and days[row + 1] <= prices.days[-1]:
            doubtful.append(f"{name} (x {ratio:.4g} {when(days[row + 1])})")
    words = (
        "a quantity that jumps by a split's ratio is taken as a trade; give --splits if it is none: {assets}"
    )
    return notices + [warning("possible_split", words, assets=doubtful[-1:])] * bool(doubtful)
