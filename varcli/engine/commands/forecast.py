"""The next period's VaR and ES."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from varcli.config.run import RunConfig
from varcli.engine.collect import report_skipped
from varcli.engine.execution.workers import Runtime
from varcli.engine.fund.alerts import fund_alerts
from varcli.engine.fund.limits import LIMIT_TABLES, limit_tables
from varcli.engine.inputs import Inputs
from varcli.engine.manifest import build_manifest
from varcli.engine.notice_log import report_rows, with_notices
from varcli.engine.publish import draw_all, output_path
from varcli.engine.subject import FundSubject, Subject
from varcli.engine.tasks import chunks
from varcli.engine.today import forecast_rows, forecast_table
from varcli.models.driver.horizon import backtest_origins
from varcli.output.directory import output_directory
from varcli.plugins.record import plugin_record
from varcli.report.charts.fund_plan import fund_charts
from varcli.report.charts.plan import MOST_PANELS, Chart, histogram_chart
from varcli.report.tables import as_frame, from_frame, to_csv
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.track import Row

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class NextPeriod:
    """What `forecast` finds."""

    table: pd.DataFrame
    limit_tables: dict[str, ResultColumns]  # none without limits
    alerts: dict[str, list[str]]  # as on `FinishedRun`
    record: dict[str, Any]  # run.json's entries for its notices and alerts


@dataclass(frozen=True)
class _Task:
    subjects: Sequence[Subject]
    config: RunConfig


def _run_task(task: _Task) -> tuple[list[Row], dict[str, ResultColumns]]:
    jobs = itertools.product(task.subjects, task.config.candidates, task.config.horizons)
    rows = [row for job in jobs for row in forecast_rows(*job, task.config)]
    return rows, limit_tables(task.subjects, task.config)


def _valued(subject: Subject, value: float | None) -> Subject:
    if value and isinstance(subject, FundSubject) and subject.series.kind != "pnl":
        return replace(subject, fund=replace(subject.fund, value=value))
    return subject


def _next_period(
    config: RunConfig, inputs: Inputs, runtime: Runtime, value: float | None, parameters: bool
) -> NextPeriod:
    subjects = (_valued(subject, value) for subject in inputs)
    tasks = [_Task(chunk, config) for chunk in chunks(subjects, len(inputs), len(inputs.dataset.dates))]
    runtime.progress.stage("Forecasting series", len(inputs))
    rows, parts = [], []
    for task, (found, tables) in zip(tasks, runtime.compute.map(_run_task, tasks), strict=True):
        rows += found
        parts.append(tables)
        runtime.progress.advance(len(task.subjects))
    table = forecast_table(
        rows, config, dict.fromkeys(inputs.reported, value) if value else inputs.values, parameters
    )
    limits = {
        name: ResultColumns.joined([tables[name] for tables in parts], columns)
        for name, columns in LIMIT_TABLES.items()
        if config.has_limits
    }
    notices = with_notices({}, [*inputs.reading.notices, *report_skipped(table)])
    record = report_rows(notices, table, *limits.values())
    alerts = fund_alerts(config, inputs, limits.get("limits"))
    return NextPeriod(as_frame(table), limits, alerts, record | ({"alerts": alerts} if alerts else {}))


def run_forecast(
    config: RunConfig,
    inputs: Inputs,
    runtime: Runtime,
    value: float | None,
    parameters: bool,
    write: bool,
) -> NextPeriod:
    """`value` is the worth of every series of returns, and overrides that of a portfolio."""
    if not write:
        return _next_period(config, inputs, runtime, value, parameters)

    paths = [source.path for source in inputs.reading.sources]
    with output_directory(output_path(config.output), "forecast", paths) as directory:
        directory.check(["forecast.csv"])
        found = _next_period(config, inputs, runtime, value, parameters)
        directory.write("forecast.csv", to_csv(found.table))
        for name, table in found.limit_tables.items():
            directory.write(f"{name}.csv", to_csv(as_frame(table)))
        charts = _histograms(config, inputs, found.table)
        charts += fund_charts(found.limit_tables, config.charted_portfolios)
        draw_all(charts, config.output, directory, runtime)
        settings = config.model_dump(mode="json")
        extra = {"value": value} | plugin_record(config.own_methods)
        directory.publish(build_manifest("forecast", settings, inputs.reading) | found.record | extra)
    return found


def _histograms(config: RunConfig, inputs: Inputs, table: pd.DataFrame) -> list[Chart]:

    made = table[table["status"] == "ok"]
    riskiest = made.sort_values("var", ascending=False, kind="stable")["series"].unique().tolist()
    riskiest.sort(key=lambda name: name not in config.portfolio_names)
    most = {"auto": max(config.output.chart_series, MOST_PANELS), "all": len(riskiest), "none": 0}[
        config.output.charts
    ]
    if 0 < most < len(riskiest):
        log.info(
            "Charts show the %d riskiest of %d series; --charts all draws the rest.", most, len(riskiest)
        )
    charts = []
    for subject in inputs:
        series = subject.series
        if series.name in riskiest[:most]:
            for horizon in config.horizons:
                rows = made[(made["series"] == series.name) & (made["horizon"] == horizon)]
                origins = backtest_origins(len(series.returns), 0, horizon, overlap=True)
                if len(rows) and len(origins):
                    past = subject.outcomes(origins, horizon)
                    charts.append(histogram_chart(series.name, past, series.kind, horizon, from_frame(rows)))
    return charts
