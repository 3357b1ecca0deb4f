"""The next period's VaR and ES."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from varcli.config.run import Candidate, RunConfig
from varcli.engine.collect import report_skipped
from varcli.engine.execution.workers import Runtime
from varcli.engine.inputs import Inputs
from varcli.engine.manifest import build_manifest
from varcli.engine.notice_log import report_rows, with_notices
from varcli.engine.publish import draw_all, output_path
from varcli.engine.requests import checked_forecast, keys, level_notes, next_request
from varcli.engine.subject import Subject
from varcli.engine.tasks import chunks
from varcli.errors import CannotRun
from varcli.models.driver.horizon import backtest_origins
from varcli.notices import note_cell, notices_in
from varcli.output.directory import output_directory
from varcli.plugins.record import plugin_record
from varcli.report.charts.plan import MOST_PANELS, Chart, histogram_chart
from varcli.report.tables import sheet_frame, sheet_of, to_csv
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.track import Row

log = logging.getLogger(__name__)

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


@dataclass(frozen=True)
class _Task:
    subjects: Sequence[Subject]
    config: RunConfig


def _rows(subject: Subject, candidate: Candidate, horizon: int, config: RunConfig) -> list[Row]:
    heads = [key._asdict() for key in keys(subject.series.name, candidate, horizon, config)]
    try:
        request = next_request(subject, candidate, horizon, config)
        forecast = checked_forecast(candidate, request)
    except CannotRun as error:
        return [head | {"status": "skipped", "note": error.one_line} for head in heads]
    shared = {
        "as_of": subject.series.dates[-1],
        "observations": request.sizes[0],
        "fallback": forecast.fallback is not None and bool(forecast.fallback[0]),
        "kind": subject.series.kind,
        "status": "ok",
    } | {f"param_{name}": values[0] for name, values in forecast.parameters.items()}
    return [
        head
        | shared
        | {
            "var": forecast.var[level, 0],
            "es": forecast.es[level, 0],
            "var_se": None if forecast.standard_error is None else forecast.standard_error[level, 0],
            "note": note_cell(
                subject.notes + subject.valuation + level_notes(candidate, request, forecast, level)
            ),
        }
        for level, head in enumerate(heads)
    ]


def _run_task(task: _Task) -> list[Row]:
    jobs = itertools.product(task.subjects, task.config.candidates, task.config.horizons)
    return [row for job in jobs for row in _rows(*job, task.config)]


def run_forecast(
    config: RunConfig,
    inputs: Inputs,
    runtime: Runtime,
    value: float | None,
    parameters: bool,
    write: bool,
) -> pd.DataFrame:
    """`value` is the worth of every series of returns, and overrides that of a portfolio."""

    def table() -> tuple[pd.DataFrame, dict[str, Any]]:
        """The forecasts, and run.json's entries for their notices."""
        tasks = [_Task(chunk, config) for chunk in chunks(inputs, len(inputs), len(inputs.dataset.dates))]
        runtime.progress.stage("Forecasting series", len(inputs))
        rows: list[Row] = []
        for task, found in zip(tasks, runtime.compute.map(_run_task, tasks), strict=True):
            rows += found
            runtime.progress.advance(len(task.subjects))
        columns = KEY_COLUMNS | FORECAST_COLUMNS
        if value or inputs.values:
            columns |= dict.fromkeys(("value", "var_amount", "es_amount"), float)
            for row in rows:
                _add_amounts(row, value or inputs.values.get(row["series"]))
        if parameters:
            columns |= {name: float for row in rows for name in row if name.startswith("param_")}
        sheet = ResultColumns.of(rows, columns)
        notices = [*inputs.reading.notices, *report_skipped(sheet)]
        return sheet_frame(sheet), report_rows(with_notices({}, notices), sheet)

    if not write:
        return table()[0]

    paths = [source.path for source in inputs.reading.sources]
    with output_directory(output_path(config.output), "forecast", paths) as directory:
        directory.check(["forecast.csv"])
        result, notices = table()
        directory.write("forecast.csv", to_csv(result))
        draw_all(_histograms(config, inputs, result), config.output, directory, runtime)
        settings = config.model_dump(mode="json")
        extra = {"value": value} | plugin_record(config.own_methods)
        directory.publish(build_manifest("forecast", settings, inputs.reading) | notices | extra)
    return result


def _add_amounts(row: Row, value: float | None) -> None:
    remark = ""
    if row.get("kind") == "pnl":
        row.update(var_amount=row["var"], es_amount=row["es"])
        remark = "the series is P&L or changes of a level, so the value is not applied" if value else ""
    elif value and row["status"] == "ok":
        row.update(value=value, var_amount=value * row["var"], es_amount=value * row["es"])
        remark = "amounts are value x log loss, a little above the money lost" * (
            row["kind"] == "log_returns"
        )
    if remark:
        row["note"] = note_cell((*notices_in(row["note"]), remark))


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
                    charts.append(histogram_chart(series.name, past, series.kind, horizon, sheet_of(rows)))
    return charts
