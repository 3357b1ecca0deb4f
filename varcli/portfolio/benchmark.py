"""A fund's benchmark, as a book of the same form and the same NAV on the same dates.

Weights are compared with weights, and holdings with money that is held over the horizon as they are. So every
method treats the two alike, and a fund that holds only its benchmark has just the benchmark's VaR.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.arrays import Floats
from varcli.config.fund import FundConfig
from varcli.config.portfolio import PortfolioConfig
from varcli.data.dataset import Dataset
from varcli.data.names import loose
from varcli.data.series.returns import when
from varcli.errors import InputError
from varcli.models.books.book import UNKNOWN, UNPRICED, Book
from varcli.notices import Notice, warning
from varcli.portfolio.build import Portfolio, build_portfolio
from varcli.portfolio.labels import rate_code

_SUM_TOLERANCE = 1e-5


def _config(config: FundConfig, fund: Portfolio, dataset: Dataset) -> PortfolioConfig:
    """The benchmark's weights, as weights or as money, under the fund's currencies, splits and proxies."""
    assert config.benchmark and fund.book and fund.positions
    given = {dataset.resolve(name): weight for name, weight in config.benchmark.items()}
    # In the fund's order, as a simulation draws for its assets one after another.
    weights = {name: given[name] for name in (*fund.book.names, *given) if name in given}
    listed = zip(
        (one.column for one in fund.positions.instruments), fund.positions.currencies.keys, strict=True
    )
    codes = {loose(name): code for name, code in (*listed, *config.currencies.items())}
    currencies = {name: rate_code(codes[loose(name)], config) for name in weights if loose(name) in codes}
    rates = {
        code: rate for code, rate in config.rates.items() if loose(code) in map(loose, currencies.values())
    }
    form = (
        {"positions": [{"asset": name, "value": weight} for name, weight in weights.items()]}
        if config.in_money
        else {"weights": weights}
    )
    foreign = {name: code for name, code in currencies.items() if loose(code) in map(loose, rates)}
    shared = {"currencies": foreign, "rates": rates, "splits": config.splits, "proxy": config.proxy}
    return PortfolioConfig.model_validate(form | shared)


def _on_dates_of(fund: Portfolio, own: Portfolio) -> Book:
    """The benchmark's book, with its moves joined over each of the fund's periods."""
    assert own.book and own.dating and fund.dating
    book, dates, starts = own.book, own.series.dates, fund.dating.prices[:-1]
    if np.array_equal(own.dating.prices, fund.dating.prices):
        return book
    first = dates.searchsorted(starts, side="right")
    stop = dates.searchsorted(np.minimum(fund.series.dates, fund.dating.prices[1:]), side="right")
    moves = np.zeros((len(starts), book.moves.shape[1]))
    for lag in range(int((stop - first).max())):
        longer = np.flatnonzero(stop - first > lag)
        moves[longer] = book.then(moves[longer], book.moves[first[longer] + lag])
    gaps = np.zeros(moves.shape, dtype=np.int8)
    gaps[stop == first] = UNPRICED
    unlisted = starts < own.dating.prices[0]
    gaps[unlisted], moves[unlisted] = UNKNOWN, 0.0
    # A bar describes a period only if it is the whole of it.
    bars = None if book.bars is None else np.where((stop - first == 1)[:, None], book.bars[stop - 1], np.nan)
    return replace(book.at(np.append(first, stop[-1]), moves, gaps if gaps.any() else None), bars=bars)


def _positive(nav: Floats) -> Floats:
    """The latest NAV above zero, or else the first. Methods that learn from past breaches need some size."""
    known = np.flatnonzero(nav > 0)
    latest = np.maximum(known.searchsorted(np.arange(len(nav)), side="right") - 1, 0)
    return nav[known[latest]] if len(known) else np.ones(len(nav))


def build_benchmark(config: FundConfig, fund: Portfolio, nav: Floats, dataset: Dataset) -> Portfolio:
    """`nav` is the fund's at each origin. `series.problem` says why there is no book."""
    assert config.benchmark and fund.book and fund.dating
    own_config = _config(config, fund, dataset)
    own = build_portfolio("benchmark", own_config, dataset)
    # Its weeks or months may end on other days than the fund's, which are then joined from its days.
    if dataset.unsampled and own.dating and not np.array_equal(own.dating.prices, fund.dating.prices):
        own = build_portfolio("benchmark", own_config, dataset.unsampled)
    if own.book is None or own.dating is None:
        return own
    if own.series.kind != fund.series.kind:
        raise InputError(
            "of the fund and its benchmark, only one is in money.", "Choose a benchmark of the fund's kind."
        )
    book = _on_dates_of(fund, own)
    sizes = book.sizes(0) * (_positive(nav)[:, None] if config.in_money else np.ones((len(nav), 1)))
    fixed = len(fund.book.state) == 1 and (sizes == sizes[0]).all()
    book = replace(book, holdings=sizes[:1] if fixed else sizes, start=fund.book.start, holds=fund.book.holds)
    returns = book.held_outcomes(np.arange(len(book.moves)), 1)
    notices: list[Notice] = []
    if abs((total := sum(config.benchmark.values())) - 1) > _SUM_TOLERANCE:
        notices.append(warning("benchmark", "the benchmark's weights sum to {total:g}, not 1", total=total))
    if (last := own.dating.prices[-1]) < fund.dating.prices[-1]:
        notices.append(
            warning("old_benchmark", "the benchmark's last prices are those {when}", when=when(last))
        )
    series = replace(fund.series, returns=book.revalue(0, book.moves) if returns is None else returns)
    return replace(own, series=series, book=book, notices=tuple(notices))
