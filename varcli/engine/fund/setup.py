"""Reads a portfolio's NAV and builds its benchmark, once, before any forecast."""

from __future__ import annotations

from varcli.config.fund import FundConfig
from varcli.data.dataset import Dataset, Source
from varcli.data.names import loose
from varcli.engine.data_notices import DataNotices
from varcli.engine.subject import Fund
from varcli.errors import InputError
from varcli.notices import warning
from varcli.portfolio.benchmark import build_benchmark
from varcli.portfolio.build import Portfolio
from varcli.portfolio.nav import StatedNav, stated_nav
from varcli.validation.rows.result_columns import date_text

# A book may be a part of its fund, or be levered. Past this multiple, the NAV is likely that of one share.
_MOST_LEVERAGE = 20


def _check(config: FundConfig, built: Portfolio) -> None:
    units = {unit for limits in config.limits for _, _, unit in limits.bounds()}
    if "ratio" in units and not config.benchmark:
        raise InputError("a limit on relative VaR needs a benchmark.", "Add --benchmark COLUMN (benchmark).")
    if config.weights == "equal" and loose(str(config.nav)) in (loose(one.column) for one in built.factors):
        raise InputError("equal weights would hold the NAV as an asset.", "Name the assets with --columns.")
    if "money" in units and built.series.kind != "pnl" and not (config.value or config.nav):
        raise InputError(
            "a limit without % is money, and the weights have no worth.",
            "Write it like 20%, or add --nav (nav).",
        )


def _fund(config: FundConfig, built: Portfolio, dataset: Dataset) -> tuple[Fund, tuple[Source, ...]]:
    assert built.dating and built.book
    _check(config, built)
    worth, held = built.book.net_worth(), built.dating.holdings
    nav, notices, sources = StatedNav(worth)
    if config.nav is not None:
        nav, notices, sources = stated_nav(config.nav, built.series.name, built.dating.prices, dataset)
        if config.in_money and worth[-1] > _MOST_LEVERAGE * nav[-1] > 0:
            words = "the book is worth {worth:,.0f} and its NAV is {nav:,.2f}: is that the NAV of one share?"
            notices += (warning("small_nav", words, worth=worth[-1], nav=nav[-1]),)
    benchmark = build_benchmark(config, built, nav, dataset) if config.benchmark else None
    if benchmark:
        notices += (*benchmark.notices, *DataNotices(dataset, ()).of_portfolio(benchmark))
    fund = Fund(
        nav if config.in_money or config.nav is not None else None,
        config.value or (config.nav if isinstance(config.nav, float) and not config.in_money else None),
        None if held is None else date_text(held),
        (benchmark.series, benchmark.book) if benchmark else None,
        notices,
    )
    return fund, sources


def build_fund(config: FundConfig, built: Portfolio, dataset: Dataset) -> tuple[Fund, tuple[Source, ...]]:
    """What the portfolio's risk is held against, and the files that were read for it."""
    try:
        return _fund(config, built, dataset)
    except InputError as error:
        raise InputError(f'portfolio "{built.series.name}": {error.message}', error.fix) from None
