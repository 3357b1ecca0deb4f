"""What a portfolio holds on each date: weights or quantities, matched to the data and its calendar."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.data.dataset import Dataset, Source
from varcli.data.names import loose
from varcli.data.series.returns import when
from varcli.errors import CannotRun, InputError, suggest
from varcli.notices import Notice, note, warning
from varcli.portfolio.instruments import Size, Statement, listed_position
from varcli.portfolio.market import Market
from varcli.portfolio.statements.read import read_statement
from varcli.portfolio.statements.split_list import read_splits
from varcli.portfolio.timing import SIZE_NAMES, rows_reached, too_late, undated
from varcli.portfolio.unpriced import without_unpriced

# Thirds typed as 0.333333 are not worth a notice.
_SUM_TOLERANCE = 1e-5
_ROUNDED = 1e-4  # a fund gives each weight to a hundredth of a percent


def read_positions(market: Market, size: Size) -> Statement:
    """The weights, holdings or trades under the data's own names, and then the listed `positions`."""
    config, dataset = market.config, market.dataset
    sources: list[Source] = []
    if config.splits is not None:
        market.splits = read_splits(config.splits, market, sources)
    given = next((one for one in (config.weights, config.holdings, config.trades) if one is not None), None)
    if config.weights == "equal":
        rates = {rate.column for rate in market.rates.values()}
        assets = config.assets or [name for name in dataset.names if name not in rates] or list(rates)
        if len(set(assets)) < len(assets):
            raise InputError(f'"{max(assets, key=assets.count)}" is given twice.', "Keep one of them.")
        given = dict.fromkeys(assets, 1 / len(assets))
    statement = (
        Statement((), np.empty((1, 0)))
        if given is None
        else _dated(read_statement(given, size, market), size, dataset)
    )
    listed = []
    for one, amount in map(listed_position, config.positions):
        column = one.column and (market.spelling(one.column) or dataset.resolve(one.column))
        listed.append((replace(one, column=column), amount))
    statement = statement.with_positions(listed)
    if config.trades is not None and listed:  # beside trades, they are bought on the first date
        statement.sizes[1:, -len(listed) :] = 0.0
    if len(set(names := statement.names)) < len(names):
        twice = max(names, key=names.count)
        raise InputError(f'two positions are both called "{twice}".', "Merge them, or give each a label.")
    for key, given_for in (("multipliers", config.multipliers), ("types", config.types)):
        for name in given_for:
            if not market.has(name) and loose(name) not in map(loose, names):
                raise InputError(f'{key} names "{name}", which is no position.', suggest(name, names))
    reached = statement.sizes[: rows_reached(statement, dataset)]
    if not reached.any() and not listed:
        raise InputError(f"every {size} is zero.", f"Give at least one asset a {size}.")
    statement = without_unpriced(statement, np.asarray(reached.any(axis=0)).tolist(), market)
    return replace(statement, sources=(*statement.sources, *sources))


def _dated(statement: Statement, size: Size, dataset: Dataset) -> Statement:
    timed = dataset.dates.dtype.kind == "M"
    if statement.snapshot and (
        statement.dates is None or not timed or statement.dates[0] >= dataset.dates[-1]
    ):
        statement = undated(statement, size)
    if statement.dates is not None and not timed:
        raise InputError(
            f"dated {SIZE_NAMES[size]} need dated returns.",
            f"Add dates to the data, or use fixed {SIZE_NAMES[size]}.",
        )
    if not rows_reached(statement, dataset):
        raise too_late(statement, size)
    return statement


def without_base_cash(statement: Statement, rate_keys: Sequence[str]) -> Statement:
    """What the weights leave of 1 is cash in the base currency already, so that needs no position."""
    cash = [one.type == "cash" and not key for one, key in zip(statement.instruments, rate_keys, strict=True)]
    if not any(cash) or all(cash):
        return statement
    left_out = ((statement.instruments[place], statement.sizes[-1, place]) for place in np.flatnonzero(cash))
    rest = statement.keeping([place for place, is_cash in enumerate(cash) if not is_cash])
    return replace(rest, left_out=(*rest.left_out, *left_out), cash=statement.sizes[:, cash].sum(axis=1))


def sum_notes(statement: Statement, used: Ints) -> list[Notice]:
    funded = [one.type != "future" for one in statement.instruments]
    sums = statement.sizes[:, funded].sum(axis=1) + statement.cash
    tolerance = _ROUNDED * len(funded) ** 0.5 if statement.sources else _SUM_TOLERANCE
    odd = [row for row in np.unique(np.maximum(used, 0)) if abs(sums[row] - 1) > tolerance]
    if not odd:
        return []
    place = "" if statement.dates is None else f" {when(statement.dates[odd[0]])}"
    more = f" (and on {len(odd) - 1} more dates)" if len(odd) > 1 else ""
    hint = " (60% is 0.6, and money goes in value)" * bool(abs(sums[odd[0]]) > 20)
    words = "the weights sum to {total:g}{place}, not 1, and are used as given" + hint
    # Longs and shorts are often meant to net to something else; longs alone more likely lack a row.
    level = note if (statement.sizes < 0).any() and not hint else warning
    return [level("weight_sum", words, total=round(sums[odd[0]], 9), place=place + more)]


def drifted(targets: Floats, rows: Ints, returns: Floats, dates: Dates) -> Floats:
    """(n + 1, assets) buy-and-hold weights, from the `targets` of each origin and their `rows`."""
    weights, start = targets.copy(), int(np.count_nonzero(rows < 0))
    trades = [start, *(np.flatnonzero(np.diff(rows[start:])) + start + 1), len(rows)]
    for first, stop in itertools.pairwise(trades):
        values = weights[first] * np.cumprod(1 + returns[first : stop - 1], axis=0)
        worth = 1 - weights[first].sum() + values.sum(axis=1)
        empty = ~values.any(axis=1)
        if (ruined := (worth <= 0) & ~empty).any():
            ruin = dates[first + int(ruined.argmax())]
            raise CannotRun(f"it loses all its worth {when(ruin)}.", "Rebalance it, or end the data earlier.")
        weights[first + 1 : stop] = values / np.where(empty, 1.0, worth)[:, None]
    return weights
