"""What a portfolio holds on each date: weights or quantities, matched to the data and its calendar."""

from __future__ import annotations

import difflib
import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.config.data import DataConfig
from varcli.config.portfolio import PortfolioConfig, Sizes
from varcli.data.dataset import Dataset
from varcli.data.names import loose
from varcli.data.series.returns import when
from varcli.errors import CannotRun, InputError
from varcli.notices import Notice, note, warning
from varcli.portfolio.factors import rate_factor
from varcli.portfolio.instruments import Instrument, Size, Statement, listed_position
from varcli.portfolio.statements import read_statement
from varcli.portfolio.timing import SIZE_NAMES, rows_reached, too_late, undated
from varcli.words import counted, listing

# Thirds typed as 0.333333 are not worth a notice.
_SUM_TOLERANCE = 1e-5
_MOST_SUGGESTIONS = 50
_CASH = re.compile(r"(?i)\b(cash|money market)\b")


def read_positions(
    config: PortfolioConfig, dataset: Dataset, data: DataConfig, also: Sequence[str] = ()
) -> Statement:
    """The weights or holdings, then the listed `positions`, and then `also` at size 0."""
    given = config.holdings if config.in_money else config.weights
    if given == "equal" and not config.in_money:
        rates = {rate_factor(dataset, code, quote).column for code, quote in config.rates.items()}
        assets = config.assets or [name for name in dataset.names if name not in rates] or list(rates)
        if len(set(assets)) < len(assets):
            raise InputError(f'"{max(assets, key=assets.count)}" is given twice.', "Keep one of them.")
        given = dict.fromkeys(assets, 1 / len(assets))
    statement = Statement((), np.empty((1, 0)))
    if given is not None:
        statement, notices = read_sizes(given, "quantity" if config.in_money else "weight", dataset, data)
        statement = statement.noting(*notices)
    listed = [
        (replace(one, column=one.column and dataset.resolve(one.column)), size)
        for one, size in map(listed_position, config.positions)
    ]
    statement = statement.with_positions(listed)
    if len(set(names := statement.names)) < len(names):
        twice = max(names, key=names.count)
        raise InputError(f'two positions are both called "{twice}".', "Merge them, or give each a label.")
    added = [name for name in dict.fromkeys(map(dataset.resolve, also)) if name not in names]
    return statement.with_positions([(Instrument(name, name), 0.0) for name in added])


def read_sizes(
    given: Sizes, size: Size, dataset: Dataset, data: DataConfig
) -> tuple[Statement, list[Notice]]:
    """The statement under the data's own names, and notes. What is never held needs no data."""
    known = {
        loose(text) for column in dataset.columns.values() for text in (column.name, column.label) if text
    }
    if isinstance(given, dict):
        statement = Statement.of(tuple(given), np.array([list(given.values())]))
    else:
        statement = read_statement(given, size, known, data)
    notes = []
    if statement.snapshot and (
        statement.dates is None or dataset.dates.dtype.kind != "M" or statement.dates[0] >= dataset.dates[-1]
    ):
        statement = undated(statement, size)
    if statement.dates is not None and dataset.dates.dtype.kind != "M":
        raise InputError(
            f"dated {SIZE_NAMES[size]} need dated returns.",
            f"Add dates to the data, or use fixed {SIZE_NAMES[size]}.",
        )
    reached = statement.sizes[: rows_reached(statement, dataset)]
    if not len(reached):
        raise too_late(statement, size)
    held = dict(zip(statement.names, np.asarray(reached.any(axis=0)), strict=True))
    absent = [asset for asset in statement.names if loose(asset) not in known and held[asset]]
    cash = [asset for asset in absent if size == "weight" and _is_cash(asset, statement)]
    if absent := [asset for asset in absent if asset not in cash]:
        raise _no_prices(absent, dataset)
    kept = [index for index, asset in enumerate(statement.names) if loose(asset) in known]
    if not reached[:, kept].any():
        raise InputError(f"every {size} is zero.", f"Give at least one asset a {size}.")
    names = {statement.names[index]: dataset.resolve(statement.names[index]) for index in kept}
    if len(set(spelt := list(names.values()))) < len(kept):
        twice = (
            max(spelt, key=spelt.count) if len(spelt) == len(kept) else max(held, key=statement.names.count)
        )
        raise InputError(f'"{twice}" is given twice.', "Keep one of them.")
    details = {
        header: {names[asset]: text for asset, text in cells.items() if asset in names}
        for header, cells in statement.details.items()
    }
    if cash:
        rows = [asset or "a row without a name" for asset in cash]
        notes.append(note("cash", "{rows}: taken as cash", rows=rows))
    statement = statement.keeping(kept)
    renamed = (replace(one, name=names[one.name], column=names[one.name]) for one in statement.instruments)
    return replace(statement, instruments=tuple(renamed), details=details), notes


def _is_cash(asset: str, statement: Statement) -> bool:
    """By its code or its class. A name must end in the word, as a company's may start with it."""
    texts = {"": asset} | {header: cells.get(asset, "") for header, cells in statement.details.items()}
    for header, text in texts.items():
        words = text.replace("_", " ")
        is_name = re.search("name|company|descr|security$", loose(header))
        if (found := _CASH.search(words)) and (not is_name or found.end() == len(words)):
            return True
    return False


def _no_prices(assets: list[str], dataset: Dataset) -> InputError:
    columns = {name.casefold(): name for name in dataset.columns}

    def described(place: int, asset: str) -> str:
        wanted = asset.casefold()
        # "AAPL US Equity" and "AAPL.O" are AAPL with a suffix.
        stem = re.split(r"[ .:]", wanted)[0]
        near = [stem] if stem in columns else []
        if not near and place < _MOST_SUGGESTIONS:
            near = difflib.get_close_matches(wanted, columns, n=1)
        return f'"{asset}"' + (f' (did you mean "{columns[near[0]]}"?)' if near else "")

    return InputError(
        f"the data has no prices for {counted(len(assets), 'asset')}:"
        f" {', '.join(itertools.starmap(described, enumerate(assets)))}.",
        f"Add the prices, or correct the names. The data has {listing(list(dataset.columns), 8)}.",
    )


def sum_notes(statement: Statement, used: Ints) -> list[Notice]:
    sums = statement.sizes.sum(axis=1)
    odd = [row for row in np.unique(np.maximum(used, 0)) if abs(sums[row] - 1) > _SUM_TOLERANCE]
    if not odd:
        return []
    place = "" if statement.dates is None else f" {when(statement.dates[odd[0]])}"
    more = f" (and on {len(odd) - 1} more dates)" if len(odd) > 1 else ""
    hint = " (60% is 0.6, and money goes in value)" * bool(abs(sums[odd[0]]) > 20)
    words = "the weights sum to {total:g}{place}, not 1, and are used as given" + hint
    return [warning("weight_sum", words, total=round(sums[odd[0]], 9), place=place + more)]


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
