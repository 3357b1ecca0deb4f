"""A desk's regulatory failures, with which the page opens. Each has its limit and the distance from it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from varcli.arrays import Row
from varcli.report.results import FinishedRun
from varcli.validation.conclusions.phrases import hypothetical_name
from varcli.validation.rows.attribution import ZONE_LIMITS
from varcli.validation.rows.basel import YEAR, zone_limits
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.track import tail_probability
from varcli.words import counted, level_name


class Failure(NamedTuple):
    grave: bool  # red or over a limit; otherwise yellow or amber
    heading: str
    detail: str
    key: tuple[Any, ...]  # of the backtest that it links to


def attribution_distance(row: Row) -> str | None:
    """How far each measure lies beyond the limit that puts the desk in its zone."""
    if row["zone"] not in ZONE_LIMITS:
        return None
    least, most = ZONE_LIMITS[row["zone"]]
    limit = "the red limit" if row["zone"] == "red" else "the green limit"
    measures = (
        ("Spearman's correlation", row["spearman"], least - row["spearman"], "below", least),
        ("The Kolmogorov-Smirnov distance", row["ks"], row["ks"] - most, "above", most),
    )
    return ". ".join(
        f"{name} is {value:.3f}, which is {gap:.3f} {side} {limit} of {bound:.2f}"
        for name, value, gap, side, bound in measures
        if gap >= 0
    )


def _exceptions(row: Row) -> Failure | None:
    count, over, level = row["exceptions"], row["desk_rule"] == "fail", level_name(row["confidence"])
    if not over and row["zone"] not in ("yellow", "red"):
        return None
    yellow, red = zone_limits(row["observations"], tail_probability(row["confidence"]))
    limits = [f"{count - yellow + 1} over the green zone's limit of {yellow - 1}"] * (row["zone"] != "green")
    limits += [f"{red - count} short of red"] * (row["zone"] == "yellow")
    if (limit := row["desk_limit"]) is not None:
        place = f"{count - limit} over" if over else f"{limit - count} under" if count < limit else "at"
        limits.insert(0 if over else len(limits), f"{place} a desk's limit of {limit}")
    span = counted(row["observations"], "day" if row["observations"] == YEAR and limit else "period")
    detail = f"{row['method']} has {counted(count, 'exception')} in the last {span}: {', '.join(limits)}."
    if (row["exceptions_hypothetical"] or 0) > (row["exceptions_actual"] or 0):
        detail += f" Hypothetical P&L sets the count; actual P&L has {row['exceptions_actual']}."
    state = "over the desk limit" if over else f"in the {row['zone']} zone"
    key = tuple(row[name] for name in KEY_COLUMNS)
    return Failure(over or row["zone"] == "red", f"{row['series']} is {state} at {level}.", detail, key)


def _failures(basel: list[Row], attribution: ResultColumns | None) -> Iterator[Failure]:
    yield from filter(None, map(_exceptions, basel))
    by_level = sorted(basel, key=lambda row: row["confidence"] == 0.99)
    keys = {row["series"]: tuple(row[name] for name in KEY_COLUMNS) for row in by_level}
    for row in attribution or ():
        if distance := attribution_distance(row):
            heading = f"P&L attribution is {row['zone']} for {row['series']}."
            yield Failure(row["zone"] == "red", heading, f"{distance}.", keys.get(row["series"], ()))


def regulatory_failures(run: FinishedRun) -> list[Failure]:
    """The gravest first. A challenger is no desk's model, so it has none."""
    own = [row for row in run.tables["basel"] if (row["method"], row["window"]) not in run.challengers]
    return sorted(_failures(own, run.tables.get("attribution")), key=lambda failure: not failure.grave)


def hypothetical_series(basel: ResultColumns) -> dict[str, str]:
    """By desk, the name of the series that tests its VaR on hypothetical P&L."""
    names = basel[basel.filled("exceptions_hypothetical")].distinct("series")
    return {name: hypothetical_name(name) for name in names}
