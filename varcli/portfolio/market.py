"""What the data and the config know about the names in a statement: spelling, prices and exchange rates."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.config.portfolio import PortfolioConfig
from varcli.data.dataset import Dataset
from varcli.data.names import loose
from varcli.portfolio.factors import rate_factor
from varcli.portfolio.instruments import MINOR_UNITS
from varcli.portfolio.labels import currency_code

T = TypeVar("T")

_YEAR, _MONTH, _WEEK = 250, 20, 5  # rows
_BRACKETED = re.compile(r"(?i)^(?!.*cash).*[a-z].* \(([A-Z0-9.]{1,12})\)$")
_LEAST_MOVE = math.log(1.15)


class PriceRange(NamedTuple):
    """An asset's price in the data, and how far a price move could have taken a statement's from it."""

    close: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def holds(self, price: float) -> bool:
        return self.low <= price <= self.high


class Split(NamedTuple):
    day: np.datetime64  # the first on which the new shares trade
    ratio: float  # new shares for each old one


def setting(given: Mapping[str, T], *names: str) -> T | None:
    """What a mapping of the config says under the first of these names that it has."""
    found = {loose(key): value for key, value in given.items()}
    return next((found[key] for key in map(loose, names) if key in found), None) if found else None


class Market:
    def __init__(self, config: PortfolioConfig, dataset: Dataset) -> None:
        self.config, self.dataset = config, dataset
        texts = (text for column in dataset.columns.values() for text in (column.name, column.label) if text)
        self._known = set(map(loose, texts))
        self._proxied = {loose(name): name for name in config.proxy}
        self.splits: dict[str, list[Split]] = {}
        self.rates = {
            currency_code(code): rate_factor(dataset, code, quote) for code, quote in config.rates.items()
        }

    def _bare(self, cell: str) -> str:
        """Without the stars of a footnote; or the ticker in brackets after a name."""
        bracketed = cell.endswith(")") and _BRACKETED.search(cell[-100:])
        for text in (cell, cell.rstrip("*"), bracketed[1] if bracketed else ""):
            if text and (loose(text) in self._known or loose(text) in self._proxied):
                return text
        return ""

    def has(self, cell: str) -> bool:
        """Whether the cell names a series of the data, or an asset with a proxy."""
        return cell in self.dataset.columns or bool(self._bare(cell))

    def spelling(self, cell: str) -> str:
        """The name that the data, or else `proxy`, has for it; empty if neither has one."""
        if cell in self.dataset.columns:
            return cell
        text = self._bare(cell)
        return (
            self.dataset.resolve(text) if loose(text) in self._known else self._proxied.get(loose(text), "")
        )

    def closes(self, cell: str) -> tuple[Dates, Floats]:
        """The asset's closes above zero; none if the data has returns, or nothing."""
        column = self.dataset.columns.get(self.spelling(cell))
        if column is None or column.kind != "prices" or column.error:
            return self.dataset.dates[:0], np.empty(0)
        values = column.closes()
        return column.dates[values > 0], values[values > 0]

    def last_price(self, cell: str) -> float:
        values = self.closes(cell)[1]
        return float(values[-1]) if len(values) else math.nan

    def price_range(self, name: str, date: np.datetime64 | None) -> PriceRange:
        """Around `date`, or over the last year without one, widened by three monthly standard deviations."""
        dates, values = self.closes(name)
        if len(values) < 2:
            return PriceRange()
        row, first = len(values) - 1, len(values) - _YEAR
        if date is not None and dates.dtype.kind == "M":
            row = max(int(np.searchsorted(dates.astype("datetime64[D]"), date, side="right")) - 1, 0)
            first = row - _WEEK
        near = values[max(first, 0) : row + 1 + _WEEK]
        year = values[max(row - _YEAR, 0) : row + 2]
        typical = float(np.abs(np.log(year[1:] / year[:-1])).sum()) / (len(year) - 1)
        # From the mean absolute move, which a split inflates far less than the mean square.
        width = math.exp(max(_LEAST_MOVE, 3 * 1.25 * typical * math.sqrt(_MONTH)))
        # A statement from before a split has the old price, and the data may have either.
        later = math.prod(
            ratio for day, ratio in self.splits.get(name, ()) if date is not None and day > date
        )
        low, high = float(near.min()) * min(later, 1) / width, float(near.max()) * max(later, 1) * width
        return PriceRange(float(values[row]), low, high)

    def is_rated(self, currency: str) -> bool:
        return currency in self.rates or MINOR_UNITS.get(currency) in self.rates

    def rate(self, currency: str) -> float:
        """The latest, in the base currency per major unit; 1 for a currency without a rate."""
        factor = self.rates.get(MINOR_UNITS.get(currency, currency))
        if factor is None or factor.kind != "prices":
            return 1.0
        known = factor.values[~np.isnan(factor.values)]
        return float(known[-1]) if len(known) else 1.0
