"""Adds up the rows of all tables, accounts and lots, to one size for each position and date."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.data.cells.dates import Times
from varcli.data.columns.timeline import Calendar
from varcli.errors import InputError
from varcli.notices import Notice, fact, note, warning
from varcli.portfolio.instruments import Instrument, Statement
from varcli.portfolio.statements.choice import not_holdings
from varcli.portfolio.statements.dating import calendar_of
from varcli.portfolio.statements.rows import Rows


def _positions(tables: Sequence[Rows]) -> tuple[list[Instrument], Ints, Floats]:
    """The distinct instruments; and for each one read, which of them it is and how many of its contracts."""
    read = [
        (one, place)
        for table in tables
        for one, place in zip(table.amounts.instruments, table.places, strict=True)
    ]
    found: dict[tuple[str, ...], int] = {}
    distinct: list[Instrument] = []
    which, ratios = [], []
    for one, place in read:
        kind = "bond" if one.type == "asset" and one.scale != 1 else one.type
        index = found.setdefault(
            (one.name, kind, one.column, one.currency * (one.type == "cash")), len(distinct)
        )
        if index == len(distinct):
            distinct.append(one)
        elif one.currency != distinct[index].currency and one.column:
            if one.currency and distinct[index].currency:
                fix = "Give it the currency of its prices in every row, or pick one --account."
                raise InputError(f'{place}: "{one.name}" has two currencies.', fix)
            distinct[index] = replace(distinct[index], currency=one.currency or distinct[index].currency)
        which.append(index)
        ratios.append(one.multiplier / distinct[index].multiplier)
    names = Counter(one.name for one in distinct)
    priced = Counter(one.column for one in distinct if one.column and one.terms is None)
    for one, place in read:
        if priced[one.column] > 1 and one.type in ("option", "bond") and one.terms is None:
            what = "an option" if one.type == "option" else "a bond"
            raise InputError(
                f'{place}: {what} has the name of the asset "{one.name}".', "Name a column of its own prices."
            )
    for index, one in enumerate(distinct):
        if names[one.name] > 1 and (one.type != "asset" or not one.column):
            suffix = one.currency if one.type == "cash" else one.type if one.type != "asset" else "unpriced"
            distinct[index] = replace(one, name=f"{one.name} ({suffix or 'base'})")
    return distinct, np.array(which, dtype=np.int64), np.array(ratios)


def _calendar(tables: Sequence[Rows], codes: Ints | None) -> tuple[Calendar | None, Dates | None]:
    times = [table.times for table in tables if table.times is not None]
    if not times or (len(times) < len(tables) and all(table.snapshot or not table.times for table in tables)):
        return None, None
    if len(times) < len(tables):
        raise InputError("some of its tables have dates, and some have none.", "Give every row a date.")
    instants = [one.utc for one in times if one.utc is not None]
    joined = Times(
        np.concatenate([one.local for one in times]),
        np.concatenate(instants) if len(instants) == len(times) else None,
    )
    return calendar_of(joined, codes)


def combined(tables: Sequence[Rows], origin: str, size: str, trades: bool) -> Statement:
    """For trades, the sizes are what each date adds."""
    instruments, which, ratios = _positions(tables)
    starts = np.cumsum([0, *(len(table.amounts.instruments) for table in tables)])
    read = np.concatenate([table.amounts.which + start for table, start in zip(tables, starts, strict=False)])
    codes, amounts = which[read], np.concatenate([table.amounts.sizes for table in tables]) * ratios[read]
    calendar, instants = _calendar(tables, None if trades else codes)
    slots = np.zeros_like(codes) if calendar is None else calendar.slots
    shape = (int(slots.max()) + 1, len(instruments))

    def summed(values: Floats | None) -> Floats:
        sums = np.bincount(slots * shape[1] + codes, values, shape[0] * shape[1])
        return sums.astype(np.float64).reshape(shape)

    sizes = summed(amounts)
    listed = summed(None)
    names = np.array([one.name for one in instruments], dtype=object)
    notices: list[Notice] = []
    if trades:
        sold = names[sizes[(sizes != 0).argmax(axis=0), np.arange(shape[1])] < 0].tolist()
        words = (
            "the first trade in {assets} is a sale, and so opens a short; list what was held before as trades"
        )
        notices += [warning("opens_short", words, assets=sold)] * bool(sold)
    elif repeated := names[(listed > 1).any(axis=0)].tolist():
        notices.append(fact("summed_rows", "adds up the rows that name one asset: {assets}", assets=repeated))
    if not trades and shape[0] > 1:
        priced = size == "quantity" and any(table.like_trades for table in tables)
        notices += _check_history(sizes, listed > 0, origin, size, priced)

    values = summed(np.concatenate([table.amounts.values for table in tables]))[-1]
    values[listed[-1] == 0] = math.nan
    implied = np.concatenate([table.volatilities for table in tables])
    for index, one in enumerate(instruments):
        own = codes == index if one.terms else None
        by_row = None if own is None else _by_date(one, slots[own], implied[own], shape[0])
        instruments[index] = replace(one, stated_value=float(values[index]), volatilities=by_row)
    details: dict[str, dict[str, str]] = defaultdict(dict)
    for cells, name in zip((cells for table in tables for cells in table.details), names[which], strict=True):
        for header, cell in cells.items():
            details[header][name] = cell
    now = (slots == shape[0] - 1) | trades
    owners = np.concatenate([np.array(table.accounts, dtype=object)[table.account] for table in tables])[now]
    accounts: dict[str, dict[str, float]] = {}
    if len(set(owners) - {""}) > 1:
        for owner, name, amount in zip(owners, names[codes[now]], amounts[now].tolist(), strict=True):
            held = accounts.setdefault(owner, {})
            held[name] = held.get(name, 0.0) + amount
    dates = None if calendar is None else calendar.dates
    snapshot = tables[0].snapshot if shape[0] == 1 else ""
    return Statement(
        tuple(instruments),
        sizes,
        dates,
        dict(details),
        (),
        tuple(notices),
        snapshot,
        accounts,
        instants=instants,
    )


def _check_history(sizes: Floats, listed: Bools, origin: str, size: str, like_trades: bool) -> list[Notice]:
    """A history lists most of its positions again. Trades do not, and their sales look like shorts."""
    closed = int(np.count_nonzero(~listed[1:] & (sizes[:-1] != 0)))
    fleeting = size == "quantity" and 2 * closed > np.count_nonzero(sizes[:-1])
    if fleeting or (like_trades and (sizes[1:] * sizes[:-1] < 0).any()):
        raise not_holdings(origin)
    doubt = warning(
        "like_trades", "takes each date's rows as all that is held; if they are trades, use --trades"
    )
    words = "takes each date's rows as the whole book, which closes {closed:# position} no longer listed"
    return [doubt] * like_trades + [note("closed_positions", words, closed=closed)] * bool(closed)


def _by_date(one: Instrument, slots: Ints, implied: Floats, count: int) -> Floats:
    """(count,) an option's volatility: the last that was given, or the one that its price implies."""
    found = np.full(count, math.nan)
    found[slots[implied > 0]] = implied[implied > 0]
    found = found[np.maximum.accumulate(np.where(np.isnan(found), 0, np.arange(count)))]
    return np.where(np.isnan(found), getattr(one.terms, "volatility", math.nan), found)
