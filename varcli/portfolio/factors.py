"""The columns of the data as risk factors: prices, exchange rates, yields and volatilities."""

from __future__ import annotations

import math
import re
from typing import Literal, NamedTuple

import numpy as np

from varcli.arrays import Floats
from varcli.config.portfolio import Quoted
from varcli.config.values import to_number
from varcli.data.dataset import Dataset, SourceKind
from varcli.data.series.returns import when
from varcli.errors import CannotRun, InputError
from varcli.models.books.book import FactorRole

_MOST_PERCENT = 50  # a yield or a spread that is usually higher is in basis points
_BASIS_POINTS = re.compile(r"(?i)(?<![a-z])bps?$|\(bps?\)")


class Factor(NamedTuple):
    name: str  # the column, or the currency of an exchange rate
    kind: SourceKind
    values: Floats  # (rows,) on the data's calendar
    role: FactorRole
    column: str = ""  # empty for a constant
    inverse: bool = False  # the values are 1 / column
    units: Quoted = "auto"  # of a yield or a volatility
    signed: bool = False  # a price that goes below zero
    ruin: int | None = None  # the row at which it falls to zero for good


def asset_factor(dataset: Dataset, name: str) -> Factor:
    name = dataset.resolve(name)
    if doubt := dataset.doubt(name):
        raise CannotRun(f"{name}: {doubt}")
    kind, values, ruin = dataset.source_kind(name), dataset.column(name), None
    if kind in ("prices", "returns") and (values == (0 if kind == "prices" else -1)).any():
        moving = np.flatnonzero(np.nan_to_num(values) != 0)
        last = int(moving[-1]) if len(moving) else len(values)
        if kind == "returns":
            ruin = last if values[last] == -1 else None
        elif len(zeros := np.flatnonzero(values[last:] == 0)) and values[last] > 0:
            ruin = last + int(zeros[0])
        if ruin is not None:
            values[ruin + 1 :] = 0.0
    return Factor(name, kind, values, "change" if kind in ("pnl", "levels") else "return", name, ruin=ruin)


def cash_factor(dataset: Dataset, name: str) -> Factor:
    return Factor(name, "returns", np.zeros(len(dataset.dates)), "cash")


def rate_factor(dataset: Dataset, currency: str, quote: str) -> Factor:
    """Base currency per unit of `currency`. `quote` is a column, 1/column or a number."""
    if quote not in dataset.columns and math.isfinite(fixed := to_number(quote)):
        if fixed <= 0:
            raise InputError(f"the rate of {currency} is {quote}.", "Give a number above zero, or a column.")
        return Factor(currency, "prices", np.full(len(dataset.dates), fixed), "rate")
    numerator, slash, rest = quote.partition("/")
    inverse = bool(slash) and numerator.strip() == "1" and quote not in dataset.columns
    column = dataset.resolve(rest.strip() if inverse else quote)
    kind = dataset.source_kind(column)
    if kind in ("returns", "log_returns") and not dataset.columns[column].level:
        values = dataset.column(column)
        if inverse:
            values = -values if kind == "log_returns" else -values / (1 + values)
        return Factor(currency, kind, values, "rate", column, inverse)
    values = dataset.quotes(column)
    if (row := _first_fault(values, 0.0, dataset)) is not None:
        message = f'the exchange rate "{column}" is {values[row]:g} {when(dataset.dates[row])}.'
        raise CannotRun(message, "Fix the cell, or list it under --missing-values (data.missing_values).")
    return Factor(currency, "prices", 1 / values if inverse else values, "rate", column, inverse)


def _first_fault(values: Floats, lowest: float, dataset: Dataset) -> int | None:
    """The first row from `start` on that is not above `lowest`. Earlier ones become missing, in place."""
    faults = np.flatnonzero(values <= lowest)
    values[faults[faults < dataset.first_row]] = np.nan
    return next((int(row) for row in faults if row >= dataset.first_row), None)


def quoted_factor(dataset: Dataset, name: str, units: Quoted, role: Literal["yield", "volatility"]) -> Factor:
    """As fractions, and a volatility as its logarithm, so that no scenario makes it negative."""
    name = dataset.resolve(name)
    values = dataset.quotes(name)
    known = np.abs(values[~np.isnan(values)])
    if dataset.columns[name].marked and units != "bp":
        units = "percent"
    elif units == "auto" and len(known):
        typical = float(known.max() if role == "yield" else np.median(known))
        # 0.2 could be a yield of 20% or of 0.2%; no volatility is 0.2%.
        if role == "yield" and (np.median(known) > _MOST_PERCENT or _BASIS_POINTS.search(name)):
            units = "bp"
        elif typical > (1 if role == "yield" else 3):
            units = "percent"
        elif role == "volatility" and typical < 1:
            units = "fraction"
        else:
            message = f'cannot tell whether the {role} "{name}" is in percent.'
            raise InputError(
                message, "Give the position units: percent, fraction or bp; in a file, as a column."
            )
    values = values / {"percent": 100, "bp": 1e4}.get(units, 1)
    lowest = 0.0 if role == "volatility" else -0.2
    if (row := _first_fault(values, lowest, dataset)) is not None:
        message = f'the {role} "{name}" is {values[row]:.2%} {when(dataset.dates[row])}.'
        raise CannotRun(
            message, "Fix the cell or the position's units, or list it under data.missing_values."
        )
    return Factor(name, "levels", np.log(values) if role == "volatility" else values, role, name, units=units)


def first_row(factor: Factor) -> int:
    return int(np.argmax(~np.isnan(factor.values)))


def as_levels(factor: Factor) -> Factor:
    """Returns as an index, and P&L as its running total, which start one row before the first."""
    if factor.kind in ("prices", "levels"):
        return factor
    blank, changes = np.isnan(factor.values), np.nan_to_num(factor.values)
    blank[max(first_row(factor) - 1, 0)] &= bool(blank.all())
    if factor.kind == "pnl":
        return factor._replace(kind="levels", values=np.where(blank, np.nan, np.cumsum(changes)))
    index = np.cumprod(1 + changes) if factor.kind == "returns" else np.exp(np.cumsum(changes))
    return factor._replace(kind="prices", values=np.where(blank, np.nan, index))


def with_beta(factor: Factor, beta: float) -> Factor:
    """The factor whose every move is beta times this one's."""
    values, known = factor.values.copy(), ~np.isnan(factor.values)
    if beta == 1 or not known.any():
        return factor
    own = values[known]
    if factor.kind == "prices":
        values[known] = own[0] * np.cumprod(
            np.append(1, np.maximum(1 + beta * (own[1:] / own[:-1] - 1), 1e-6))
        )
    elif factor.kind == "log_returns":
        values[known] = np.log(np.maximum(1 + beta * np.expm1(own), 1e-6))
    else:
        values[known] = beta * own if factor.kind != "levels" else own[0] + beta * (own - own[0])
    return factor._replace(values=values)


def stand_in(dataset: Dataset, column: str, factor: Factor) -> Factor:
    """A column as the proxy of an asset, with moves of the same kind."""
    found = asset_factor(dataset, column)
    if factor.role == "change" and found.kind == "prices":
        return found._replace(kind="levels", role="change")
    if found.role != factor.role:
        message = f'"{found.name}" holds {found.kind}, and cannot stand in for {factor.name}.'
        raise InputError(message, f"Name a column of {factor.kind}.")
    return found
