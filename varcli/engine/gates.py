"""`--fail-on`: conditions that turn a finished run into exit code 3."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from varcli.config.conditions import ROW_CONDITIONS
from varcli.report.results import FinishedRun
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.rows.verdict import OVERLAPPING
from varcli.words import level_name

# Those that read basel.csv, which a quick comparison does not otherwise compute.
BASEL_CONDITIONS = frozenset({"yellow", "red", "desk"})


def _matches(condition: str, run: FinishedRun, verdicts: ResultColumns) -> ResultColumns:
    summary, basel = run.without_challengers(run.tables["summary"]), run.tables["basel"]
    verdicts = run.without_challengers(verdicts)
    if condition == "reject":
        return verdicts.where("verdict", "reject")
    if condition == "es":
        return verdicts.where("es_verdict", "reject")
    if condition == "desk":
        return basel.where("desk_rule", "fail")
    if condition == "attribution":
        table = run.tables.get("attribution")
        return verdicts[:0] if table is None else table.where("zone", "red")
    if condition == "skipped":
        return run.tables["summary"].where("status", "skipped")
    if condition == "breach":
        return summary.where("newest_breach", 1)
    return basel.where("zone", condition, "red")


def _name(row: Mapping[Any, Any]) -> str:
    return (
        f"{row['series']} {row['method']} {level_name(row['confidence'])}"
        if "method" in row
        else row["series"]
    )


def unseen_alerts(conditions: Collection[str], alerts: Collection[str]) -> Iterator[str]:
    """Warnings for the conditions about portfolios that are not among the `alerts` that the run could see."""
    for condition, needed in (("stale", "a portfolio"), ("limit", "a portfolio with limits")):
        if condition in conditions and condition not in alerts:
            yield f"--fail-on {condition} sees nothing: it needs {needed}, in `backtest` or `forecast`."


def alert_failures(conditions: Iterable[str], alerts: Mapping[str, Sequence[str]]) -> list[str]:
    """A line for each of the conditions that has events."""
    lines = []
    for condition in conditions:
        if events := alerts.get(condition):
            more = f"; and {len(events) - 3:,} more" if len(events) > 3 else ""
            lines.append(f"--fail-on {condition}: {'; '.join(events[:3])}{more}.")
    return lines


def blind_spots(conditions: Collection[str], run: FinishedRun, verdicts: ResultColumns) -> Iterator[str]:
    """A warning for each condition that cannot see some rows, so that it does not pass for an all-clear."""
    yield from unseen_alerts(conditions, run.alerts)
    verdicts = run.without_challengers(verdicts)
    overlapping = verdicts.column("reason") == OVERLAPPING
    if {"reject", "yellow", "red", "es"} & set(conditions) and overlapping.any():
        yield "overlapping periods have no verdict or zone, so --fail-on cannot see those rows."
    tested = verdicts[verdicts.filled("verdict") & ~overlapping]
    if levels := tested[tested.filled("es_verdict")].distinct("confidence"):
        tested = tested.where("confidence", *levels)  # FRTB has no ES at 99%
    if "es" in conditions and not tested.filled("es_p").all():
        fix = " Name the ES columns with --es." * (not tested.distinct("es_verdict"))
        yield f"--fail-on es cannot see rows without an ES above their VaR.{fix}"
    if "desk" in conditions:
        basel = run.tables["basel"]
        judged = basel.distinct("series")
        if unseen := len(judged) - len(basel[basel.filled("desk_rule")].distinct("series")):
            yield (
                f"--fail-on desk cannot see {unseen:,} of {len(judged):,} series:"
                " the desk rule needs 250 one-day forecasts at 99% or 97.5%."
            )
    if "attribution" in conditions:
        if "attribution" not in run.tables:
            yield "--fail-on attribution sees nothing: the test needs `varcli evaluate` with --theoretical."
        elif not run.tables["attribution"].filled("zone").all():
            yield "--fail-on attribution cannot see desks that lack 250 days of two P&Ls that move."


def failures(conditions: Iterable[str], run: FinishedRun, verdicts: ResultColumns) -> list[str]:
    """A sentence for each condition that holds. `verdicts` is the table that the command prints."""
    sentences = []
    for condition in conditions:
        sentences += alert_failures([condition], run.alerts)
        if condition in ROW_CONDITIONS and len(rows := _matches(condition, run, verdicts)):
            examples = ", ".join(map(_name, rows[:3]))
            more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
            sentences.append(f"--fail-on {condition}: {examples}{more} {ROW_CONDITIONS[condition]}.")
    return sentences
