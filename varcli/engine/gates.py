"""`--fail-on`: conditions that turn a finished run into exit code 3."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from varcli.config.conditions import CONDITIONS
from varcli.report.results import Results
from varcli.startup import pd
from varcli.words import level_name

# Those that read basel.csv, which a quick comparison does not otherwise compute.
BASEL_CONDITIONS = frozenset({"yellow", "red", "desk"})


def _matches(condition: str, results: Results, verdicts: pd.DataFrame) -> pd.DataFrame:
    if condition == "reject":
        return verdicts[verdicts["verdict"] == "reject"]
    if condition == "es":
        return verdicts[verdicts["es_verdict"] == "reject"]
    if condition == "desk":
        return results.basel[results.basel["desk_rule"] == "fail"]
    if condition == "attribution":
        table = results.attribution
        return verdicts[:0] if table is None else table[table["zone"] == "red"]
    if condition == "skipped":
        return results.summary[results.summary["status"] == "skipped"]
    if condition == "breach":
        return results.summary[results.summary["newest_breach"].fillna(0) == 1]
    return results.basel[results.basel["zone"].isin([condition, "red"])]


def _name(row: Mapping[Any, Any]) -> str:
    return (
        f"{row['series']} {row['method']} {level_name(row['confidence'])}"
        if "method" in row
        else row["series"]
    )


def blind_spots(conditions: Collection[str], results: Results, verdicts: pd.DataFrame) -> Iterator[str]:
    """A gate that cannot see some rows must not pass for an all-clear."""
    if {"reject", "yellow", "red", "es"} & set(conditions) and (
        verdicts["reason"] == "overlapping periods"
    ).any():
        yield "overlapping periods have no verdict or zone, so --fail-on cannot see those rows."
    tested = verdicts[verdicts["verdict"].notna() & (verdicts["reason"] != "overlapping periods")]
    if "es" in conditions and tested["es_p"].isna().any():
        fix = " Name the ES columns with --es." * bool(tested["es_verdict"].isna().all())
        yield f"--fail-on es cannot see rows without an ES above their VaR.{fix}"
    if "desk" in conditions:
        judged = results.basel.groupby("series")["desk_rule"].count()
        if unseen := int((judged == 0).sum()):
            yield (
                f"--fail-on desk cannot see {unseen:,} of {len(judged):,} series:"
                " the desk rule needs 250 one-day forecasts at 99% or 97.5%."
            )
    if "attribution" in conditions:
        if results.attribution is None:
            yield "--fail-on attribution sees nothing: the test needs `varcli evaluate` with --theoretical."
        elif results.attribution["zone"].isna().any():
            yield "--fail-on attribution cannot see desks that lack 250 days of two P&Ls that move."


def failures(conditions: Iterable[str], results: Results, verdicts: pd.DataFrame) -> list[str]:
    """A sentence for each condition that holds. `verdicts` is the table that the command prints."""
    sentences = []
    for condition in conditions:
        rows = _matches(condition, results, verdicts)
        if len(rows):
            examples = ", ".join(map(_name, rows.head(3).to_dict("records")))
            more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
            sentences.append(f"--fail-on {condition}: {examples}{more} {CONDITIONS[condition]}.")
    return sentences
