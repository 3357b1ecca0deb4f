"""Splits a file into its tables: a header starts one, wherever it stands."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa

from varcli.arrays import Bools, Ints
from varcli.config.data import DataConfig
from varcli.data import limits
from varcli.data.cells.numerals import is_missing, is_number, is_spoilt_number, number_cells
from varcli.data.cells.table import Column, Table, TextRow, trim, trimmed
from varcli.data.cells.vocabulary import is_known
from varcli.data.decisions import DecisionLog
from varcli.data.files.containers import read_sheets, read_table
from varcli.data.files.delimited import find_separator, records
from varcli.data.files.signatures import identify
from varcli.data.files.sources import File
from varcli.data.files.text import decoded
from varcli.data.layout.locate import SAMPLE_ROWS, find_key
from varcli.data.names import plain_name
from varcli.errors import InputError
from varcli.portfolio.market import Market
from varcli.portfolio.statements.columns import as_counted
from varcli.portfolio.statements.vocabulary import is_any_header, is_header

_LARGE = 200_000  # bytes from which a file is first tried as one tidy table, which is much faster
_SAMPLE_LINES = 400


@dataclass(frozen=True)
class StatementSection:
    table: Table  # the rows under one header; `ragged` has those whose fields do not line up with it
    # For each row that follows the header: the line above that, or else the sheet.
    titles: dict[int, str] = field(default_factory=lambda: {0: ""})

    @property
    def headers(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.table.columns if column.header)


def read_sections(file: File, config: DataConfig, market: Market) -> list[StatementSection]:
    container = identify(file.data, file.origin)
    if container == "workbook":
        sheets = read_sheets(file, config)
        return [one for name, grid in sheets.items() for one in _split(grid, name, config, market)]
    if container != "text":
        return [StatementSection(one_table(file, config))]
    if file.size > _LARGE and all(map(bytes.strip, file.data[:2000].splitlines()[:-1])):
        with contextlib.suppress(InputError):
            table = one_table(file, config)
            counted = [as_counted(c) if is_header(c.label, "quantity") else c for c in table.columns]
            if _is_tidy(table := replace(table, columns=counted)):
                return [StatementSection(table)]
    return _split(_text_grid(file, config), "", config, market)


def one_table(file: File, config: DataConfig) -> Table:
    """The file as the reader of prices sees it."""
    return read_table(file, config, DecisionLog(), trust_pickle=False)


def headed_table(file: File, config: DataConfig) -> Table:
    """The rows under the first line, whether or not they hold numbers."""
    if identify(file.data, file.origin) != "text":
        return one_table(file, config)
    grid = _text_grid(file, config)
    columns = [replace(column, header=(plain_name(column.cell(0)),)) for column in grid.columns]
    return replace(grid, columns=columns, ragged={}).take(np.arange(1, len(grid.lines)))


def row_cells(table: Table, row: int) -> TextRow:
    return [column.cell(row) for column in table.columns]


def _is_tidy(table: Table) -> bool:
    """One header line, and then a column that is a number on every line, so no other header hides there."""
    whole = table.lines[0] == 2 and table.lines[-1] == len(table.lines) + 1 and not table.ragged
    return bool(whole) and any(number_cells(column).all() for column in reversed(table.columns))


def _separator(data: bytes, config: DataConfig) -> str:
    """A sign that the header has too, and that sets numbers apart. Blanks come last, as names hold them."""
    scores = {}
    for sign in "\t;|,":
        rows = [cells for _, _, cells in islice(records(data, sign), _SAMPLE_LINES) if any(cells)]
        numbered = [any(is_number(trim(cell)) for cell in cells) for cells in rows if len(cells) > 1]
        if not all(numbered) or len(numbered) == len(rows):
            scores[sign] = sum(numbered)
    if config.separator is None and any(scores.values()):
        return next(sign for sign, score in scores.items() if score >= 0.6 * max(scores.values()))
    return find_separator(data, config, DecisionLog())[0]


def _text_grid(file: File, config: DataConfig) -> Table:
    """Every line, under no header. `ragged` has each line's number of fields."""
    data = decoded(file.data, file.origin, config, DecisionLog())
    separator = _separator(data, config)
    limits.check_text(file.origin, data.count(b"\n"), 1, file.size)
    found = list(records(data, separator))
    limits.check_text(file.origin, len(found), max(len(record.cells) for record in found), file.size)
    cells = zip_longest(*(record.cells for record in found), fillvalue="")
    columns = [Column((), j, text=trimmed(pa.array(column, pa.string()))) for j, column in enumerate(cells)]
    lines, fields = np.array([record.line for record in found]), {one.line: len(one.cells) for one in found}
    return Table(file.origin, columns, lines, separator=separator, ragged=fields)


def _split(grid: Table, sheet: str, config: DataConfig, market: Market) -> list[StatementSection]:
    if not grid.columns:
        return []
    filled = np.column_stack([column.filled() for column in grid.columns])
    numbers = np.column_stack([number_cells(column) for column in grid.columns])
    numbered, written = np.flatnonzero(numbers.any(axis=1)), np.asarray(filled.any(axis=1))
    headers = []
    for before, row in zip(np.append(-1, numbered)[:-1].tolist(), numbered.tolist(), strict=True):
        if row > before + 1 and (header := _header(grid, filled, numbers, before, row, market)) is not None:
            headers.append(header)
    # Rows under one header, wherever it is repeated, are read together, so that its columns mean one thing.
    parts: dict[tuple[str, ...], list[tuple[int, Ints]]] = {}
    for header, end in zip([-1, *headers], [*headers, len(written)], strict=True):
        if len(rows := header + 1 + np.flatnonzero(written[header + 1 : end])):
            parts.setdefault(tuple(row_cells(grid, header)) if header >= 0 else (), []).append((header, rows))

    def title(header: int) -> str:
        above = np.flatnonzero(written[: max(header, 0)])[-1:]
        titled = len(above) and filled[above[0]].sum() == 1
        return plain_name("".join(row_cells(grid, above[0]))) if titled else sheet

    sections = []
    for own in parts.values():
        table = _under(grid, own[0][0], np.concatenate([rows for _, rows in own]), filled, numbers, config)
        starts = np.cumsum([0, *(len(rows) for _, rows in own)]).tolist()
        titles = {start: title(header) for start, (header, _) in zip(starts, own, strict=False)}
        sections.append(StatementSection(table, titles))
    return sections


def _header(grid: Table, filled: Bools, numbers: Bools, before: int, row: int, market: Market) -> int | None:
    """Of the lines between two with numbers, the one that has words where the second has its numbers."""
    below, over = row_cells(grid, row), np.flatnonzero(numbers[row]).tolist()
    assets = [place for place, cell in enumerate(below) if market.has(cell)]
    ranked = []
    for line in (before + 1 + np.flatnonzero(filled[before + 1 : row].sum(axis=1) > 0))[-50:].tolist():
        cells = row_cells(grid, line)
        named = [not is_missing(cells[j]) and not is_spoilt_number(cells[j]) for j in over]
        known = sum(bool(cell) and (is_any_header(cell) or is_known(cell)) for cell in cells)
        if not any(named) or 2 * sum(named) < len(named) or any(market.has(cells[j]) for j in assets):
            continue
        # Under other rows, a single word among numbers is a damaged cell, and a line of its own is a title.
        if before < 0 or (filled[line].sum() > 1 and (known > 1 or sum(named) > 1)):
            ranked.append((sum(named), known > 1, line))
    return max(ranked)[-1] if ranked else None


def _under(grid: Table, header: int, rows: Ints, filled: Bools, numbers: Bools, config: DataConfig) -> Table:
    names = [plain_name(cell) for cell in row_cells(grid, header)] if header >= 0 else []
    numbered = rows[numbers[rows].any(axis=1)]
    ragged: dict[int, int] = {}
    if width := grid.ragged.get(int(grid.lines[header]), 0) if header >= 0 else 0:
        counts = np.array([grid.ragged[line] for line in grid.lines[rows].tolist()])
        if width < len(names) and filled[numbered, width].all() and grid.columns[0].cell(rows[0]) == "1":
            names, width = ["", *names], width + 1  # R writes no name over its row names
        # Between blanks an empty cell leaves no trace, so the cells after it would change columns.
        odd = filled[rows, width:].any(axis=1) | ((counts < width) & grid.separator.startswith(" "))
        ragged = dict(zip(grid.lines[rows[odd]].tolist(), counts[odd].tolist(), strict=True))
    columns = [
        replace(column.take(rows), header=(name,) if name else ())
        for column, name, used in zip(
            grid.columns,
            [*names, *[""] * len(grid.columns)],
            np.asarray(filled[rows].any(axis=0)),
            strict=False,
        )
        if name or used
    ]
    table = replace(grid, columns=columns, lines=grid.lines[rows], width=width, ragged=ragged)
    sample = (row_cells(table, row) for row in np.searchsorted(rows, numbered[:SAMPLE_ROWS]).tolist())
    key = find_key([[column.label for column in columns], *sample], config)
    return replace(table, key=None if key is None else columns[key])
