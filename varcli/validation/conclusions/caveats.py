"""What a conclusion must add to the VaR verdict: failed ES, the Basel zones and P&L attribution."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from varcli.startup import pd
from varcli.validation.conclusions.phrases import joined, share_of_series
from varcli.validation.conclusions.recommendation import Pick
from varcli.words import level_name

_NAMED = 3
_METHODS_NAMED = 5


def _some(rows: pd.DataFrame) -> str:
    names = [str(name) for name in rows["series"]]
    if "method" in rows:
        keys = zip(names, rows["method"], rows["confidence"], strict=True)
        names = [f"{series} ({method}, {level_name(level)})" for series, method, level in keys]
    return joined(list(dict.fromkeys(names)))


def _under(low: pd.DataFrame, judged: pd.DataFrame) -> str:
    """The methods, with their levels unless they fail at all of them."""
    tested = judged.groupby("method")["confidence"].nunique().to_dict()
    groups: dict[str, list[str]] = defaultdict(list)
    for method, rows in low.groupby("method", sort=False):
        levels = list(map(level_name, sorted(rows["confidence"].unique())))
        groups[f"at {joined(levels)} " * (len(levels) < tested[method])].append(str(method))
    return ", and ".join(
        f"{at}under {joined(methods, 'other methods', _METHODS_NAMED)}"
        for at, methods in sorted(groups.items())
    )


def _where_es_fails(low: pd.DataFrame, judged: pd.DataFrame) -> str:
    """By series if each level has one method, and otherwise by method."""
    total, names = judged["series"].nunique(), list(map(str, low["series"].unique()))
    if total == 1:
        return f"for {names[0]} {_under(low, judged)}"
    if len(low) <= _NAMED:
        return f"for {_some(low)}"
    if judged.groupby("confidence")["method"].nunique().max() == 1:
        if len(names) <= _NAMED:
            return f"for {joined(names)}"
        return f"on {share_of_series(len(names), total)}" + f", such as {joined(names[:_NAMED])}" * (
            len(names) < total
        )
    keys = ["method", "confidence"]
    tested = judged.groupby(keys)["series"].transform("nunique")[low.index]
    mostly = low[2 * low.groupby(keys)["series"].transform("nunique") > tested]
    found = {"most": mostly, "some": low[~low["method"].isin(mostly["method"])]}
    return ". It does so ".join(
        f"on {many} series {_under(rows, judged)}" for many, rows in found.items() if len(rows)
    )


def es_caveats(table: pd.DataFrame) -> Iterator[str]:
    """Those that pass on VaR are named first, as nothing else gives them away."""
    used = ["series", "method", "confidence", "verdict", "es_verdict", "es_p", "es_ratio"]
    judged = table.loc[table["es_verdict"].notna(), used]
    low = judged[judged["es_verdict"] == "reject"]
    if not len(low):
        return
    passes = low["verdict"] == "pass"
    low = low.assign(rejected=~passes).sort_values(["rejected", "es_p"], kind="stable")
    if len(low) > 1:
        where = _where_es_fails(low, judged)
        yield f"ES looks too low {where}." + " A pass on VaR does not clear it." * int(passes.any())
    else:
        ratio = low["es_ratio"].iloc[0]
        size = f" Losses beyond VaR averaged {ratio:.2f} times ES." if ratio >= 1.005 else ""
        yield f"ES looks too low for {_some(low)}{', although its VaR passes' * int(passes.any())}.{size}"


def hindsight_caveats(chosen: Iterable[Pick], learnt: Collection[str]) -> Iterator[str]:
    """`learnt` names the methods whose constants were fitted on past markets."""
    passing = [pick.standing.method for pick in chosen if pick.standing.count("pass")]
    for method in dict.fromkeys(passing):
        if method in learnt:
            yield f"Backtests of 1990-2026 may flatter {method}, which was learnt on those years."


def _each(rows: pd.DataFrame, state: str) -> str:
    return f"{_some(rows)} {'are' if len(rows) > 1 else 'is'} {state}"


def desk_caveats(basel: pd.DataFrame, attribution: pd.DataFrame | None, desks: bool) -> Iterator[str]:
    """`desks` if the series are parts of a bank."""
    faults = {
        "in the red zone": basel[basel["zone"] == "red"],
        "in the yellow zone": basel[basel["zone"] == "yellow"],
        "over the desk limit": basel[basel["desk_rule"] == "fail"],
    }
    for fault, rows in faults.items():
        if len(rows):
            yield f"Over the last 250 days, {_each(rows, fault)}."
    if (desks or (basel["confidence"] != 0.99).any()) and basel["zone"].notna().any():
        rules = basel["desk_rule"].dropna()
        met = " None here is over that limit." * bool(len(rules) and (rules == "pass").all())
        yield (
            "Basel's zones and multipliers are for the bank-wide test at 99%."
            f" A desk may have 12 exceptions at 99% and 30 at 97.5%.{met}"
        )
    if attribution is not None:
        zones = {zone: attribution[attribution["zone"] == zone] for zone in ("red", "amber")}
        if found := [f"{zone} for {_some(rows)}" for zone, rows in zones.items() if len(rows)]:
            yield f"P&L attribution is {', and '.join(found)}."
