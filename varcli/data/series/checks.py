"""Warnings about the selected series. Nothing here changes a value."""

from __future__ import annotations

import datetime as dt
import sys
from collections import defaultdict
from contextlib import suppress

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.config.data import DataConfig
from varcli.data.decisions import DecisionLog, option
from varcli.data.series.calendar import PERIOD_NAMES, day_numbers
from varcli.data.series.column import DatedColumn
from varcli.data.series.frequency import returns_of, sampled, until_end
from varcli.data.series.returns import Returns, when
from varcli.errors import CannotRun, InputError
from varcli.notices import warning
from varcli.words import counted, listing

OUTLIER = 30  # times the median absolute return
STALE_RUN = 10
_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100])
_WARNINGS = {
    "split": "Likely unadjusted split: {found}. Use adjusted prices if so, or --splits on a book.",
    "outlier": f"Move of over {OUTLIER} times the typical size: {{found}}. Check the data.",
    "ruin": "Loss of more than 100%: {found}. Check --units and --kind.",
    "stale": "Stale values, which understate risk: {found}.",
    "dropped": f"Return dropped for spanning too many missing rows: {{found}}. See {option('max_gap')}.",
    "hole": "One return spans a long stretch without rows: {found}.",
}
REVIEW_KINDS = frozenset(_WARNINGS)


def review(columns: list[DatedColumn], config: DataConfig, log: DecisionLog) -> None:
    """Warns of each series that has a likely split, an outlier, stale values or a gap.

    Gaps are judged on the periods that `frequency` makes, and bad ticks on the rows.
    """
    found: dict[str, dict[str, str]] = defaultdict(dict)  # by kind and series
    spanning, unfinished = 0, []
    by_row = config.model_copy(update={"frequency": None, "max_gap": sys.maxsize // 2})
    for column in columns:
        used = sampled(column, config)
        try:
            returns = returns_of(column, used, config)
        except CannotRun:
            continue  # it is reported as the problem of the series
        spanning += returns.spanning
        unfinished += [column.name] * (used.unfinished is not None)
        if len(returns.dropped):
            more = f" and {len(returns.dropped) - 1:,} more" if len(returns.dropped) > 1 else ""
            found["dropped"][column.name] = f"{when(returns.dropped[0])}{more}"
        if hole := _hole(returns):
            found["hole"][column.name] = hole
        if config.frequency:
            rows = until_end(column.source, config) if column.source else column
            with suppress(CannotRun):
                returns = returns_of(rows, sampled(rows, by_row), by_row)
        for topic, detail in _findings(column, returns).items():
            found[topic][column.name] = detail
    for topic, text in _WARNINGS.items():
        for name, detail in found[topic].items():
            log.add(warning(topic, text, found=[f"{name} ({detail})"]).of(name))
    if spanning:
        reason = f"a return may span up to {counted(config.max_gap, 'missing row')}"
        log.decide("gaps", f"spanned by {counted(spanning, 'return')}", reason, "max_gap")
    if config.frequency and unfinished:
        reason = f"it is not complete for {listing(unfinished, 3)}"
        log.decide(f"last {PERIOD_NAMES[config.frequency]}", "left out", reason, "frequency")


def _findings(column: DatedColumn, returns: Returns) -> dict[str, str]:
    found = {}
    values, dates = returns.values, returns.dates
    if stale := _stale(values, dates, "unchanged" if column.kind in ("prices", "levels") else "zero"):
        found["stale"] = stale
    some = abs(values[:: max(1, len(values) // 250)])
    some = some[some > 0]
    if len(some) < 5:
        return found
    some.partition(len(some) // 2)
    typical = float(some[len(some) // 2])
    lowest, highest = int(values.argmin()), int(values.argmax())
    worst = lowest if -values[lowest] > values[highest] else highest
    size = abs(float(values[worst]))
    if column.kind == "prices" and size > 0.45 and (split := _split(values, typical)) is not None:
        found["split"] = f"{values[split]:+.0%} {when(dates[split])}"
    elif column.kind == "returns" and values[lowest] < -1:
        found["ruin"] = when(dates[lowest])
    elif size > OUTLIER * typical:
        move = f"{values[worst]:+,.6g}" if column.kind in ("pnl", "levels") else f"{values[worst]:+.1%}"
        found["outlier"] = f"{move} {when(dates[worst])}"
    return found


def _split(returns: Floats, typical: float) -> int | None:
    """The first jump by about a whole factor that is not undone at once, as a bad tick is."""
    for at in np.flatnonzero(abs(returns) > max(0.45, 10 * typical))[:20]:
        ratio = 1 + returns[at]
        near = 1 + returns[max(0, at - 1) : at + 2]
        lasting = ratio < 1e3 and (near > 1e-3).all() and abs(np.log(near).sum()) > 0.3
        if lasting and (abs(max(ratio, 1 / ratio) / _SPLITS - 1) < 0.06).any():
            return int(at)
    return None


def _stale(returns: Floats, dates: Dates, state: str) -> str:
    still = returns == 0
    total = int(np.count_nonzero(still))
    if total < STALE_RUN:
        return ""
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    longest = int(lengths.argmax())
    if lengths[longest] >= STALE_RUN:
        return f"{state} {lengths[longest]:,} times running, first {when(dates[edges[2 * longest]])}"
    # Weekends that were filled with Friday's price make 2 rows in 7.
    return f"{state} in {total / len(returns):.0%} of rows" if total > len(returns) / 4 else ""


def _hole(returns: Returns) -> str:
    if returns.dates.dtype.kind != "M":
        return ""
    spans = day_numbers(returns.dates) - day_numbers(returns.starts)
    at = int(spans.argmax())
    long = spans[at] > 21 and spans[at] > 5 * np.median(spans)
    return f"{returns.starts[at]} to {returns.dates[at]}" if long else ""


def check_age(last_dates: dict[str, np.datetime64], max_age: int, log: DecisionLog) -> None:
    """Refuses data in which everything is old, and warns of series that are old on their own."""
    today = np.datetime64(dt.date.today())
    days = {name: last.astype("datetime64[D]") for name, last in last_dates.items()}
    old = [name for name, day in days.items() if (today - day).astype(int) > max_age]
    if old and len(old) == len(days):
        newest = max(days.values())
        raise InputError(
            f"The data ends on {newest}, {counted(int((today - newest).astype(int)), 'day')} ago; "
            f"at most {max_age} are allowed.",
            f"Refresh the data, or raise {option('max_age')}.",
        )
    for name in old:
        log.add(
            warning("too_old", "Older than --max-age: {found}.", found=[f"{name} ({days[name]})"]).of(name)
        )
