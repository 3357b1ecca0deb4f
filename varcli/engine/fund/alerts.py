"""What `--fail-on limit` and `--fail-on stale` report: a phrase for each event, with its figures."""

from __future__ import annotations

import datetime as dt
import logging
from collections.abc import Iterator

import numpy as np

from varcli.arrays import Row
from varcli.config.run import RunConfig
from varcli.data.series.returns import when
from varcli.engine.inputs import Inputs
from varcli.report.limits import limit_amount, limit_basis
from varcli.validation.rows.basel import YEAR
from varcli.validation.rows.result_columns import ResultColumns
from varcli.words import counted, listing

log = logging.getLogger(__name__)

_HAS = {
    "var": "a VaR of {value}",
    "es": "an ES of {value}",
    "relative_var": "{value} of its benchmark's VaR",
    "breaches": f"{{value}} breaches in {YEAR} {{period}}s",
}


def _limit_alert(row: Row, period: str) -> str:
    if row["status"] == "skipped":
        return f"{row['series']}: {row['note']}"
    value, bound = (limit_amount(row[name], row["unit"]) for name in ("value", "bound"))
    figure = _HAS[row["limit"]].format(value=value, period=period)
    date = f"in row {row['as_of']}" if row["as_of"].isdigit() else f"on {row['as_of']}"
    return (
        f"{row['series']} has {figure} {date}, over its limit of {bound}"
        f" for {counted(row['days_over'], period)} ({limit_basis(row)})"
    )


def _stale_alerts(config: RunConfig, inputs: Inputs) -> Iterator[str]:
    """The portfolios that end before the data does, or whose prices or holdings are older than `max_age`."""
    data = inputs.data
    today = np.datetime64(data.end or dt.date.today())
    for name, built in inputs.portfolios.items():
        if (dating := built.dating) is None:
            continue
        if dating.late:
            yield (
                f"{name} ends {when(dating.latest)} and the data {when(inputs.dataset.dates[-1])},"
                f" for lack of a price for {listing(dating.late, 3)}"
            )
        if (
            data.max_age is not None
            and dating.holdings is None
            and config.portfolios[name].holdings is not None
        ):
            log.warning(
                "--fail-on stale cannot tell the age of the holdings of %s, as they have no date.", name
            )
        for what, date in (("prices", dating.latest), ("holdings", dating.holdings)):
            if data.max_age is not None and isinstance(date, np.datetime64):
                age = int((today - date.astype("datetime64[D]")) / np.timedelta64(1, "D"))
                if age > data.max_age:
                    old = f"{counted(age, 'day')} old, and --max-age is {data.max_age}"
                    yield f"{name} has its last {what} {when(date)}, {old}"


def fund_alerts(config: RunConfig, inputs: Inputs, limits: ResultColumns | None) -> dict[str, list[str]]:
    """The events of each of the two conditions that the config names and that the run can see."""
    alerts = {}
    if "limit" in config.fail_on and limits is not None:
        daily = {subject.series.name: subject.is_daily for subject in inputs.portfolio_subjects()}
        # One that could not be checked is no all-clear either.
        alerts["limit"] = [
            _limit_alert(row, "day" if daily[row["series"]] else "period")
            for status in ("over", "skipped")
            for row in limits.where("status", status)
        ]
    if "stale" in config.fail_on and inputs.portfolios:
        alerts["stale"] = list(_stale_alerts(config, inputs))
    return alerts
