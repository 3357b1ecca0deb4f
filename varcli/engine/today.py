"""Today's figures: the rows of forecast.csv and of today.csv.

A backtest gets them from its own request, which it extends to the period after the data.
Workers import this, so it must not load pandas or Arrow.
"""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from varcli.arrays import Floats, Row
from varcli.config.run import Candidate, RunConfig
from varcli.engine.fund.shares import FUND_COLUMNS, add_fund_columns
from varcli.engine.requests import (
    backtest_request,
    can_forecast,
    forecast_path,
    keys,
    level_notes,
    next_request,
    predict,
    track_record,
    tracks_of,
)
from varcli.engine.reuse.lookup import CacheLookup
from varcli.engine.subject import FundSubject, Subject
from varcli.errors import CannotRun
from varcli.models.base import Forecast, Request
from varcli.models.own.base import own_parts
from varcli.notices import note, note_cell, notices_in
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns, date_text
from varcli.validation.track import Track

FORECAST_COLUMNS: dict[str, type] = {
    "as_of": str,
    "var": float,
    "es": float,
    "var_se": float,
    "observations": int,
    "fallback": int,
    "kind": str,
    "status": str,
    "note": str,
}
_AMOUNT_COLUMNS: dict[str, type] = {"value": float, "var_amount": float, "es_amount": float}
_NOT_VALUED = note("value", "the series is P&L or changes of a level, so the value is not applied")
_LOG_AMOUNTS = note("value", "amounts are value x log loss, a little above the money lost")


def forecast_table(
    rows: Sequence[Row], config: RunConfig, values: Mapping[str, float], parameters: bool = False
) -> ResultColumns:
    """The rows under the columns of forecast.csv. `values` is the worth of each series that has one."""
    columns = KEY_COLUMNS | FORECAST_COLUMNS
    if values or any(entry.nav and not entry.in_money for entry in config.portfolios.values()):
        columns |= _AMOUNT_COLUMNS
        for row in rows:
            _add_amounts(row, values.get(row["series"]))
    if parameters:
        columns |= {name: float for row in rows for name in row if name.startswith("param_")}
    return ResultColumns.of(rows, columns | (FUND_COLUMNS if config.portfolios else {}))


def today_table(rows: Sequence[Row], config: RunConfig, values: Mapping[str, float]) -> ResultColumns:
    previous = [row.get("previous_var") for row in rows]
    return forecast_table(rows, config, values).assigned("previous_var", float, previous)


def _add_amounts(row: Row, value: float | None) -> None:
    """VaR and ES in money. `value` is the worth of a series of returns, or else its NAV is."""
    remarks = []
    if row.get("kind") == "pnl":
        row.update(var_amount=row["var"], es_amount=row["es"])
        remarks = [_NOT_VALUED] if value else []
    elif row["status"] == "ok" and (value := value or row.get("nav", 0)) > 0:
        row.update(value=value, var_amount=value * row["var"], es_amount=value * row["es"])
        remarks = [_LOG_AMOUNTS] if row["kind"] == "log_returns" else []
    if remarks:
        row["note"] = note_cell((*notices_in(row["note"]), *remarks))


def _rows(
    subject: Subject, candidate: Candidate, request: Request, forecast: Forecast, config: RunConfig
) -> list[Row]:
    """A row per level, from a request for the next period alone."""
    shared = {
        "as_of": date_text(subject.series.dates[-1]),
        "observations": request.window or request.origins[0],
        "fallback": forecast.fallback is not None and bool(forecast.fallback[0]),
        "kind": subject.series.kind,
        "status": "ok",
    } | {f"param_{name}": values[0] for name, values in forecast.parameters.items()}
    notes = subject.notes + subject.valuation
    rows = [
        key._asdict()
        | shared
        | {
            "var": forecast.var[level, 0],
            "es": forecast.es[level, 0],
            "var_se": None if forecast.standard_error is None else forecast.standard_error[level, 0],
            "note": note_cell(notes + level_notes(candidate, request, forecast, level)),
        }
        for level, key in enumerate(keys(subject.series.name, candidate, request.horizon, config))
    ]
    if isinstance(subject, FundSubject):
        add_fund_columns(rows, subject, candidate, config)
    return rows


def forecast_rows(subject: Subject, candidate: Candidate, horizon: int, config: RunConfig) -> list[Row]:
    """The next period's figures at each level, or the reason why there are none."""
    try:
        request = next_request(subject, candidate, horizon, config)
        return _rows(subject, candidate, request, predict(candidate, request)[1], config)
    except CannotRun as error:
        skipped = {"status": "skipped", "note": error.one_line}
        return [key._asdict() | skipped for key in keys(subject.series.name, candidate, horizon, config)]


def _with_previous(rows: list[Row], previous: Floats) -> list[Row]:
    for row, var in zip(rows, previous.tolist(), strict=True):
        row["previous_var"] = var
    return rows


def _today_rows(subject: Subject, candidate: Candidate, horizon: int, config: RunConfig) -> list[Row]:
    """The rows of today.csv, by requests of their own. They serve where the backtest's cannot."""
    rows = forecast_rows(subject, candidate, horizon, config)
    with contextlib.suppress(CannotRun):
        previous = np.array([len(subject.series.returns) - 1])
        _with_previous(rows, forecast_path(subject, candidate, previous, horizon, config).var[:, 0])
    return rows


def _in_one_request(
    subject: Subject, candidate: Candidate, horizon: int, config: RunConfig, lookup: CacheLookup
) -> tuple[list[Track], list[Row]]:
    tested = backtest_request(subject, candidate, horizon, config, lookup)
    now, count = len(subject.series.returns), len(tested.origins)
    latest = np.array([now - 1, now] if tested.origins[-1] < now - 1 else [now])
    prediction, forecast = predict(
        candidate, replace(tested, origins=np.concatenate((tested.origins, latest)))
    )
    tracks = tracks_of(subject, candidate, tested, prediction, forecast.at(slice(count)), config)
    today = replace(tested, origins=latest[-1:])
    rows = _rows(subject, candidate, today, forecast.at(slice(-1, None)), config)
    return tracks, _with_previous(rows, forecast.var[:, -2])


def tracks_or_error(
    subject: Subject, candidate: Candidate, horizon: int, config: RunConfig, lookup: CacheLookup
) -> list[Track] | CannotRun:
    try:
        return track_record(subject, candidate, horizon, config, lookup)
    except CannotRun as error:
        return error


def tracks_and_today(
    subject: Subject, candidate: Candidate, horizon: int, config: RunConfig, lookup: CacheLookup
) -> tuple[list[Track] | CannotRun, list[Row]]:
    """A backtest's tracks, or why it has none, and the rows of today.csv. Either can run alone."""
    job, now = (subject, candidate, horizon, config), len(subject.series.returns)
    # A user's method is asked twice, so that a fault in today's figure cannot be blamed on the backtest.
    built_in = not list(own_parts(candidate.method))
    if built_in and (not subject.book or can_forecast(subject, candidate, np.array([now - 1, now])).all()):
        with contextlib.suppress(CannotRun):
            return _in_one_request(*job, lookup)
    return tracks_or_error(*job, lookup), _today_rows(*job)
