"""A portfolio's figures in money, as a share of its NAV, and against its benchmark's."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.arrays import Floats, Ints, Row
from varcli.config.run import Candidate, RunConfig
from varcli.engine.requests import forecast_path, next_request, predict
from varcli.engine.subject import FundSubject, Subject
from varcli.errors import CannotRun
from varcli.notices import note, note_cell, notices_in, warning

FUND_COLUMNS: dict[str, type] = {
    "nav": float,
    "var_share": float,
    "benchmark_var": float,
    "relative_var": float,
    "holdings_as_of": str,
}
_NO_NAV = note("nav", "its NAV is not above zero, so VaR is no share of it: give --nav")


def nav_at(subject: FundSubject, origins: Ints) -> Floats:
    """(T,) the NAV; NaN where it is not known."""
    fund = subject.fund
    return np.full(len(origins), fund.value or np.nan) if fund.nav is None else fund.nav[origins]


def to_money(subject: FundSubject, origins: Ints) -> Floats:
    """(T,) what turns the subject's figures into money; NaN for weights that have no worth."""
    if subject.series.kind == "pnl":
        return np.ones(len(origins))
    return np.full(len(origins), value) if (value := subject.fund.value) else nav_at(subject, origins)


def to_share(subject: FundSubject, origins: Ints) -> Floats:
    """(T,) what turns them into shares of NAV; NaN without a NAV above zero."""
    if subject.series.kind != "pnl" and (subject.fund.nav is None or not subject.fund.value):
        return np.ones(len(origins))
    nav = nav_at(subject, origins)
    return to_money(subject, origins) / np.where(nav > 0, nav, np.nan)


def benchmark_of(subject: FundSubject) -> Subject:
    """The benchmark, on the subject's side."""
    assert subject.fund.benchmark
    series, book = subject.fund.benchmark
    own = replace(subject, series=series, book=book, short=False)
    return own.shorted(series.name) if subject.short else own


def _at_nav(subject: FundSubject, var: Floats, origins: Ints) -> Floats:
    """The benchmark's VaR in the subject's unit. A benchmark in money was built to the NAV."""
    share = to_share(subject, origins)
    return var / share if subject.series.kind != "pnl" else np.where(np.isnan(share), np.nan, var)


def benchmark_path(
    subject: FundSubject, candidate: Candidate, origins: Ints, horizon: int, config: RunConfig
) -> Floats:
    """(L, T) the benchmark's VaR; NaN where it has too short a history, or the fund no NAV."""
    path = forecast_path(benchmark_of(subject), candidate, origins, horizon, config)
    return _at_nav(subject, path.var, origins)


def benchmark_today(subject: FundSubject, candidate: Candidate, horizon: int, config: RunConfig) -> Floats:
    """(L,) the benchmark's VaR for the next period."""
    try:
        request = next_request(benchmark_of(subject), candidate, horizon, config)
        _, forecast = predict(candidate, request)
    except CannotRun as error:
        raise CannotRun(f"the benchmark has no VaR, as {error.message}", error.fix) from None
    return _at_nav(subject, forecast.var[:, 0], np.array([len(subject.series.returns)]))


def relative(var: Floats, benchmark: Floats) -> Floats:
    """The ratio without the last digits' noise, which must not put a fund over a limit of 100%."""
    return np.round(var / np.where(benchmark > 0, benchmark, np.nan), 12)


def add_fund_columns(rows: list[Row], subject: FundSubject, candidate: Candidate, config: RunConfig) -> None:
    """Completes today's `rows`, which are those of one candidate and horizon at each level."""
    now, notices = np.array([len(subject.series.returns)]), list(subject.fund.notices)
    var, benchmark = np.array([row["var"] for row in rows]), np.full(len(rows), np.nan)
    nav, share = nav_at(subject, now)[0], to_share(subject, now)[0]
    notices += [_NO_NAV] if nav <= 0 else []
    if subject.fund.benchmark:
        try:
            benchmark = benchmark_today(subject, candidate, rows[0]["horizon"], config)
        except CannotRun as error:
            notices.append(warning("benchmark", "{reason}", reason=error.message))
    for row, other, ratio in zip(rows, benchmark, relative(var, benchmark), strict=True):
        row.update(nav=nav, var_share=share * row["var"], benchmark_var=other, relative_var=ratio)
        row["holdings_as_of"] = subject.fund.holdings_date
        row["note"] = note_cell((*notices_in(row["note"]), *notices))
