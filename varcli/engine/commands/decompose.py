"""Decomposes each portfolio of a run, or prices a what-if."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from varcli.arrays import Bools
from varcli.config.methods import MethodEntry
from varcli.config.run import RunConfig
from varcli.data.names import find_name, loose
from varcli.engine.execution.workers import Runtime
from varcli.engine.inputs import Inputs
from varcli.engine.manifest import build_manifest
from varcli.engine.notice_log import report_rows, with_notices
from varcli.engine.publish import draw_all, output_path
from varcli.engine.requests import keys, next_request
from varcli.engine.subject import Subject
from varcli.errors import CannotRun, InputError
from varcli.models.books.book import Book
from varcli.models.books.history import narrowed, rebalancing_note
from varcli.models.driver.bound import limited
from varcli.notices import Notice, note, note_cell, warning
from varcli.output.directory import output_directory
from varcli.portfolio.build import Portfolio
from varcli.portfolio.decompose import (
    DECOMPOSITION_COLUMNS,
    WHAT_IF_COLUMNS,
    changed_sizes,
    decomposition,
    what_if,
)
from varcli.portfolio.measures import measure_for
from varcli.portfolio.parts import by_group, by_position, with_currencies
from varcli.portfolio.positions import size_and_name
from varcli.report.charts.plan import decomposition_chart
from varcli.report.tables import frame, sheet_of, to_csv
from varcli.validation.rows.result_columns import KEY_COLUMNS
from varcli.validation.track import Row, tail_probability
from varcli.words import horizon_name, level_name, phrase, window_name

log = logging.getLogger(__name__)

_IMPOSSIBLE = "VaR or ES is over 100%, more than the portfolio can lose: `forecast` gives a bounded figure"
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
    names = [find_name(name, config.portfolios, "portfolio", "the config") for name in names]
    portfolios = {name: config.portfolios[name] for name in names or config.portfolios}
    for name, entry in portfolios.items():
        # An asset that a what-if brings in is held at zero, so that before and after share their dates.
        key = "holdings" if entry.in_money else "weights"
        if isinstance(sizes := getattr(entry, key), dict):
            taken = {*map(loose, sizes), *(loose(size_and_name(one)[1]) for one in entry.positions)}
            new = {asset: 0.0 for asset in wanted if loose(asset) not in taken}
            portfolios[name] = entry.model_copy(update={key: sizes | new})
    changes: Row = {"portfolios": portfolios, "portfolios_only": True}
    if not keep_methods:
        # A normal distribution is a poor fit to an option's P&L.
        priced = any(portfolio.in_money for portfolio in portfolios.values())
        changes["methods"] = (MethodEntry.model_validate("historical" if priced else "normal"),)
    elif config.own_methods:
        raise InputError(
            f"{config.own_methods[0].name} is your own method, which gives a total and no parts.",
            "Use `varcli forecast` for the total, or decompose with normal or historical.",
        )
    return config.model_copy(update=changes)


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


def _rows(subject: Subject, portfolio: Portfolio, config: RunConfig, question: Question) -> list[Row]:
    subject.check()
    as_of = subject.series.dates[-1]
    subject, factors = _on_shared_dates(subject, question.reweight)
    book, origin = subject.book, len(subject.series.returns)
    assert book is not None
    positions = by_position(book, origin)
    if question.by:
        parts = by_group(book, origin, portfolio.groups, question.by)
    elif question.is_what_if:
        parts = positions
    else:
        parts = with_currencies(book, origin, [factor.name for factor in portfolio.factors])
    # The new sizes describe the portfolio as it is given, whichever side is measured.
    reweight = {name: -size if subject.short else size for name, size in question.reweight.items()}
    # Closing one desk does not enlarge the others.
    rescale = subject.series.kind != "pnl"

    rows: list[Row] = []
    for candidate, horizon in itertools.product(config.candidates, config.horizons):
        request = next_request(subject, candidate, horizon, config)
        notes: list[Notice | str] = [*subject.notes, *subject.valuation, *rebalancing_note(request, book)]
        if horizon > 1 and not book.holds and rescale and candidate.method.handles_horizon:
            log.info(
                "%s: returns are summed over the horizon here, and compounded in `forecast`.", candidate.label
            )
        measure, whole = measure_for(candidate.method, request, book, parts, factors), None
        if not question.by and len(parts.names) > len(positions.names):
            whole = measure_for(candidate.method, request, book, positions, factors), positions
        for key in keys(subject.series.name, candidate, horizon, config):
            tail = tail_probability(key.confidence)
            thin = candidate.method.level_note(tail, int(request.sizes[0]))
            remarks = [warning("thin_tail", thin)] if thin else []
            if question.is_what_if:
                after = changed_sizes(book, origin, question.without, reweight, rescale)
                found = [what_if(measure, parts.sizes, after, tail)]
            else:
                found = decomposition(measure, parts, tail, rescale, whole)
                if not question.by:
                    found = _without_idle(found, book, int(request.sizes[0]))
                    found[-1]["weight"] = found[-1]["weight"] if book.weighted else None
                remarks += _remarks(found)
            largest = max(found[-1].get(name, 0.0) for name in ("component_es", "var_before", "var_after"))
            impossible = largest > 1 and limited(request)[0]
            shared = key._asdict() | {
                "as_of": as_of,
                "kind": subject.series.kind,
                "note": note_cell((*notes, *remarks, _IMPOSSIBLE * bool(impossible))),
            }
            rows += [shared | row for row in found]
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
    notices = report_rows(with_notices({}, inputs.reading.notices), sheet_of(table))
    if write:
        _write(
            table,
            config,
            inputs,
            runtime,
            notices
            | {
                "without": list(question.without),
                "reweight": dict(question.reweight),
                "by": question.by,
                "value": value,
            },
        )
    return table


def _write(table: pd.DataFrame, config: RunConfig, inputs: Inputs, runtime: Runtime, options: Row) -> None:

    paths = [source.path for source in inputs.reading.sources]
    command, charts = "decompose" if "asset" in table else "what_if", []
    if "asset" in table and config.output.charts != "none":
        for _, part in table.groupby(list(KEY_COLUMNS), sort=False):
            series, method, window, confidence, horizon = part[list(KEY_COLUMNS)].iloc[0]
            title = phrase(
                f"{series}: {level_name(confidence)} VaR", method, window_name(window), horizon_name(horizon)
            )
            charts.append(decomposition_chart(part, title, part["kind"].iloc[0]))
    with output_directory(output_path(config.output), command, paths) as directory:
        directory.write("decomposition.csv" if "asset" in table else "what_if.csv", to_csv(table))
        draw_all(charts, config.output, directory, runtime)
        directory.publish(build_manifest(command, config.model_dump(mode="json"), inputs.reading) | options)
