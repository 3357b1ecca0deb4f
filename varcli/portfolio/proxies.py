"""`--proxy NEW=b*INDEX`: where an asset has no move of its own, it takes b times another series' move."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from varcli.arrays import Floats
from varcli.config.portfolio import BondPosition, parse_proxy
from varcli.data.cells.vocabulary import fold
from varcli.data.dataset import Dataset, DatedColumn, on_calendar
from varcli.errors import InputError
from varcli.notices import Notice, note, warning
from varcli.portfolio.factors import Factor, as_levels, asset_factor, stand_in, with_beta
from varcli.portfolio.instruments import Instrument, Statement
from varcli.portfolio.market import Market, setting
from varcli.words import counted


def with_proxies(statement: Statement, dataset: Dataset, market: Market) -> tuple[Dataset, list[Notice]]:
    """The data, in which the dates without a move of an asset have its proxy's move times the beta."""
    columns, notices = dict(dataset.columns), list[Notice]()
    used: dict[str, tuple[Instrument, Floats] | None] = {rate.column: None for rate in market.rates.values()}
    used |= {
        one.column: (one, sizes) for one, sizes in zip(statement.instruments, statement.sizes.T, strict=True)
    }
    for name, position in used.items():
        if (text := setting(market.config.proxy, name)) is None:
            continue
        beta, source = parse_proxy(text, dataset.columns)
        own = asset_factor(dataset, name) if name in dataset.columns else None
        one = position[0] if position else None
        if own and one and (one.type == "sensitivity" or isinstance(one.terms, BondPosition)):
            own = own._replace(kind="levels", role="change")
        proxy = stand_in(dataset, source, own) if own else asset_factor(dataset, source)
        proxy, said = with_beta(proxy, beta), f"{text} for {name}"
        if own is None or np.isnan(own.values).all():
            assert position is not None
            values = _priced_from(proxy, *position, statement, dataset, market.config.in_money, beta, notices)
            columns[name] = DatedColumn(name, dataset.dates, values, proxy.kind, default=False)
        else:
            values, old = filled(own, proxy), columns[name]
            if not (gaps := np.isnan(own.values) & ~np.isnan(values)).any():
                continue
            said += f" on {counted(int(gaps.sum()), 'date')}"
            bars = {key: on_calendar(bar, old.dates, dataset.dates) for key, bar in old.intraday.items()}
            columns[name] = replace(
                old, dates=dataset.dates, values=values, percent=False, intraday=bars, zoned=None
            )
        words = "proxies stand in, which understates an asset's own risk: {assets}"
        notices.append(note("proxies", words, assets=[said]))
    return replace(dataset, columns=columns) if notices else dataset, notices


def filled(own: Factor, proxy: Factor) -> Floats:
    """Its values, carried on by the proxy's moves from the one before each gap, or back from its first."""
    index, rows = as_levels(proxy).values, np.arange(len(own.values))
    additive = proxy.role not in ("return", "rate")
    latest = index[np.maximum.accumulate(np.where(np.isnan(index), 0, rows))]
    missing = np.isnan(own.values)
    if own.kind not in ("prices", "levels"):
        before = np.append(np.nan, latest[:-1])
        moves = index - before if additive else index / before - 1
        return np.where(missing, np.log1p(moves) if own.kind == "log_returns" else moves, own.values)
    anchors = np.maximum.accumulate(np.where(missing, int(missing.argmin()), rows))
    start = own.values[anchors]
    carried = start + index - latest[anchors] if additive else start * index / latest[anchors]
    return np.where(missing, carried, own.values)


def _priced_from(
    proxy: Factor,
    one: Instrument,
    sizes: Floats,
    statement: Statement,
    dataset: Dataset,
    in_money: bool,
    beta: float,
    notices: list[Notice],
) -> Floats:
    """Values for an asset that has none: the proxy's, at the level of the statement's price."""
    if not in_money or one.by_value or proxy.role == "change":
        return proxy.values
    price = (
        one.stated_price
        if one.stated_price > 0
        else abs(one.stated_value / (sizes[-1] * one.point or math.nan))
    )
    if price > 0 and one.terms is None and proxy.kind == "prices":
        rows = np.flatnonzero(~np.isnan(proxy.values))
        held = np.flatnonzero(sizes)
        if statement.dates is not None and len(held):
            rows = rows[: max(int(dataset.dates[rows].searchsorted(statement.dates[held[-1]], "right")), 1)]
        words = "takes the price of {assets} from the statement"
        notices.append(note("stated_price", words, assets=[one.name]))
        return np.asarray(proxy.values * (price / proxy.values[rows[-1]]))
    if beta != 1 or proxy.kind != "prices":
        raise InputError(
            f'"{one.name}" has a proxy for its moves, but no price in the data or the statement.',
            "Give it a price or a market value in a file of holdings, or a value under positions.",
        )
    alike = fold(one.name).startswith(fold(proxy.name)) or fold(proxy.name).startswith(fold(one.name))
    words = "values {assets}, as the statement gives no price"
    level = note if alike else warning
    notices.append(level("proxy_price", words, assets=[f"{one.name} at the price of {proxy.name}"]))
    return proxy.values
