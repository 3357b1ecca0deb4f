"""A column of numbers with its dates."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.data.series.calendar import DAYS, day_numbers
from varcli.data.series.returns import SourceKind
from varcli.errors import InputError

# Each (rows,), NaN if missing.
Intraday: TypeAlias = dict[Literal["ranges", "highs", "realized", "closes"], Floats]


class Zoned(NamedTuple):
    """Intraday timestamps that were written with their offsets."""

    local: Dates
    utc: Dates


@dataclass(frozen=True)
class DatedColumn:
    """One column of numbers on the rows of its file. A row without a value has no bearing on any figure."""

    name: str
    dates: Dates  # (rows,) ascending; shared by the columns of one table
    values: Floats  # (rows,) NaN if missing
    kind: SourceKind = "prices"
    percent: bool = False  # the values are in percent
    label: str = ""  # the header of the column, where the series has another name
    title: str = ""  # what the file and the lines above the table call its only instrument
    default: bool = True  # a series when no columns are asked for: not volume, say
    helper: str = ""  # what it is, if someone's workings that would otherwise pass for a series
    doubt: str = ""  # why the kind or the unit is not known, with the fix
    error: InputError | None = None  # a damaged cell; raised only if the column is used
    intraday: Intraday = field(default_factory=dict)
    zoned: Zoned | None = None  # `dates` is one of its two clocks
    # What the file itself shows, whatever `kind` and `units` were set to:
    level: bool = False  # it drifts or is never negative, so it holds no returns
    marked: bool = False  # its cells or its header say percent
    # What `frequency` and `end` left behind:
    source: DatedColumn | None = None  # the intraday rows from which its days were made
    unfinished: np.datetime64 | None = None  # the last date of a period that is not complete
    continues: bool = False  # it has values after `end`

    @property
    def offered(self) -> bool:
        """Whether its header presents it as a series, whatever its values then showed."""
        return self.default or bool(self.helper)

    @property
    def local(self) -> Dates:
        return self.dates if self.zoned is None else self.zoned.local

    @property
    def observed(self) -> Dates:
        """The dates that have a value."""
        known = ~np.isnan(self.values)
        return self.dates if known.all() else self.dates[known]

    @property
    def is_intraday(self) -> bool:
        """Whether days have several values. Judged on the first, so that later rows change nothing."""
        if self.dates.dtype.kind != "M" or self.dates.dtype == DAYS:
            return False
        days = day_numbers(self.local[~np.isnan(self.values)][:200])
        return 20 * int(np.count_nonzero(np.diff(days) == 0)) > len(days)

    def take(self, rows: slice | Ints | Bools) -> DatedColumn:
        intraday = {measure: values[rows] for measure, values in self.intraday.items()}
        zoned = self.zoned and Zoned(self.zoned.local[rows], self.zoned.utc[rows])
        return replace(self, dates=self.dates[rows], values=self.values[rows], intraday=intraday, zoned=zoned)

    def in_utc(self) -> DatedColumn:
        if self.zoned is None or not self.is_intraday:
            return self
        return replace(self, dates=self.zoned.utc, zoned=Zoned(self.zoned.utc, self.zoned.utc))

    def on_own_clock(self, instants: Dates) -> Dates:
        """Times in UTC, as `dates` would show them."""
        assert self.zoned is not None
        rows = np.maximum(self.zoned.utc.searchsorted(instants, "right") - 1, 0)
        return np.asarray(instants + (self.dates - self.zoned.utc)[rows])

    def closes(self) -> Floats:
        """What a share cost: the close, where `values` is the adjusted one and the file has both."""
        closes = self.intraday.get("closes")
        return self.values if closes is None else np.where(closes > 0, closes, self.values)

    def numbers(self) -> Floats:
        if self.error:
            raise self.error
        return self.values / 100 if self.percent else self.values
