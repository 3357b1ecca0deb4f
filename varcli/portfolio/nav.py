"""A fund's stated net asset value, from a file, a column of the data or a number, at each of its dates."""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.config.data import DataConfig
from varcli.config.portfolio import InMemory
from varcli.data.dataset import Dataset, Source
from varcli.data.load import from_pandas, load
from varcli.data.names import loose
from varcli.data.series.returns import when
from varcli.errors import InputError, suggest
from varcli.notices import Notice, note, warning
from varcli.words import listing

# In order of preference: beside net assets, "NAV" is the price of one share.
_HEADERS = ("totalnetassets", "netassets", "totalnav", "netassetvalue", "nav")
_SHARED_SETTINGS = ("decimal", "date_format", "encoding", "missing_values")


class StatedNav(NamedTuple):
    values: Floats  # (n + 1,) by origin; NaN before the first
    notices: tuple[Notice, ...] = ()
    sources: tuple[Source, ...] = ()


def _read(given: str | InMemory, data: DataConfig) -> Dataset:
    """As it stands, or else written as the data is."""
    plain = DataConfig.model_validate({"kind": "levels"})
    if isinstance(given, InMemory):
        return from_pandas(given.frame, plain)
    plain = plain.model_copy(update={"path": (given,)})
    try:
        return load(plain)
    except InputError:
        return load(plain.model_copy(update={key: getattr(data, key) for key in _SHARED_SETTINGS}))


def _column_of(table: Dataset, fund: str) -> str:
    headers = {loose(text): name for name, own in table.columns.items() for text in (own.label, name)}
    for header in (*_HEADERS, loose(fund)) if len(table.columns) > 1 else headers:
        if header in headers:
            return headers[header]
    raise InputError(
        f"the NAV may be any of {listing(list(table.columns))}.", f'Call its column "nav" or "{fund}".'
    )


def stated_nav(given: float | str | InMemory, fund: str, dates: Dates, dataset: Dataset) -> StatedNav:
    """The last value on or before each of `dates`, which are those of the fund's prices."""
    if isinstance(given, float):
        return StatedNav(np.full(len(dates), given))
    if isinstance(given, InMemory) or os.path.isfile(given):
        table = _read(given, dataset.config)
        column, sources = _column_of(table, fund), table.reading.sources
    elif loose(given) in map(loose, dataset.columns):
        table, column, sources = dataset, given, ()
    else:
        raise InputError(
            f'the NAV "{given}" is no file, and no column of the data.', suggest(given, dataset.columns)
        )
    if (table.dates.dtype.kind == "M") != (dates.dtype.kind == "M"):
        raise InputError(
            "either the NAV or the data has no dates.", "Date both, or give the NAV as a number."
        )
    values = table.quotes(column)
    own, values = table.dates[~np.isnan(values)], values[~np.isnan(values)]
    if dates.dtype == "datetime64[D]":
        own = own.astype(dates.dtype)  # a NAV struck at 16:00 is that day's
    rows = own.searchsorted(dates, side="right") - 1
    if rows[-1] < 0:
        raise InputError(
            f"there is no NAV up to the last prices, {when(dates[-1])}.", "Add one, or give it as a number."
        )
    notices, struck = [], own[rows[-1]]
    if age := np.count_nonzero(dates.astype(own.dtype) > struck):
        # A NAV is often struck a day or two behind the prices.
        level = warning if age > dataset.max_gap else note
        notices.append(
            level("old_nav", "the NAV is the one {when}, {age:# period} old", when=when(struck), age=int(age))
        )
    return StatedNav(np.where(rows < 0, np.nan, values[rows]), tuple(notices), sources)
