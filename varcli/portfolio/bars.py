"""The highs, lows and realized variances of a book's risk factors, on the book's periods."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from varcli.arrays import Floats
from varcli.data.dataset import Dataset
from varcli.data.series.frequency import sampled
from varcli.portfolio.align import Aligned
from varcli.portfolio.factors import Factor


def book_bars(factors: Sequence[Factor], dataset: Dataset, aligned: Aligned) -> Floats | None:
    """`Book.bars`. A period that spans several of a factor's bars has the last, which holds its close."""
    starts, ends = aligned.starts[:-1][aligned.kept], aligned.dates[aligned.kept]
    found = None
    for place, factor in enumerate(factors):
        column = dataset.columns.get(factor.column)
        if column is None or not column.intraday or factor.role not in ("return", "rate"):
            continue
        used = sampled(column, dataset.config)
        measures = (used.intraday.get(name) for name in ("ranges", "highs", "realized"))
        rows = used.dates.searchsorted(ends, "right")
        inside = rows > used.dates.searchsorted(starts, "right")
        found = np.full((len(ends), len(factors), 3), np.nan) if found is None else found
        for measure, values in enumerate(measures):
            if values is not None:
                found[inside, place, measure] = values[rows[inside] - 1]
        if factor.inverse:  # its high is the column's low
            found[:, place, 1] = found[:, place, 0] - found[:, place, 1]
    return None if found is None else found.reshape(len(ends), -1)
