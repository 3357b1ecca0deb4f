"""Which of today's rows stand for a run's portfolios."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from varcli.arrays import Bools
from varcli.validation.conclusions.recommendation import Recommendation
from varcli.validation.rows.result_columns import ResultColumns

_CHOICE = ("method", "window", "confidence", "horizon")


def chosen(today: ResultColumns, choices: Sequence[Recommendation]) -> Bools:
    """Marks the rows of the method that one of the choices names at its level and horizon."""
    named = {tuple(getattr(choice, name) for name in _CHOICE) for choice in choices}
    return np.array([key in named for key in zip(*map(today.cells, _CHOICE), strict=True)], dtype=bool)


def headline_rows(
    today: ResultColumns, choices: Sequence[Recommendation], portfolios: Collection[str]
) -> ResultColumns:
    """A row per portfolio, level and horizon: the chosen method's, or else the first that has a figure."""
    ran = today.where("series", *portfolios).where("status", "ok") if portfolios else today[:0]
    rows = []
    for rivals in ran.groups("series", "horizon", "confidence").values():
        rows.append(rivals[np.array([chosen(rivals, choices).argmax()])])
    return ResultColumns.joined(rows, today.kinds)
