"""The charts of a portfolio's limits and explanations. Like `plan`, this loads no matplotlib."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from varcli.arrays import Row
from varcli.report.charts import names
from varcli.report.charts.plan import Chart
from varcli.report.charts.rows import BreachCause
from varcli.report.explanations import basis_of, by_key, in_money
from varcli.report.limits import LIMIT_NAMES, limit_amount, limit_basis
from varcli.validation.rows.result_columns import ResultColumns

_LIMIT_KEY = ("series", "limit", "method", "confidence", "horizon", "window", "bound", "unit")


def _limit_charts(history: ResultColumns) -> Iterator[Chart]:
    taken: dict[tuple[str, str], int] = {}
    for rows in history.groups(*_LIMIT_KEY).values():
        (last,), texts = rows[-1:], rows.cells("as_of")
        series, limit, unit = last["series"], last["limit"], last["unit"]
        taken[series, limit] = number = taken.get((series, limit), 0) + 1
        value, bound = (limit_amount(last[name], unit) for name in ("value", "bound"))
        subtitle = f"{value} as of {last['as_of']}, against a limit of {bound}; {limit_basis(last)}"
        dates = np.array(texts).astype(np.int64 if texts[0].isdigit() else np.datetime64)
        yield Chart(
            names.filename(names.series_part(series), "limit", limit, *[str(number)] * (number > 1)),
            f"{names.brief(series)}: limit on {LIMIT_NAMES[limit]}",
            series,
            "limit",
            (subtitle, dates, rows.column("value"), last["bound"], unit),
        )


def _explanation_chart(last: Row, word: str, subject: str, kind: str, *arguments: object) -> Chart:
    series = last["series"]
    parts = (
        names.series_part(series),
        word,
        names.method_part(last["method"]),
        names.level_part(last["confidence"]),
    )
    filename = names.filename(*parts, window=last["window"], horizon=last["horizon"])
    return Chart(filename, f"{names.brief(series)}: {subject} ({basis_of(last)})", series, kind, arguments)


def _change_charts(table: ResultColumns) -> Iterator[Chart]:
    for rows in by_key(table):
        (total,), parts = rows[-1:], rows[:-1]
        if len(parts):
            figures, kinds = zip(
                *(in_money(parts, name) for name in ("var_before", "market", "trades", "var_after")),
                strict=True,
            )
            subtitle = f"{total['since']} to {total['as_of']}. {total['explanation']}"
            arguments = (subtitle, parts.cells("asset"), np.column_stack(figures), kinds[0])
            yield _explanation_chart(total, "change", "why VaR moved", "change", *arguments)


def _breach_charts(table: ResultColumns) -> Iterator[Chart]:
    for rows in by_key(table):
        breaches = []
        for own in by_key(rows, "date"):
            (worst,), (total,) = own[:1], own[-1:]
            (pnl, kind), (var, _) = in_money(own, "pnl"), in_money(own, "component_var")
            breaches.append(
                BreachCause(total["date"], -pnl[-1], var[-1], worst["asset"], -pnl[0], total["cause"] or "")
            )
        yield _explanation_chart(total, "breaches", "what made the breaches", "breach_causes", breaches, kind)


def fund_charts(tables: Mapping[str, ResultColumns], series: Collection[str]) -> list[Chart]:
    """For these series, the charts of whichever of those tables a run has."""
    planners = {
        "limit_history": _limit_charts,
        "explain_change": _change_charts,
        "explain_breaches": _breach_charts,
    }
    return [
        chart
        for name, plan in planners.items()
        if name in tables and series
        for chart in plan(tables[name].where("series", *series))
    ]
