"""Lagged columns in a GARCH variance equation: the form in which they enter, and where they can be used."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.errors import CannotRun
from varcli.models.base import Forecast, Request
from varcli.models.distributions.base import Distribution
from varcli.models.fallback import window_count
from varcli.models.notes import Notes, dated_note
from varcli.notices import note

BUILT_IN = {
    "range": "Use a file with High and Low columns",
    "realized": "Name the column of realized variance with --realized",
}
PARKINSON = 1 / (4 * math.log(2))  # times log(high / low)^2, the variance of a random walk
KNOWN_SHARE = 0.8  # of a window
RECENT = 5  # periods over which a built-in is averaged to stand for the future


@dataclass(frozen=True)
class Regressors:
    """Column i holds what was known at the end of the period of returns[i]. There may be no rows."""

    names: tuple[str, ...]
    squared: bool  # the columns of the data are
    terms: Floats  # (m, n) as they enter the equation; a gap holds the last known value
    known: Bools  # (n,) none is missing

    def support(self, ends: Ints, sizes: Ints) -> Bools:
        """Where a window knows enough of them, and has seen each one change."""
        if not self.names:
            return np.ones(len(ends), dtype=bool)
        enough = window_count(self.known, ends, sizes) >= KNOWN_SHARE * sizes
        for term in self.terms:
            enough &= window_count(np.diff(term, prepend=0.0) != 0, ends, sizes - 1) > 0
        return enough

    def usable(self, request: Request, ends: Ints, sizes: Ints) -> Bools:
        """(T,) where the newest values are known, and both the window and the one fitted have support."""
        origins = request.origins
        return self.known[origins - 1] & self.support(origins, request.sizes) & self.support(ends, sizes)

    def notes(self, request: Request, usable: Bools) -> Notes:
        if not self.names:
            return ()
        squared = [name for name in self.names if self.squared and name not in BUILT_IN]
        notes: Notes = tuple(
            note("regressor", "{name} enters the variance squared", name=name) for name in squared
        )
        gaps = usable & (window_count(~self.known, request.origins, request.sizes) > 0)
        words = "a gap in a regressor takes its last known value, in the window of {dates}"
        notes += dated_note(gaps, "regressor_gap", words)
        words = "regressors stay at their recent level over the horizon, which leaves out their own risk"
        return notes + (note("regressors_held", words),) * (request.horizon > 1)

    def held(self, origins: Ints) -> Floats:
        """(T, m) where they stay over a horizon. One day's range or realized variance is mostly noise."""
        latest = self.terms[:, origins - 1]
        recent = sum(self.terms[:, origins - lag] for lag in range(1, RECENT + 1)) / RECENT
        return np.where([name in BUILT_IN for name in self.names], np.transpose(recent), latest.T)


def read_regressors(request: Request, names: Sequence[str], squared: bool, logarithmic: bool) -> Regressors:
    terms, known = np.zeros((len(names), len(request.returns))), np.ones(len(request.returns), dtype=bool)
    for row, name in enumerate(names):
        with np.errstate(all="ignore"):
            term = _term(request, name, squared, logarithmic)
        found = np.isfinite(term)
        known &= found
        if found.any():
            # Before the first known value, that value: a window that is fitted holds it.
            terms[row] = term[np.maximum.accumulate(np.where(found, np.arange(len(term)), found.argmax()))]
    return Regressors(tuple(names), squared, terms, known)


def _term(request: Request, name: str, squared: bool, logarithmic: bool) -> Floats:
    if name in BUILT_IN:
        if name not in request.intraday:
            raise CannotRun(
                f'regressor "{name}" is not in the data for this series.',
                f"{BUILT_IN[name]}; a portfolio has none.",
            )
        variance = PARKINSON * request.intraday[name] ** 2 if name == "range" else request.intraday[name]
    elif name not in request.regressors:
        raise CannotRun(f'regressor "{name}" is not in the data.', "Name a column of the same file.")
    elif squared:
        variance = request.regressors[name] ** 2
    else:
        values = request.regressors[name]
        if not logarithmic and (values < 0).any():
            raise CannotRun(
                f'regressor "{name}" has negative values, which could make the variance negative.',
                "Use model=egarch, or regressor_form=squared.",
            )
        return values
    return np.log(variance) if logarithmic else variance


def without_regressors(plain: Distribution, request: Request) -> Forecast:
    """The plain model's forecast, flagged as standing in on every date."""
    forecast, flags = plain.forecast(request.tails), np.ones(len(request.origins), dtype=bool)
    words = "the model without regressors stands in on {dates}: a regressor is missing or does not move"
    return replace(forecast, fallback=flags, notes=dated_note(flags, "stand_in", words) + forecast.notes)
