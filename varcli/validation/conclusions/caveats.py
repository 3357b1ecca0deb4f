"""What a conclusion must add: failed ES, hindsight, the Basel zones and P&L attribution."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from varcli.validation.conclusions.by_method import Standing
from varcli.validation.conclusions.phrases import joined, share_of_series
from varcli.validation.conclusions.recommendation import Recommendation
from varcli.validation.rows.result_columns import ResultColumns
from varcli.words import level_name

_NAMED = 3
_METHODS_NAMED = 5
_LEARNT = ("pooled", "blend", "pooled_dcc")


def _some(rows: ResultColumns) -> str:
    names = rows.cells("series")
    if "method" in rows.kinds:
        keys = zip(names, rows.cells("method"), rows.cells("confidence"), strict=True)
        names = [f"{series} ({method}, {level_name(level)})" for series, method, level in keys]
    return joined(list(dict.fromkeys(names)))


def _found(rows: ResultColumns, name: str, *by: str) -> dict[tuple[Any, ...], set[Any]]:
    """The values of one column, by those of others."""
    found = defaultdict(set)
    for key, cell in zip(zip(*map(rows.cells, by), strict=True), rows.cells(name), strict=True):
        found[key].add(cell)
    return found


def _under(low: ResultColumns, judged: ResultColumns) -> str:
    """The methods, with their levels unless they fail at all of them."""
    tested = _found(judged, "confidence", "method")
    groups: dict[str, list[str]] = defaultdict(list)
    for method, failed in _found(low, "confidence", "method").items():
        levels = list(map(level_name, sorted(failed)))
        groups[f"at {joined(levels)} " * (len(levels) < len(tested[method]))] += method
    return ", and ".join(
        f"{at}under {joined(methods, 'other methods', _METHODS_NAMED)}"
        for at, methods in sorted(groups.items())
    )


def _where_es_fails(low: ResultColumns, judged: ResultColumns) -> str:
    """By series if each level has one method, and otherwise by method."""
    total, names = len(judged.distinct("series")), low.distinct("series")
    if total == 1:
        return f"for {names[0]} {_under(low, judged)}"
    if len(low) <= _NAMED:
        return f"for {_some(low)}"
    tested, failed = (_found(rows, "series", "method", "confidence") for rows in (judged, low))
    if len({level for _, level in tested}) == len(tested):
        if len(names) <= _NAMED:
            return f"for {joined(names)}"
        return (
            f"on {share_of_series(len(names), judged.distinct('series'))}"
            + f", such as {joined(names[:_NAMED])}" * (len(names) < total)
        )
    keys = list(zip(low.cells("method"), low.cells("confidence"), strict=True))
    mostly = low[np.array([2 * len(failed[key]) > len(tested[key]) for key in keys])]
    named = set(mostly.cells("method"))
    found = {"most": mostly, "some": low[np.array([method not in named for method, _ in keys])]}
    return ". It does so ".join(
        f"on {many} series {_under(rows, judged)}" for many, rows in found.items() if len(rows)
    )


def es_caveats(table: ResultColumns) -> Iterator[str]:
    """Those that pass on VaR are named first, as nothing else gives them away."""
    used = ("series", "method", "confidence", "verdict", "es_verdict", "es_p", "es_ratio")
    judged = table.only({name: table.kinds[name] for name in used})[table.filled("es_verdict")]
    if not (low := judged.where("es_verdict", "reject")):
        return
    passes = low.column("verdict") == "pass"
    low = low[np.lexsort((low.column("es_p"), ~passes))]
    if len(low) > 1:
        where = _where_es_fails(low, judged)
        yield f"ES looks too low {where}." + " A pass on VaR does not clear it." * int(passes.any())
    else:
        ratio = low.column("es_ratio")[0]
        size = f" Losses beyond VaR averaged {ratio:.2f} times ES." if ratio >= 1.005 else ""
        yield f"ES looks too low for {_some(low)}{', although its VaR passes' * int(passes.any())}.{size}"


def hindsight_caveats(standings: Sequence[Standing], choices: Sequence[Recommendation]) -> Iterator[str]:
    """A backtest flatters what was chosen with its dates in view: learnt constants, or a sweep's best."""
    chosen = [one for one in standings if any(c.recommended and c.is_about(one) for c in choices)]
    for method in dict.fromkeys(one.method for one in chosen if one.name in _LEARNT):
        yield f"Backtests of 1990-2026 may flatter {method}, which was learnt on those years."
    variants = {(one.name, one.method, one.window) for one in standings if one.tested and one.window}
    if swept := [
        name for name, count in Counter(name for name, *_ in sorted(variants, key=str)).items() if count > 1
    ]:
        yield (
            f"The best of several settings of {joined(swept)} is flattered by the choice."
            " Choose it with --end, and judge it on later dates with --test-from."
        )


def _each(rows: ResultColumns, state: str) -> str:
    return f"{_some(rows)} {'are' if len(rows) > 1 else 'is'} {state}"


def desk_caveats(basel: ResultColumns, attribution: ResultColumns | None, desks: bool) -> Iterator[str]:
    """`desks` if the series are parts of a bank."""
    faults = {
        "in the red zone": basel.where("zone", "red"),
        "in the yellow zone": basel.where("zone", "yellow"),
        "over the desk limit": basel.where("desk_rule", "fail"),
    }
    for fault, rows in faults.items():
        if len(rows):
            yield f"Over the last 250 days, {_each(rows, fault)}."
    if (desks or basel.distinct("confidence") != [0.99]) and basel.distinct("zone"):
        met = " None here is over that limit." * (basel.distinct("desk_rule") == ["pass"])
        yield (
            "Basel's zones and multipliers are for the bank-wide test at 99%."
            f" A desk may have 12 exceptions at 99% and 30 at 97.5%.{met}"
        )
    if attribution is not None:
        zones = {zone: attribution.where("zone", zone) for zone in ("red", "amber")}
        if found := [f"{zone} for {_some(rows)}" for zone, rows in zones.items() if len(rows)]:
            yield f"P&L attribution is {', and '.join(found)}."
