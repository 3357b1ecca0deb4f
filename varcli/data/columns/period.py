"""The rows from `start` to `end`."""

from __future__ import annotations

import numpy as np

from varcli.arrays import Dates
from varcli.config.data import DataConfig
from varcli.data.decisions import option
from varcli.data.series.calendar import ONE_DAY
from varcli.errors import InputError


def within(dates: Dates, config: DataConfig, required: bool = False) -> slice:
    """The slice of `dates` from `start` to `end`.

    Both ends count, `end` with all its hours. `dates` ascend.
    """
    first = int(np.searchsorted(dates, np.datetime64(config.start))) if config.start else 0
    stop = int(np.searchsorted(dates, np.datetime64(config.end) + ONE_DAY)) if config.end else len(dates)
    if required and first >= stop:
        asked = " ".join(f"{word} {day}" for word, day in (("from", config.start), ("to", config.end)) if day)
        raise InputError(
            f"No row is dated {asked}: the data runs from {dates[0]} to {dates[-1]}.",
            f"Change {option('start')} or {option('end')}.",
        )
    return slice(first, stop)
