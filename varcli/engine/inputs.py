"""Reads the data of a run, and turns it into subjects."""

from __future__ import annotations

import datetime as dt
import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.config.data import DataConfig
from varcli.config.run import RunConfig
from varcli.data.dataset import Dataset, Reading, Series
from varcli.data.load import from_pandas, load
from varcli.engine.notice_log import announce
from varcli.engine.subject import Subject
from varcli.errors import InputError
from varcli.models.books.book import Book
from varcli.notices import Notice, merged, note
from varcli.startup import Deferred

if TYPE_CHECKING:
    from varcli.portfolio.build import Portfolio

_build = Deferred("varcli.portfolio.build")

log = logging.getLogger(__name__)


def has_ended(dates: Dates, calendar: Dates, max_gap: int) -> bool:
    return len(dates) > 0 and len(calendar) - 1 - int(calendar.searchsorted(dates[-1])) > max_gap


def staleness(dates: Dates, data: DataConfig) -> str:
    """Why one series is refused under `max_age`; empty if it is recent, or was cut short on purpose."""
    if data.max_age is None or data.end is not None or not len(dates):
        return ""
    last = dates[-1].astype("datetime64[D]")
    if last >= np.datetime64(dt.date.today()) - np.timedelta64(data.max_age, "D"):
        return ""
    return f"it ends on {last}, over {data.max_age} days ago. Refresh it, or raise --max-age (max_age)."


def read_data(config: RunConfig, frame: Any = None, trust_pickle: bool = False) -> Dataset:
    """The pandas object if there is one, else the config's files."""
    if frame is not None:
        return from_pandas(frame, config.data)
    if not config.data.path:
        raise InputError("no data is given.", "Set data.path in the config, or pass --data.")
    return load(config.data, trust_pickle=trust_pickle)


def announce_reading(reading: Reading) -> None:
    if reading.meaning:
        log.info("%s", reading.meaning)
    announce(reading.notices)


class Inputs:
    """A run's series, built as they are needed, and then its portfolios; each on the sides asked for."""

    def __init__(self, config: RunConfig, dataset: Dataset) -> None:
        self.dataset, self.data, self.sides = dataset, config.data, config.sides
        self.names = () if config.portfolios_only else dataset.names
        if clash := [name for name in config.portfolios if name in self.names]:
            raise InputError(f'portfolio "{clash[0]}" has the name of a series.', "Rename the portfolio.")
        self.reported = Counter(
            side for name in (*self.names, *config.portfolios) for side in self.sides(name)
        )
        if twice := [name for name, count in self.reported.items() if count > 1]:
            raise InputError(
                f'"{twice[0]}" is the name of a series, and of the short side of another.',
                "Rename it, or run --side long and --side short apart.",
            )
        self.portfolios: dict[str, Portfolio] = {
            name: _build.build_portfolio(name, entry, dataset, config.data)
            for name, entry in config.portfolios.items()
        }
        self.values = {
            side: entry.value
            for name, entry in config.portfolios.items()
            for side in self.sides(name)
            if entry.value
        }
        wanted = (name for entry in config.methods for name in entry.method.data_columns())
        self.regressors = {name: dataset.column(name) for name in wanted}
        self.wants_intraday = any(entry.method.reads_intraday() for entry in config.methods)

        notices = [notice.about(name) for name, built in self.portfolios.items() for notice in built.notices]
        held = (factor.column for built in self.portfolios.values() for factor in built.factors)
        used = {*self.names, *held, *self.regressors}
        of_data = [one for one in dataset.reading.notices if not one.series or used.intersection(one.series)]
        sources = [source for built in self.portfolios.values() for source in built.sources]
        self.reading = replace(
            dataset.reading,
            sources=tuple(dict.fromkeys([*dataset.reading.sources, *sources])),
            notices=(*of_data, *notices),
        )
        self._by_series: dict[str | None, list[Notice]] = defaultdict(list)
        for notice in of_data:
            for name in notice.series or (None,):
                self._by_series[name].append(notice)
        announce_reading(self.reading)

    def __len__(self) -> int:
        return len(self.reported)

    def __iter__(self) -> Iterator[Subject]:
        period = (note("frequency", f"{self.data.frequency} returns"),) if self.data.frequency else ()
        for given in self._as_given():
            subject = replace(given, notes=(*period, *given.notes))
            for name, short in self.sides(subject.series.name).items():
                yield subject.shorted(name) if short else subject

    def portfolio_of(self, subject: Subject) -> Portfolio:
        return next(
            built for name, built in self.portfolios.items() if subject.series.name in self.sides(name)
        )

    def _as_given(self) -> Iterator[Subject]:
        for name in self.names:
            yield replace(self._subject(self.dataset.series(name)), notes=self._notices_of([name]))
        for built in self.portfolios.values():
            notes = (*built.notices, *self._notices_of(factor.column for factor in built.factors))
            yield replace(self._subject(built.series, built.book), notes=notes, valuation=built.valuation)

    def _notices_of(self, columns: Iterable[str]) -> tuple[Notice, ...]:
        """The data's notices that touch a subject made of `columns`."""
        found = [
            notice for name in (None, *columns, *self.regressors) for notice in self._by_series.get(name, ())
        ]
        return tuple(merged(found))

    def _subject(self, series: Series, book: Book | None = None) -> Subject:
        if stale := self._staleness(series):
            return Subject(replace(series, problem=stale))
        regressors = {name: self._latest(name, series.dates) for name in self.regressors}
        ended = has_ended(series.dates, self.dataset.dates, self.dataset.max_gap)
        intraday = self._intraday(series) if self.wants_intraday and book is None else {}
        return Subject(series, book, regressors, ended=ended, intraday=intraday)

    def _staleness(self, series: Series) -> str:
        return "" if self.data.max_age is None else staleness(self.dataset.freshness(series), self.data)

    def _intraday(self, series: Series) -> dict[str, Floats]:
        dataset, rows = self.dataset, np.searchsorted(self.dataset.dates, series.dates)
        sources = {"range": dataset.ranges, "high": dataset.highs, "realized": dataset.realized}
        return {key: found[rows] for key, read in sources.items() if (found := read(series.name)) is not None}

    def _latest(self, name: str, dates: Dates) -> Floats:
        """The regressor's last value on or before each date, if it is at most `max_gap` rows old."""
        values = self.regressors[name]
        last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
        rows = np.searchsorted(self.dataset.dates, dates)
        return np.where(rows - last[rows] <= self.dataset.max_gap, values[last[rows]], np.nan)
