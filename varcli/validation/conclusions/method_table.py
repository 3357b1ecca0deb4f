"""The rows of methods.csv: each method over all series."""

from __future__ import annotations

from collections.abc import Sequence

from varcli.validation.conclusions.by_method import Standing
from varcli.validation.conclusions.recommendation import Recommendation
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.track import Row, tail_probability

METHOD_COLUMNS: dict[str, type] = {
    "method": object,
    "window": object,
    "confidence": float,
    "horizon": int,
    "series_count": int,
    "hit_ratio": float,
    "hit_ratio_error": float,
    "share_passing": float,
    "mean_rank": float,
    "relative_loss": float,
    "share_in_mcs": float,
    "share_passing_es": float,
    "mean_fz_rank": float,
    "recommended": int,
}


def _method_row(standing: Standing, choices: Sequence[Recommendation]) -> Row:
    ratios = standing.tested.cells("hit_ratio")
    row: Row = {name: getattr(standing, name) for name in ("method", "window", "confidence", "horizon")}
    row["series_count"] = len(ratios)
    row["recommended"] = any(choice.recommended and choice.is_about(standing) for choice in choices)
    if ratios:
        tail = tail_probability(standing.confidence)
        row.update(
            hit_ratio=sum(ratios) / len(ratios),
            hit_ratio_error=sum((ratio - tail) ** 2 for ratio in ratios),
            share_passing=standing.count("pass") / len(ratios),
            mean_rank=standing.mean("rank"),
            relative_loss=standing.mean("relative_loss"),
            share_in_mcs=standing.mean("in_mcs"),
            mean_fz_rank=standing.mean("fz_rank"),
        )
        if standing.has_es():
            row["share_passing_es"] = standing.count("pass", "es_verdict") / len(ratios)
    return row


def method_table(standings: Sequence[Standing], choices: Sequence[Recommendation]) -> ResultColumns:
    """A row per method, window, confidence and horizon, over the series on which the method ran."""
    return ResultColumns.of([_method_row(standing, choices) for standing in standings], METHOD_COLUMNS)
