"""Finds the table of weights or holdings in a file or a pandas object."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from varcli.config.data import DataConfig
from varcli.config.portfolio import InMemory
from varcli.data.cells.table import Table
from varcli.data.dataset import Source
from varcli.data.decisions import DecisionLog
from varcli.data.files.containers import finish_reading, read_table
from varcli.data.files.frames import table_from_frame
from varcli.data.files.sources import File, expand, open_files
from varcli.data.names import loose
from varcli.errors import InputError
from varcli.portfolio.instruments import Size, Statement
from varcli.portfolio.layouts import StatementReader, has_both_headers

_PLAIN = DataConfig.model_validate({})
_DEEPEST_HEADER = 30
_LARGEST_DOWNLOAD = 5_000_000  # bytes


def read_statement(given: str | InMemory, size: Size, known: Collection[str], data: DataConfig) -> Statement:
    """`known` holds the `loose` names of the data's columns, which show where the assets are named."""
    if isinstance(given, InMemory):
        origin = f"the table of {'weights' if size == 'weight' else 'holdings'}"
        return StatementReader(size, known, _PLAIN).read(table_from_frame(given.frame, origin, _PLAIN))

    sources: list[Source] = []
    files = [file for path in expand([given]) for file in open_files(path, sources)]
    if len(files) > 1:
        raise InputError(f"{given} is {len(files):,} files.", "Put their rows in one, with a date column.")
    try:
        return replace(_read_file(files[0], size, known, data), sources=tuple(sources))
    finally:
        finish_reading()


def _attempts(file: File, data: DataConfig) -> Iterator[DataConfig]:
    # The flags that a message suggests are those of the data, which may be written otherwise.
    shared = ("decimal", "date_format", "encoding", "separator", "missing_values")
    configs = dict.fromkeys([_PLAIN, _PLAIN.model_copy(update={key: getattr(data, key) for key in shared})])
    yield from configs
    # A fund's download starts with its name, its date and its size, which look like a table too.
    for row in range(2, _DEEPEST_HEADER) if file.size <= _LARGEST_DOWNLOAD else ():
        yield from (config.model_copy(update={"header_row": row}) for config in configs)


def _from_the_top(table: Table, file: File, size: Size, known: Collection[str], config: DataConfig) -> Table:
    """The reader of data takes first rows with fewer dates or numbers for titles: shares above bonds, say."""
    if config.header_row is not None or not len(table.lines) or file.size > _LARGEST_DOWNLOAD:
        return table
    first = int(table.lines[0])
    for row in range(1, min(first - 1, _DEEPEST_HEADER)):
        with contextlib.suppress(InputError):
            headed = config.model_copy(update={"header_row": row})
            longer = read_table(file, headed, DecisionLog(), trust_pickle=False)
            above = np.flatnonzero(longer.lines < first).tolist()
            cells = (column.cell(index) for index in above for column in longer.columns)
            if has_both_headers(longer, size) and any(loose(cell) in known for cell in cells):
                return longer
    return table


def _read_file(file: File, size: Size, known: Collection[str], data: DataConfig) -> Statement:
    """The first convincing reading. Failing that, the first under proper headers, or just the first."""
    outcomes: list[tuple[bool, Statement | InputError]] = []
    for config in _attempts(file, data):
        headed = False
        try:
            table = read_table(file, config, DecisionLog(), trust_pickle=False)
            table = _from_the_top(table, file, size, known, config)
            headed = has_both_headers(table, size)
            if headed or config.header_row is None:
                statement = StatementReader(size, known, config).read(table)
                if headed or any(loose(asset) in known for asset in statement.names):
                    return statement
                outcomes.append((headed, statement))
        except InputError as error:
            outcomes.append((headed, error))
    _, best = max(outcomes, key=lambda outcome: outcome[0])
    if isinstance(best, InputError):
        raise best
    return best
