"""Stresses today's holdings: on their worst past window, and under each scenario."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from varcli.arrays import Floats, Row
from varcli.config.portfolio import PortfolioConfig
from varcli.config.run import RunConfig
from varcli.config.scenarios import WORST_WINDOW, Scenario
from varcli.data.dataset import Dataset
from varcli.data.names import find_name, loose
from varcli.data.series.returns import when
from varcli.engine.collect import report_skipped
from varcli.engine.execution.workers import Runtime
from varcli.engine.inputs import Inputs, with_portfolios
from varcli.engine.notice_log import announce, report_rows, with_notices
from varcli.engine.publish import write_results
from varcli.engine.subject import Subject
from varcli.errors import CannotRun, InputError
from varcli.models.books.book import stretched_note
from varcli.models.tails.empirical import thin_tail_note
from varcli.notices import Notice, note, note_cell, warning
from varcli.portfolio.build import Portfolio, build_portfolio
from varcli.portfolio.factors import Factor
from varcli.portfolio.parts import Parts, by_group, with_currencies
from varcli.portfolio.stress.episodes import replayed
from varcli.portfolio.stress.shocks import shocked
from varcli.portfolio.stress.today import Today
from varcli.portfolio.stress.worst import worst_windows
from varcli.report.charts.stress_plan import stress_charts
from varcli.report.tables import frame, from_frame
from varcli.validation.track import tail_probability

BY_POSITION = "position"
_KEYS: dict[str, type] = {"series": str, "scenario": str, "confidence": float}
_FIGURES: dict[str, type] = {"var": float, "es": float, "pnl": float}
_SETTINGS: dict[str, type] = {"window": int, "horizon": int, "kind": str}
STRESS_COLUMNS: dict[str, type] = (
    _KEYS
    | {"start": str, "end": str}
    | _FIGURES
    | {"today_var": float, "today_es": float}
    | _SETTINGS
    | {"as_of": str, "status": str, "note": str}
)
PART_COLUMNS: dict[str, type] = _KEYS | {"asset": str, "weight": float} | _FIGURES | _SETTINGS


class StressTables(NamedTuple):
    totals: pd.DataFrame
    parts: pd.DataFrame


def choose_scenarios(
    config: RunConfig, named: Sequence[str] = (), given: Collection[str] = ()
) -> dict[str, Scenario | None]:
    """Those `named`, or `given` as flags or keywords; else all, and the search, which is None."""
    flagged = "replay" in given or "shock" in given
    unnamed = {f"replay {episode}": Scenario.model_validate({"replay": episode}) for episode in config.replay}
    if config.shock:
        moves = ",".join(f"{name}={move}" for name, move in config.shock.items())
        unnamed[f"shock {moves}"] = Scenario.model_validate({"shock": config.shock})
    every: dict[str, Scenario | None] = {WORST_WINDOW: None, **config.scenarios, **unnamed}
    if named or flagged:
        wanted = [
            *(find_name(name, every, "scenario", "the config") for name in named),
            *list(unnamed) * flagged,
        ]
        every = {name: every[name] for name in wanted}
    if (
        "others" in given
        and config.others == "correlated"
        and not any(one and one.shock for one in every.values())
    ):
        raise InputError("--others correlated needs a shock.", "Add one, such as --shock SP500=-20%.")
    return every


def _windows(config: RunConfig) -> list[int]:
    if sizes := [window for window in config.windows if isinstance(window, int)]:
        return sizes
    return list(RunConfig.model_fields["windows"].default)


_Cut: TypeAlias = Callable[[int], Parts]  # the parts of a book that is revalued so many periods later


@dataclass
class _Stress:
    config: RunConfig
    inputs: Inputs
    by: str | None
    known: list[Factor]
    totals: list[Row] = field(default_factory=list)
    parts: list[Row] = field(default_factory=list)

    def _portfolio(self, subject: Subject, dataset: Dataset) -> Portfolio:
        """The subject as a portfolio. Where the run has none, each series is one."""
        config = self.config
        name = subject.series.name.removesuffix(" (short)" * subject.short)
        entry = config.portfolios.get(name) or PortfolioConfig.model_validate({"weights": {name: 1}})
        # An asset that has prices keeps its gaps, as each scenario may name a proxy of its own for them.
        priced = set(map(loose, dataset.columns))
        proxy = {
            key: text
            for key, text in entry.proxy.items()
            if key not in config.proxy or loose(key) not in priced
        }
        if config.portfolios and dataset is self.inputs.dataset and proxy == entry.proxy:
            return self.inputs.portfolio_of(subject)
        return build_portfolio(name, entry.model_copy(update={"proxy": proxy}), dataset)

    def _today(self, subject: Subject, dataset: Dataset) -> tuple[Today, _Cut, Row, tuple[Notice, ...]]:
        if subject.series.problem:
            raise CannotRun(subject.series.problem)
        portfolio = self._portfolio(subject, dataset)
        if (book := portfolio.book) is None:
            raise CannotRun(portfolio.series.problem)
        book = replace(book, holdings=0.0 - book.holdings) if subject.short else book
        proxies = portfolio.positions.config.proxy if portfolio.positions else {}
        priced = set(map(loose, dataset.columns))
        stand_ins = {name: text for name, text in proxies.items() if loose(name) not in priced}
        today = Today.of(book, portfolio.factors, portfolio.dataset, stand_ins)

        def cut(periods: int) -> Parts:
            later = today.book.ahead(periods)
            if self.by and loose(self.by) != BY_POSITION:
                return by_group(later, today.origin, portfolio.groups, self.by)
            return with_currencies(later, today.origin, [factor.name for factor in today.factors])

        as_of = portfolio.series.dates[-1]
        weights = note("valuation", "the weights are those {when}", when=when(as_of))
        valuation = portfolio.valuation or (weights,) * (len(book.holdings) > 1)
        shared = {"kind": portfolio.series.kind, "as_of": as_of, "status": "ok"}
        own = subject.notes if dataset is self.inputs.dataset else ()
        return today, cut, shared, (*own, *portfolio.notices, *valuation)

    def add(self, subject: Subject, scenarios: Mapping[str, Scenario | None]) -> None:
        heads = {name: {"series": subject.series.name, "scenario": name} for name in scenarios}
        dataset = self.inputs.dataset
        valued = functools.cache(lambda rows: self._today(subject, (rows and dataset.unsampled) or dataset))
        for name, scenario in scenarios.items():
            try:
                # A replay runs between the closes that it names, which need not end a week or a month.
                today, cut, shared, notes = valued(bool(scenario and scenario.replay and dataset.unsampled))
                parts = cut(0)
                found = list(
                    self._search(today, cut) if scenario is None else self._apply(today, parts, scenario)
                )
            except CannotRun as error:
                self.totals.append(heads[name] | {"status": "skipped", "note": error.one_line})
                continue
            for figures, remarks, by_part in found:
                row = heads[name] | shared | figures
                self.totals.append(row | {"note": note_cell((*notes, *remarks))})
                self.parts += [
                    row
                    | {"asset": parts.names[index], "weight": parts.weights[index]}
                    | {key: values[index] for key, values in by_part.items()}
                    for index in np.flatnonzero(parts.sizes)
                ]

    def _search(
        self, today: Today, cut: _Cut
    ) -> Iterator[tuple[Row, Sequence[Notice | str], dict[str, Floats]]]:
        config = self.config
        tails = np.array([tail_probability(level) for level in config.confidence])
        past = today.past(config.proxy, max(_windows(config)))
        for window, horizon in itertools.product(_windows(config), config.horizons):
            scaled = (f"scaled from one period by sqrt({horizon})",) * (horizon > 1)
            notes: tuple[Notice | str, ...] = (
                *past.notes,
                *(stretched_note(horizon) if today.book.holds else scaled),
            )
            found = worst_windows(today, cut(horizon), past, window, horizon, tails)
            for level, tail, worst in zip(config.confidence, tails, found, strict=True):
                figures = worst.figures | {"confidence": level, "window": window, "horizon": horizon}
                thin = [warning("thin_tail", words)] if (words := thin_tail_note(tail, window)) else []
                yield figures, (*notes, *thin), {"var": worst.var, "es": worst.es}

    def _apply(
        self, today: Today, parts: Parts, scenario: Scenario
    ) -> Iterator[tuple[Row, Sequence[Notice | str], dict[str, Floats]]]:
        proxies, window = self.config.proxy | scenario.proxy, None
        if scenario.replay:
            move = replayed(today, scenario.replay, proxies)
        else:
            window = (
                _windows(self.config)[0] if (scenario.others or self.config.others) == "correlated" else None
            )
            move = shocked(today, scenario.shock, window, proxies, self.known)
        pnl = parts.sizes * parts.unit_pnl(move.moves)[0] + 0.0
        if not np.isfinite(pnl).all():
            raise CannotRun("the P&L is not a finite number.", "Check the size of the moves.")
        yield move.figures | {"pnl": pnl.sum(), "window": window}, move.notes, {"pnl": pnl}


def stress_tables(
    config: RunConfig,
    inputs: Inputs,
    scenarios: Mapping[str, Scenario | None],
    by: str | None = None,
    value: float | None = None,
) -> StressTables:
    known = [factor for portfolio in inputs.portfolios.values() for factor in portfolio.factors]
    names = {*inputs.dataset.columns, *(factor.name for factor in known)}
    for proxies in (config.proxy, *(scenario.proxy for scenario in scenarios.values() if scenario)):
        for name in proxies:
            find_name(name, names, "asset")
    stress = _Stress(config, inputs, by, known)
    for subject in inputs:
        if not config.portfolios or subject.series.name in config.portfolio_names:
            stress.add(subject, scenarios)
    tables = StressTables(frame(stress.totals, STRESS_COLUMNS), frame(stress.parts, PART_COLUMNS))
    for table in tables if value or inputs.values else ():
        worth = table["series"].map(lambda name: value or inputs.values.get(name)).astype(float)
        for name in _FIGURES:
            table[f"{name}_amount"] = table[name] * worth.where(table["kind"] != "pnl", 1.0)
    return tables


def report_unstressed(totals: pd.DataFrame) -> list[Notice]:
    """As `report_skipped`: it is an error if nothing ran."""
    return report_skipped(from_frame(totals.rename(columns={"scenario": "method"})))


def backtest_stress(config: RunConfig, inputs: Inputs) -> tuple[StressTables, list[Notice]]:
    """The tables for a backtest that has scenarios, and warnings. It goes on even if none of them can run."""
    tables = stress_tables(config, inputs, choose_scenarios(config))
    try:
        return tables, report_unstressed(tables.totals)
    except InputError as error:
        failed = [warning("no_stress_test", "In the stress test, {why}", why=error.one_line)]
        announce(failed)
        return tables, failed


def run_stress(
    config: RunConfig,
    inputs: Inputs,
    runtime: Runtime,
    scenarios: Mapping[str, Scenario | None],
    by: str | None,
    value: float | None,
    write: bool,
) -> StressTables:
    tables = stress_tables(config, inputs, scenarios, by, value)
    skipped = report_unstressed(tables.totals)
    notices = report_rows(with_notices({}, [*inputs.reading.notices, *skipped]), from_frame(tables.totals))
    if write:
        most = {"auto": config.output.chart_series, "all": None, "none": 0}[config.output.charts]
        files = {"stress": tables.totals, "stress_positions": tables.parts}
        record = notices | {"scenarios": list(scenarios), "by": by, "value": value}
        write_results("stress", files, stress_charts(*tables, most), record, config, inputs.reading, runtime)
    return tables


def stress_settings(config: RunConfig, portfolios: Sequence[str], given: Mapping[str, object]) -> RunConfig:
    """The config with just these portfolios, at 99% unless levels are set.

    `given` are the flags or keywords.
    """
    if "windows" in given and not all(isinstance(window, int) for window in config.windows):
        raise InputError("a stressed window has a fixed size.", "Give --window a number, such as 250.")
    return with_portfolios(config, portfolios, confidence=(0.99,))
