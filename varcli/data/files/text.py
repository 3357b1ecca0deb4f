"""Delimited text to a table: by Arrow where the rows are regular, line by line where they are not."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa

from varcli.arrays import Ints
from varcli.config.data import DataConfig
from varcli.data import limits
from varcli.data.cells.numerals import marks_of
from varcli.data.cells.table import Column, Table, TextRow, trim, trim_row, trimmed
from varcli.data.decisions import DecisionLog
from varcli.data.files.delimited import ALIGNED, Record, find_separator, records
from varcli.data.files.encoding import to_utf8
from varcli.data.files.tidy_text import plain_columns, read_regular
from varcli.data.layout.grid import table_from_rows
from varcli.data.layout.locate import dates_across, find_key, find_layout, has_number, take_head
from varcli.errors import InputError

_CHUNK_CELLS = 500_000
_FILLER = b"\r\n,;| \t"


def decoded(data: bytes, origin: str, config: DataConfig, log: DecisionLog) -> bytes:
    """The lines in UTF-8, without what a spreadsheet adds when it saves them."""
    if not data[:500].removeprefix(b"\xef\xbb\xbf").strip() and not data.strip():
        raise InputError(f"{origin} is empty.", "Check the export or the command that wrote it.")
    data = to_utf8(data, origin, config.encoding, log)
    if data.count(b"\r", 0, 1 << 20) > 2 * data.count(b"\n", 0, 1 << 20):
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return _unwrapped(_without_blank_end(data))


def read_text(
    data: bytes, origin: str, config: DataConfig, labels: Collection[str], log: DecisionLog, size: int = 0
) -> Table:
    """Delimited text as a table.

    Columns named in `labels` stay text, even if they hold numbers. `size` is `File.size`.
    """
    size = size or len(data)
    data = decoded(data, origin, config, log)
    separator, declared = find_separator(data, config, log)
    head = _head(islice(records(data, separator), int(declared), None), origin)
    rows = [record.cells for record in head]
    if not config.date_column and dates_across(rows, config) is not None and find_key(rows, config) is None:
        shape = data.count(b"\n"), max(map(len, rows))
        limits.check_shape(origin, *shape, limits.MAX_SHEET_CELLS)
        limits.check_text(origin, *shape, size)
        whole = [record.cells for record in records(data, separator)]
        return replace(table_from_rows(whole, origin, config, log), separator=separator)

    layout = find_layout(rows, [record.line for record in head], origin, config, log)
    first = head[layout.start]
    sample = rows[layout.start :]
    width = len(layout.heading.headers) or max(
        len(row) for row in sample if row is first.cells or has_number(row)
    )
    # Fields beyond the header are reported, as they may be unquoted commas that have shifted the rest.
    if layout.heading.headers and (
        separator in (",", " ", ALIGNED) or len({len(row) for row in sample[:5]}) > 1
    ):
        named = max((j + 1 for j, header in enumerate(layout.heading.headers) if any(header)), default=0)
        width = min(width, max(len(layout.heading.cells), named))
    line_count = _count_lines(data, first.offset)
    limits.check_text(origin, line_count, width, size)

    table = Table(origin, [], np.empty(0, np.int64), separator=separator, width=width)
    fast = read_regular(data, first, table, plain_columns(sample, layout, width, config, labels), line_count)
    table = fast or _read_irregular(data, first, table)
    columns = [replace(column, header=layout.header(column.position)) for column in table.columns]
    key = None if layout.key is None or layout.key >= width else columns[layout.key]
    return replace(table, columns=columns, key=key, heading=layout.heading)


def _without_blank_end(data: bytes) -> bytes:
    """The text without its trailing blank lines.

    A spreadsheet writes a line for every row that was ever formatted, up to a million.
    """
    if len(data) < 2000 or data[-2000:].strip(_FILLER):
        return data
    end = data.find(b"\n", len(data.rstrip(_FILLER)))
    return data if end < 0 else data[: end + 1]


def _unwrapped(data: bytes) -> bytes:
    """The text without the quotes round whole lines.

    A spreadsheet that opened a CSV with the wrong separator saves each line as one quoted cell.
    """
    lines = [line for line in data[:4000].splitlines()[1:-1] if line][:10]
    wrapped = rb'"((?:[^"\n,;\t]|"")*+[,;\t](?:[^"\n]|"")*+)"'
    if not lines or not all(re.fullmatch(wrapped, line) for line in lines):
        return data
    if any(marks_of(line[1:-1].decode(errors="ignore")) for line in lines):
        return data
    whole_line = rb"(?m)^(?:\xef\xbb\xbf)?" + wrapped + rb"(?=\r?$)"
    return re.sub(whole_line, lambda found: found[1].replace(b'""', b'"'), data)


def _count_lines(data: bytes, offset: int) -> int:
    """The number of lines from `offset` on, several times faster than by `bytes.count`."""
    view = np.frombuffer(data, np.uint8)
    step = 1 << 18
    return 1 + sum(int(np.count_nonzero(view[at : at + step] == 10)) for at in range(offset, len(view), step))


def _head(source: Iterator[Record], origin: str) -> list[Record]:
    head: list[Record] = []

    def rows() -> Iterator[TextRow]:
        for record in source:
            limits.check_shape(origin, 1, len(record.cells))
            head.append(record._replace(cells=trim_row(record.cells)))
            yield head[-1].cells

    take_head(rows())
    return head


def _read_irregular(data: bytes, first: Record, table: Table) -> Table:
    width = table.width
    source = records(data, table.separator, first.offset, first.line)
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    lines: list[Ints] = []
    ragged: dict[int, int] = {}
    while chunk := list(islice(source, max(500, _CHUNK_CELLS // width))):
        for line, _, cells in chunk:
            if len(cells) != width:
                if len(cells) < width or any(map(trim, cells[width:])):
                    ragged[line] = len(cells)
                cells[width:] = []
                cells.extend([""] * (width - len(cells)))
        lines.append(np.array([record.line for record in chunk]))
        for parts, column in zip(chunks, zip(*(record.cells for record in chunk), strict=True), strict=True):
            parts.append(pa.array(column, pa.string()))
    columns = []
    for j, parts in enumerate(chunks):
        columns.append(Column((), j, text=trimmed(pa.chunked_array(parts))))
        parts.clear()
    return replace(table, columns=columns, lines=np.concatenate(lines), ragged=ragged)
