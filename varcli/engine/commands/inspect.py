"""What was read, as a row per series or per position, or as the returns themselves."""

from __future__ import annotations

import logging
from collections.abc import Iterator

import pandas as pd

from varcli.data.dataset import Dataset, Series
from varcli.engine.inputs import Inputs, announce_reading
from varcli.errors import InputError
from varcli.portfolio.overview import BOOK_COLUMNS, book_rows
from varcli.report.tables import frame

log = logging.getLogger(__name__)

INSPECT_COLUMNS: dict[str, type] = {
    "series": str,
    "kind": str,
    "observations": int,
    "start": str,
    "end": str,
    "stdev": float,
    "missing": int,
    "note": str,
}
_MOST_NOTICES = 10


def _each_series(dataset: Dataset) -> Iterator[Series]:
    """Unusable series are reported; it is an error if there is no other."""
    announce_reading(dataset.reading)
    problems = []
    for name in dataset.names:
        series = dataset.series(name)
        if series.problem:
            problems.append(f"{name}: {series.problem}")
        yield series
    if len(problems) == len(dataset.names):
        raise InputError(problems[0] if problems else "the data has no series.")
    for problem in problems[:_MOST_NOTICES]:
        log.warning("%s", problem)


def describe_series(dataset: Dataset) -> pd.DataFrame:
    rows = [
        {
            "series": series.name,
            "kind": series.source_kind,
            "observations": (count := len(series.returns)),
            "start": series.dates[0] if count else None,
            "end": series.dates[-1] if count else None,
            "stdev": series.returns.std(ddof=1) if count > 1 else None,
            "missing": series.missing,
            "note": series.problem,
        }
        for series in _each_series(dataset)
    ]
    return frame(rows, INSPECT_COLUMNS)


def describe_books(inputs: Inputs) -> pd.DataFrame:
    """Each portfolio's positions. Where there are several, `series` names them."""
    rows = []
    for name, portfolio in inputs.portfolios.items():
        if portfolio.book is None:
            raise InputError(f'portfolio "{name}": {portfolio.series.problem}')
        rows += [row | {"series": name} for row in book_rows(portfolio)]
    return frame(rows, BOOK_COLUMNS | ({"series": str} if len(inputs.portfolios) > 1 else {}))


def returns_frame(dataset: Dataset) -> pd.DataFrame:
    columns = {
        series.name: pd.Series(series.returns, index=series.dates)
        for series in _each_series(dataset)
        if not series.problem
    }
    return pd.DataFrame(columns).sort_index().rename_axis("date")
