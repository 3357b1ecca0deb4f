"""Checks a fund's limits today and on the dates before, each set of them on its own basis."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from varcli.arrays import Floats, Ints, Row
from varcli.config.fund import PRESETS, Limits
from varcli.config.methods import MethodEntry
from varcli.config.run import Candidate, RunConfig
from varcli.engine.fund.shares import benchmark_path, benchmark_today, relative, to_money, to_share
from varcli.engine.requests import ForecastPath, forecast_path, next_request, with_history
from varcli.engine.reuse.lookup import CacheLookup
from varcli.engine.subject import FundSubject, Subject
from varcli.errors import CannotRun
from varcli.models.books.history import depths
from varcli.models.notes import Notes
from varcli.notices import Notice, note, note_cell, warning
from varcli.validation.rows.basel import YEAR
from varcli.validation.rows.result_columns import ResultColumns

T = TypeVar("T")

_HISTORY_COLUMNS: dict[str, type] = {
    "series": str,
    "limit": str,
    "method": str,
    "confidence": float,
    "horizon": int,
    "as_of": str,
    "value": float,
    "bound": float,
    "used": float,
}
LIMIT_TABLES: dict[str, dict[str, type]] = {
    "limits": _HISTORY_COLUMNS
    | {"days_over": int, "status": str, "unit": str, "window": object, "preset": str, "note": str},
    "limit_history": _HISTORY_COLUMNS | {"unit": str, "window": object},
}
_UNDATED = note("limit", "the holdings have no dates, so days_over is that of today's on past dates")


def _basis(limits: Limits, config: RunConfig) -> tuple[Candidate, float, int]:
    """The limits' method, level and horizon. What they leave out is the run's, if it has just one."""

    def chosen(own: T | None, of_run: Sequence[T], default: T) -> T:
        return own or (of_run[0] if len(of_run) == 1 else default)

    entry = chosen(limits.method, config.methods, MethodEntry.model_validate("pooled_dcc"))
    window = chosen(limits.window, entry.window or config.windows, YEAR)
    candidate = with_history(
        Candidate(entry.name, entry.method, window, entry.min_periods or config.min_periods)
    )
    return (
        candidate,
        chosen(limits.confidence, config.confidence, 0.99),
        chosen(limits.horizon, config.horizons, 1),
    )


class _Gauge:
    """Measures one set of limits on one portfolio."""

    def __init__(
        self, subject: Subject, limits: Limits, config: RunConfig, lookup: CacheLookup | None
    ) -> None:
        self.subject, self.limits, self.lookup = subject, limits, lookup
        self.candidate, self.level, self.horizon = _basis(limits, config)
        self.config = config.model_copy(update={"confidence": (self.level,)})
        self.now = len(subject.series.returns)
        self._paths: dict[int, ForecastPath] = {}  # by their length, as the limits on VaR and ES share them

    def _breach_counts(self, origins: Ints) -> tuple[Floats, Notes]:
        """The one-period breaches in the year before each origin."""
        past = np.arange(max(origins[0] - YEAR, 0), self.now)
        var = forecast_path(self.subject, self.candidate, past, 1, self.config, self.lookup).var[0]
        running = np.cumsum(
            [np.append(0, marks) for marks in (self.subject.outcomes(past, 1) < -var, ~np.isnan(var))], axis=1
        )
        stops = origins - past[0]
        breaches, periods = running[:, stops] - running[:, np.maximum(stops - YEAR, 0)]
        if not periods[-1]:
            raise CannotRun("no forecast has an outcome yet.", "Give the earlier holdings too.")
        words = "breaches are counted over {count:# period}, not {year}"
        short = warning("limit_history", words, count=int(periods[-1]), year=YEAR)
        return np.where(periods > 0, breaches, np.nan), (short,) if periods[-1] < YEAR else ()

    def _values(self, subject: FundSubject, name: str, unit: str, origins: Ints) -> tuple[Floats, Notes]:
        """(T,) what the limit bounds, and the notes on today's value."""
        if name == "breaches":
            return self._breach_counts(origins)
        basis = self.horizon, self.config
        if len(origins) not in self._paths:
            self._paths[len(origins)] = forecast_path(subject, self.candidate, origins, *basis, self.lookup)
        (var,), (es,), (notes,) = self._paths[len(origins)]
        if name == "relative_var":
            benchmark = benchmark_path(subject, self.candidate, origins, *basis)[0]
            if np.isnan(benchmark[-1]):
                benchmark_today(subject, self.candidate, *basis)  # raises the reason, if it is its own
            return relative(var, benchmark), notes
        scale = to_share if unit == "share" else to_money
        return (var if name == "var" else es) * scale(subject, origins), notes

    def _preset_notes(self) -> Iterator[Notice]:
        if self.limits.preset is None or self.subject.book is None:
            return
        rule, needed, _ = PRESETS[self.limits.preset]
        count, window = int(depths(self.subject.book, np.array([self.now]))[0]), self.candidate.window
        asks = "{rule} asks for {needed:,} daily returns, and "
        if not self.subject.is_daily:
            yield warning("limit_history", asks + "these are not daily", rule=rule, needed=needed)
        elif count < needed:
            words = asks + "the history has {count:,}"
            yield warning("limit_history", words, rule=rule, needed=needed, count=count)
        elif isinstance(window, int) and window < needed:
            # A method that learns from its whole record does use the earlier returns.
            level = note if self.candidate.method.data_needs().history != "window" else warning
            words = asks + "the window has {window:,}: set window on the limits"
            yield level("short_window", words, rule=rule, needed=needed, window=window)

    def _measured(self, name: str, unit: str, bound: float) -> tuple[Row, list[Row]]:
        """Today's cells, and those of each date: a year of them, or all if it has been over for longer."""
        subject = self.subject
        next_request(subject, self.candidate, self.horizon, self.config)  # raises why today has no figure
        assert isinstance(subject, FundSubject) and subject.book
        for first in (max(self.now - YEAR + 1, 1), 1):
            origins = np.arange(first, self.now + 1)
            values, notes = self._values(subject, name, unit, origins)
            if not (over := values > bound).all():
                break
        if np.isnan(values[-1]):
            if unit != "money" and np.isnan(to_share(subject, origins[-1:])[0]):
                raise CannotRun("it has no NAV above zero.", "Give --nav.")
            lacking = "ES" if name == "es" else "VaR above zero to compare"
            raise CannotRun(
                f"{self.candidate.label} gives no {lacking}.", "Set another method on the limits."
            )
        days_over = len(over) - 1 - int(np.flatnonzero(~over).max(initial=-1))
        undated = days_over > 1 and len(subject.book.holdings) == 1 and not subject.book.weighted
        dates, known = subject.series.dates[origins - 1], ~np.isnan(values)
        history = [
            {"as_of": date, "value": value, "used": value / bound if bound else None}
            for date, value in zip(dates[known], values[known].tolist(), strict=True)
        ]
        notices = (
            *subject.notes,
            *subject.fund.notices,
            *self._preset_notes(),
            *notes,
            *[_UNDATED] * undated,
        )
        status = "over" if days_over else "within"
        return history[-1] | {"days_over": days_over, "status": status, "note": note_cell(notices)}, history

    def rows(self) -> Iterator[tuple[Row, list[Row]]]:
        """Each limit's row of limits.csv, with those of its history."""
        for name, bound, unit in self.limits.bounds():
            head = {
                "series": self.subject.series.name,
                "limit": name,
                "method": self.candidate.label,
                "confidence": self.level,
                "horizon": 1 if name == "breaches" else self.horizon,
                "bound": bound,
                "unit": unit,
                "window": self.candidate.window,
                "preset": self.limits.preset,
            }
            try:
                today, history = self._measured(name, unit, bound)
            except CannotRun as error:
                unchecked = warning(
                    "unchecked_limit", "the {name} limit is not checked: {why}", name=name, why=error.one_line
                )
                today, history = {"status": "skipped", "note": note_cell([unchecked])}, []
            yield head | today, [head | row for row in history]


def limit_tables(
    subjects: Iterable[Subject],
    config: RunConfig,
    lookup: Callable[[str], CacheLookup | None] = lambda name: None,
) -> dict[str, ResultColumns]:
    """The subjects' rows of limits.csv and limit_history.csv. `lookup` gives a subject's cache."""
    of_series = {
        side: entry.limits for name, entry in config.portfolios.items() for side in config.sides(name)
    }
    found = [
        rows
        for subject in subjects
        for limits in of_series.get(subject.series.name, ())
        for rows in _Gauge(subject, limits, config, lookup(subject.series.name)).rows()
    ]
    rows = {
        "limits": [today for today, _ in found],
        "limit_history": [row for _, own in found for row in own],
    }
    return {name: ResultColumns.of(rows[name], columns) for name, columns in LIMIT_TABLES.items()}
