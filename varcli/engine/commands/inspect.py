"""What was read, as a row per series or per position, or as the returns themselves."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from varcli.data.dataset import Dataset, Series
from varcli.data.series.returns import when
from varcli.engine.inputs import Inputs, announce_reading
from varcli.errors import InputError
from varcli.portfolio.instruments import PassedOver
from varcli.portfolio.overview import BOOK_COLUMNS, position_rows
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


class BookView(NamedTuple):
    """A portfolio as it was understood."""

    name: str
    table: pd.DataFrame  # a row for each position, and TOTAL
    as_of: str  # the date of the prices, as "on 2024-06-28"
    currency: str  # the base, if it is named
    by_weight: bool
    in_money: bool
    passed_over: tuple[PassedOver, ...]


def describe_books(inputs: Inputs) -> list[BookView]:
    views = []
    for name, portfolio in inputs.portfolios.items():
        if portfolio.positions is None or portfolio.dating is None:
            raise InputError(f'portfolio "{name}": {portfolio.series.problem}')
        config, statement = portfolio.positions.config, portfolio.positions.statement
        table, as_of = frame(position_rows(portfolio), BOOK_COLUMNS), when(portfolio.dating.prices[-1])
        base, in_money = portfolio.positions.currencies.base, config.in_money or config.value is not None
        views.append(BookView(name, table, as_of, base, not config.in_money, in_money, statement.passed_over))
    return views


def books_table(views: Sequence[BookView]) -> pd.DataFrame:
    """Where there are several portfolios, `series` names them."""
    if len(views) == 1:
        return views[0].table
    return pd.concat([view.table.assign(series=view.name) for view in views], ignore_index=True)


def returns_frame(dataset: Dataset) -> pd.DataFrame:
    columns = {
        series.name: pd.Series(series.returns, index=series.dates)
        for series in _each_series(dataset)
        if not series.problem
    }
    return pd.DataFrame(columns).sort_index().rename_axis("date")
