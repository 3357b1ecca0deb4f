"""Reads a file, a pandas object or a mapping of weights, holdings or trades."""

from __future__ import annotations

import contextlib
import re
from dataclasses import replace

import numpy as np

from varcli.config.data import DataConfig
from varcli.config.portfolio import InMemory, Sizes
from varcli.data.cells.table import Table
from varcli.data.dataset import Source
from varcli.data.decisions import option
from varcli.data.files.containers import finish_reading
from varcli.data.files.sources import File, expand, open_files
from varcli.data.layout.locate import dates_across
from varcli.errors import InputError, suggest
from varcli.notices import fact, merged, note
from varcli.portfolio.instruments import Size, Statement
from varcli.portfolio.market import Market
from varcli.portfolio.statements.choice import Listing, choose
from varcli.portfolio.statements.combine import combined
from varcli.portfolio.statements.entries import StatementEntry
from varcli.portfolio.statements.kinds import identify
from varcli.portfolio.statements.reconcile import Reconciler
from varcli.portfolio.statements.rows import RowReader
from varcli.portfolio.statements.tables import StatementSection, one_table, read_sections
from varcli.portfolio.statements.wide import read_wide
from varcli.portfolio.timing import SIZE_NAMES
from varcli.startup import Deferred
from varcli.words import listing

_frames = Deferred("varcli.data.files.frames")
PLAIN = DataConfig.model_validate({})
_SHARED = ("decimal", "date_format", "encoding", "separator", "missing_values")


def read_statement(given: Sizes, size: Size, market: Market) -> Statement:
    if isinstance(given, dict):
        return _identified(Statement.of(tuple(given), np.array([list(given.values())])), size, market)
    if isinstance(given, InMemory):
        what = "trades" if market.config.trades is not None else SIZE_NAMES[size]
        return _read([StatementSection(table_in_memory(given, what))], None, size, market, PLAIN)
    sources: list[Source] = []
    file = only_file(given, sources)
    # The flags that a message suggests are those of the data, which may be written otherwise.
    shared = PLAIN.model_copy(update={key: getattr(market.dataset.config, key) for key in _SHARED})
    errors = []
    try:
        for config in dict.fromkeys((PLAIN, shared)):
            try:
                statement = _read(read_sections(file, config, market), file, size, market, config)
                return replace(statement, sources=tuple(sources))
            except InputError as error:
                errors.append(error)
    finally:
        finish_reading()
    # If a flag has mended the first fault, the second is the one to tell.
    mended = any(option(key) in errors[0].fix for key in _SHARED if getattr(shared, key))
    raise errors[-1 if mended else 0]


def table_in_memory(given: InMemory, what: str) -> Table:
    table: Table = _frames.table_from_frame(given.frame, f"the table of {what}", PLAIN)
    return table


def only_file(path: str, sources: list[Source]) -> File:
    files = [file for one in expand([path]) for file in open_files(one, sources)]
    if len(files) > 1:
        raise InputError(f"{path} is {len(files):,} files.", "Put their rows in one, with a date column.")
    return files[0]


def _identified(statement: Statement, size: Size, market: Market) -> Statement:
    """For instruments of which only the name is known."""
    if market.config.account:
        raise InputError("--account needs a file that lists accounts.", "Remove it.")
    reconciler, instruments = Reconciler(market), []
    for name, last in zip(statement.names, statement.sizes[-1].tolist(), strict=True):
        entry = StatementEntry([name], f'"{name}"', size=last, quantity=last)
        one = identify(entry, market)
        instruments.append(one if size == "weight" else reconciler.check(entry, one))
    if len({one.name for one in instruments}) < len(instruments):
        names = [one.name for one in instruments]
        raise InputError(f'"{max(names, key=names.count)}" is given twice.', "Keep one of them.")
    return replace(statement, instruments=tuple(instruments)).noting(*reconciler.notices)


def _as_wide(
    sections: list[StatementSection], file: File | None, market: Market, config: DataConfig
) -> Table | None:
    with contextlib.suppress(InputError):
        table = sections[0].table if file is None else one_table(file, config)
        return table if any(market.has(column.name) for column in table.columns) else None
    return None


def _read(
    sections: list[StatementSection], file: File | None, size: Size, market: Market, config: DataConfig
) -> Statement:
    trades = market.config.trades is not None
    across = dates_across([list(section.headers) for section in sections], config) is not None
    candidates = [] if across else [Listing.of(section, size, market, config) for section in sections]
    if not any(one.columns.hits for one in candidates) and (
        table := _as_wide(sections, file, market, config)
    ):
        wide = _identified(read_wide(table, size, market, config), size, market)
        return _in_fractions(wide, "") if size == "weight" and wide.dates is None else wide
    if not candidates:
        origin = "the table" if file is None else file.origin
        raise InputError(f"{origin} names no asset of the data.", f"Give it the columns asset and {size}.")
    chosen, passed_over = choose(candidates, trades)
    tables, readers, earlier = [], [], 0.0
    for one in chosen:
        readers.append(RowReader(one, earlier))
        tables.append(readers[-1].read())
        earlier += readers[-1].totals.value
    origin, tables = chosen[0].section.table.origin, [table for table in tables if len(table.amounts.which)]
    if not tables and (account := market.config.account):
        names = sorted({name for reader in readers for name in reader.account_names})
        raise InputError(
            f'{origin} has no account "{account}".', suggest(account, names) or "Remove --account."
        )
    if not tables:
        raise InputError(f"{origin} lists no position.", f"Give it the columns asset and {size}.")
    statement = combined(tables, origin, size, trades)
    notices = [notice for reader in readers for notice in reader.notices]
    passed_over += [row for reader in readers for row in reader.passed_over]
    passed_over.sort(key=lambda rows: [int(n) if n.isdigit() else n for n in re.split(r"(\d+)", rows.place)])
    if statement.accounts:
        words = "adds up the accounts {accounts}; --account picks one"
        notices.append(fact("accounts", words, accounts=list(statement.accounts)))
    cashless = size == "quantity" and not trades and all(one.type != "cash" for one in statement.instruments)
    if cashless and any(one.names_cash() for one in candidates if one not in chosen):
        words = "the cash in the summaries of {file} is not read, and so is no part of the book's worth"
        notices.append(note("cash_not_read", words, file=origin))
    if passed_over:
        words = "passes over what is no position in {file}; `varcli inspect` lists it"
        notices.append(fact("passed_over", words, file=origin))
    statement = replace(
        statement, notices=tuple(merged((*notices, *statement.notices))), passed_over=tuple(passed_over)
    )
    if size == "quantity":
        return statement
    column = chosen[0].size_column
    assert column is not None
    if len(wholes := [name for name, own in statement.accounts.items() if _is_whole(sum(own.values()))]) > 1:
        raise InputError(
            f"{origin} has the weights of {listing(wholes)}.", "Pick one with --account (account)."
        )
    return _in_fractions(statement, column.name, chosen[0].columns.numbers(column).percent)


def _is_whole(total: float) -> bool:
    return 0.9 < total < 1.1 or 90 < total < 110


def _in_fractions(statement: Statement, header: str, signed: bool = False) -> Statement:
    """Weights are percent by their sign or their header, and in a list by adding up to 100."""
    total = float(np.median(statement.sizes.sum(axis=1)))
    headed = bool(re.search("(?i)%|percent|pct", header)) and not 0.9 < total < 1.1
    if not (signed or headed or 90 < total < 110):
        return statement
    said = fact(
        "percent_weights", "reads the weights as percent; they sum to {total:g}", total=round(total, 6)
    )
    return replace(statement, sizes=statement.sizes / 100).noting(*[said] * (not signed))
