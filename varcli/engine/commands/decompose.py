"""Decomposes each portfolio of a run, or prices a what-if."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from varcli.arrays import Bools
from varcli.config.methods import MethodEntry
from varcli.config.run import RunConfig
from varcli.data.names import find_name, loose
from varcli.engine.execution.workers import Runtime
from varcli.engine.inputs import Inputs, with_portfolios
from varcli.engine.notice_log import report_rows, with_notices
from varcli.engine.publish import write_results
from varcli.engine.requests import keys, level_notes, next_request, predict
from varcli.engine.subject import Subject
from varcli.errors import CannotRun, InputError
from varcli.models.books.book import Book
from varcli.models.books.history import narrowed
from varcli.models.books.parts import Parts
from varcli.models.driver.components import Components
from varcli.notices import Notice, note, note_cell, warning
from varcli.plugins.record import plugin_record
from varcli.portfolio.build import Portfolio
from varcli.portfolio.decompose import (
    DECOMPOSITION_COLUMNS,
    WHAT_IF_COLUMNS,
    changed_sizes,
    decomposition,
    what_if,
)
from varcli.portfolio.instruments import listed_position
from varcli.portfolio.parts import by_group, by_position, with_currencies
from varcli.report.charts.plan import Chart, decomposition_chart
from varcli.report.tables import frame, from_frame
from varcli.validation.rows.result_columns import KEY_COLUMNS
from varcli.validation.track import Row
from varcli.words import horizon_name, level_name, phrase, window_name

_IN_MONEY = (
    "standalone_var",
    "component_var",
    "component_es",
    "var_without",
    "var_before",
    "var_after",
    "change",
)


def choose_portfolios(
    config: RunConfig, names: Sequence[str], keep_methods: bool, wanted: Iterable[str]
) -> RunConfig:
    """The config with just these portfolios. Its methods are meant for a backtest, so a default is used."""
    if not config.portfolios:
        raise InputError(
            "there is no portfolio to decompose.",
            "Add --weights SPY=0.6,IEF=0.4, --weights equal or --holdings FILE.",
        )
    config = with_portfolios(config, names)
    portfolios = dict(config.portfolios)
    for name, entry in portfolios.items():
        # An asset that a what-if brings in is held at zero, so that before and after share their dates.
        key = "holdings" if entry.in_money else "weights"
        if isinstance(sizes := getattr(entry, key), dict):
            taken = {*map(loose, sizes), *(loose(listed_position(one)[0].name) for one in entry.positions)}
            new = {asset: 0.0 for asset in wanted if loose(asset) not in taken}
            portfolios[name] = entry.model_copy(update={key: sizes | new})
    changes: Row = {"portfolios": portfolios}
    if not keep_methods:
        # A normal distribution is a poor fit to an option's P&L.
        priced = any(portfolio.in_money for portfolio in portfolios.values())
        changes["methods"] = (MethodEntry.model_validate("historical" if priced else "normal"),)
    return config.model_copy(update=changes)


def other_methods(given: RunConfig, chosen: RunConfig) -> list[Notice]:
    """A notice, if the config names methods that `choose_portfolios` has passed over."""
    named, used = ([*dict.fromkeys(one.label for one in config.candidates)] for config in (given, chosen))
    words = "decompose uses {used}, and not the config's {named}: name the method to split with --method"
    return [note("default_method", words, used=used, named=named)] * (
        "methods" in given.model_fields_set and named != used
    )


def _remarks(rows: list[Row]) -> Iterator[Notice]:
    """What a reader must know of one decomposition."""
    total = rows[-1]
    if total["diversification"] < -1e-9 * abs(total["component_var"]):
        words = (
            "VaR is not subadditive here:"
            " the portfolio's {whole:.6g} exceeds the {parts:.6g} of its parts alone"
        )
        yield warning("not_subadditive", words, whole=total["component_var"], parts=total["standalone_var"])
    if empty := [row["asset"] for row in rows[:-1] if pd.isna(row["var_without"])]:
        words = "var_without is empty for {assets:5}, as the rest cannot be scaled to the total"
        yield note("no_var_without", words, assets=empty)


@dataclass(frozen=True)
class Question:
    """A what-if, if it drops or resizes something; otherwise the parts, by position or by a grouping."""

    without: Sequence[str] = ()
    reweight: Mapping[str, float] = field(default_factory=dict)
    by: str | None = None
    notices: Sequence[Notice] = ()  # for every row of the answer

    def __post_init__(self) -> None:
        if self.by and self.is_what_if:
            raise InputError("--by shows the parts, and a what-if only the total.", "Ask for one at a time.")

    @property
    def is_what_if(self) -> bool:
        return bool(self.without or self.reweight)


def _on_shared_dates(subject: Subject, names: Iterable[str]) -> tuple[Subject, Bools]:
    """With just the past that today's positions share with those named; and the factors of them all."""
    book = subject.book
    assert book is not None
    now = np.array([len(book.moves)])
    held = book.sizes(now[0]) != 0
    held[[book.names.index(find_name(name, book.names, "asset", "the portfolio")) for name in names]] = True
    if not held.any():
        raise CannotRun("it holds nothing now.", "Use --end to look at an earlier date.")
    factors = book.needs(now, held)[0]
    book, _, rows = narrowed(book, now, factors)
    series = replace(subject.series, dates=subject.series.dates[rows], returns=subject.series.returns[rows])
    return replace(subject, book=book, series=series), factors


def _without_idle(rows: list[Row], book: Book, window: int) -> list[Row]:
    """What was sold is no part of a book. An asset without prices in the window has no derivative."""
    if len(book.holdings) > 1 and not book.weighted:
        return [row for row in rows[:-1] if row["weight"] or row["component_var"]] + rows[-1:]
    if book.gaps is not None:
        for row, flawed in zip(rows, book.gaps[-window:, book.own_factors(-1)].T, strict=False):
            row["marginal_var"] = None if flawed.any() else row["marginal_var"]
    return rows


def _parts(book: Book, portfolio: Portfolio, question: Question, also: Bools) -> tuple[Parts, Parts | None]:
    """The parts that answer the question; and the whole positions, if their currencies are parts apart."""
    origin = len(book.moves)
    positions = replace(by_position(book, origin), also=also)
    if question.is_what_if:
        return positions, None
    if question.by:
        return by_group(book, origin, portfolio.groups, question.by), None
    parts = with_currencies(book, origin, [factor.name for factor in portfolio.factors])
    return parts, positions if len(parts.names) > len(positions.names) else None


def _rows(subject: Subject, portfolio: Portfolio, config: RunConfig, question: Question) -> list[Row]:
    subject.check()
    shared = {"as_of": subject.series.dates[-1], "kind": subject.series.kind}
    narrow, factors = _on_shared_dates(subject, question.reweight)
    book = narrow.book
    assert book is not None and subject.book is not None
    if (factors != subject.book.needs(np.array([len(subject.book.moves)]))[0]).any():
        subject = narrow  # a what-if buys something new, and before and after must share their dates
    # The new sizes describe the portfolio as it is given, whichever side is measured.
    reweight = {name: -size if subject.short else size for name, size in question.reweight.items()}
    # Closing one desk does not enlarge the others.
    rescale = subject.series.kind != "pnl"

    rows: list[Row] = []
    for candidate, horizon in itertools.product(config.candidates, config.horizons):
        request = next_request(subject, candidate, horizon, config)
        prediction, forecast = predict(candidate, request)
        parts, positions = _parts(book.ahead(horizon), portfolio, question, factors)
        for level, key in enumerate(keys(subject.series.name, candidate, horizon, config)):
            risk = Components(prediction, 0, parts, request.tails, level)
            notes = [*question.notices, *subject.notes, *subject.valuation]
            remarks = [*level_notes(candidate, request, forecast, level), *risk.notes]
            if question.is_what_if:
                found = [
                    what_if(risk, changed_sizes(book, len(book.moves), question.without, reweight, rescale))
                ]
            else:
                whole = Components(prediction, 0, positions, request.tails, level) if positions else None
                found = decomposition(risk, parts, rescale, whole)
                if not question.by:
                    found = _without_idle(found, book, int(request.sizes[0]))
                    found[-1]["weight"] = found[-1]["weight"] if book.weighted else None
                remarks += [*risk.scaling_note(), *_remarks(found)]
            rows += [key._asdict() | shared | {"note": note_cell((*notes, *remarks))} | row for row in found]
    return rows


def run_decompose(
    config: RunConfig,
    inputs: Inputs,
    runtime: Runtime,
    question: Question,
    value: float | None,
    write: bool,
) -> pd.DataFrame:
    rows: list[Row] = []
    for subject in inputs:
        try:
            rows += _rows(subject, inputs.portfolio_of(subject), config, question)
        except CannotRun as error:
            raise InputError(f'portfolio "{subject.series.name}": {error.message}', error.fix) from None
    columns = KEY_COLUMNS | (WHAT_IF_COLUMNS if question.is_what_if else DECOMPOSITION_COLUMNS)
    table = frame(rows, columns | {"as_of": str, "kind": str})
    if value or inputs.values:
        worth = [1.0 if row["kind"] == "pnl" else value or inputs.values.get(row["series"]) for row in rows]
        for name in _IN_MONEY:
            if name in columns:
                table[f"{name}_amount"] = table[name] * pd.Series(worth, dtype=float)
    table["note"] = pd.Series([row["note"] for row in rows], dtype=object)  # keeps the cells' notices
    notices = report_rows(with_notices({}, inputs.reading.notices), from_frame(table))
    if write:
        asked = {"without": list(question.without), "reweight": dict(question.reweight), "by": question.by}
        command, name = ("what_if", "what_if") if question.is_what_if else ("decompose", "decomposition")
        charts = [] if question.is_what_if or config.output.charts == "none" else list(_charts(table))
        record = notices | asked | {"value": value} | plugin_record(config.own_methods)
        write_results(command, {name: table}, charts, record, config, inputs.reading, runtime)
    return table


def _charts(table: pd.DataFrame) -> Iterator[Chart]:
    for _, part in table.groupby(list(KEY_COLUMNS), sort=False):
        series, method, window, confidence, horizon = part[list(KEY_COLUMNS)].iloc[0]
        subject = f"{series}: {level_name(confidence)} VaR"
        title = phrase(subject, method, window_name(window), horizon_name(horizon))
        yield decomposition_chart(part, title, part["kind"].iloc[0])
