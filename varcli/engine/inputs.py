"""Reads the data of a run, and turns it into subjects."""

from __future__ import annotations

import datetime as dt
import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from varcli.arrays import Dates
from varcli.config.data import DataConfig
from varcli.config.run import RunConfig
from varcli.data.dataset import Dataset, Reading
from varcli.data.load import from_pandas, load
from varcli.data.names import find_name
from varcli.data.series.calendar import TradingCalendar, whole_periods
from varcli.data.series.clocks import regressor_at
from varcli.engine.data_notices import DataNotices
from varcli.engine.notice_log import announce
from varcli.engine.subject import FundSubject, Subject
from varcli.errors import InputError
from varcli.notices import merged, note
from varcli.startup import Deferred

if TYPE_CHECKING:
    from varcli.portfolio.build import Portfolio

_build, _setup = Deferred("varcli.portfolio.build"), Deferred("varcli.engine.fund.setup")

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


def with_portfolios(config: RunConfig, names: Sequence[str], **defaults: Any) -> RunConfig:
    """The config with just these portfolios, or all, and with `defaults` for the keys that it leaves out."""
    names = [find_name(name, config.portfolios, "portfolio", "the config") for name in names]
    chosen = {name: config.portfolios[name] for name in names or config.portfolios}
    changes = {key: default for key, default in defaults.items() if key not in config.model_fields_set}
    return config.model_copy(update=changes | {"portfolios": chosen, "portfolios_only": bool(chosen)})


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
            name: _build.build_portfolio(name, entry, dataset) for name, entry in config.portfolios.items()
        }
        self._funds = {
            name: _setup.build_fund(config.portfolios[name], built, dataset)
            for name, built in self.portfolios.items()
            if built.book
        }
        self.values = {
            side: entry.value
            for name, entry in config.portfolios.items()
            for side in self.sides(name)
            if entry.value
        }
        wanted = (name for method in config.used_methods for name in method.data_needs().columns)
        self.regressors = {name: dataset.resolve(name) for name in wanted}  # as asked for, and as spelt
        self.wants_intraday = any(method.data_needs().intraday for method in config.used_methods)

        notices = [notice.about(name) for name, built in self.portfolios.items() for notice in built.notices]
        found = DataNotices(dataset, self.regressors.values())
        self._data_notices = {name: found.of_series(name) for name in self.names}
        self._data_notices |= {name: found.of_portfolio(built) for name, built in self.portfolios.items()}
        of_data = dict.fromkeys(notice for own in self._data_notices.values() for notice in own)
        sources = [source for built in self.portfolios.values() for source in built.sources]
        sources += [source for _, read in self._funds.values() for source in read]
        self.reading = replace(
            dataset.reading,
            sources=tuple(dict.fromkeys([*dataset.reading.sources, *sources])),
            notices=(*of_data, *notices),
        )
        announce_reading(self.reading)

    def __len__(self) -> int:
        return len(self.reported)

    def __iter__(self) -> Iterator[Subject]:
        yield from self._on_sides(self._series())
        yield from self.portfolio_subjects()

    def portfolio_subjects(self) -> Iterator[Subject]:
        return self._on_sides(self._portfolios())

    def _on_sides(self, subjects: Iterable[Subject]) -> Iterator[Subject]:
        period = (note("frequency", f"{self.data.frequency} returns"),) if self.data.frequency else ()
        for given in subjects:
            subject = replace(given, notes=(*period, *given.notes))
            for name, short in self.sides(subject.series.name).items():
                yield subject.shorted(name) if short else subject

    def portfolio_of(self, subject: Subject) -> Portfolio:
        return next(
            built for name, built in self.portfolios.items() if subject.series.name in self.sides(name)
        )

    def _series(self) -> Iterator[Subject]:
        for name in self.names:
            series = self.dataset.series(name)
            if series.problem:
                yield Subject(series)
                continue
            intraday = self.dataset.intraday(series) if self.wants_intraday else {}
            subject = Subject(series, notes=series.notices, intraday=intraday)
            yield self._completed(subject, self.dataset, [name], self.dataset.latest(name))

    def _portfolios(self) -> Iterator[Subject]:
        for name, built in self.portfolios.items():
            if built.dating is None:
                yield Subject(built.series)
                continue
            series = replace(built.series, dates=built.series.dates.astype(self.dataset.dates.dtype))
            subject = FundSubject(
                series, built.book, notes=built.notices, valuation=built.valuation, fund=self._funds[name][0]
            )
            columns = [factor.column for factor in built.factors if factor.column]
            yield self._completed(subject, built.dataset, columns, built.dating.latest)

    def _completed(
        self, subject: Subject, dataset: Dataset, columns: list[str], latest: np.datetime64
    ) -> Subject:
        """The subject with its regressors and the data's notices. `latest` tells the age of its `columns`."""
        if stale := staleness(np.array([latest]), self.data):
            return Subject(replace(subject.series, problem=stale))
        dates, own = subject.series.dates, [dataset.columns[name] for name in columns]
        regressors = {name: regressor_at(dataset, name, dates, own) for name in self.regressors}
        most = whole_periods(dataset.max_gap, self.data.frequency)
        ended = len(dates) and TradingCalendar(dates).exceeds(np.array([latest]), dataset.dates[-1:], most)[0]
        notices = merged(self._data_notices[subject.series.name])
        return replace(subject, regressors=regressors, ended=bool(ended), notes=(*subject.notes, *notices))
