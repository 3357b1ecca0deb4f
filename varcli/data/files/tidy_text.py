"""The fast path for text: Arrow converts the columns whose first rows are plain numbers."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from varcli.config.data import DataConfig
from varcli.data.cells.numerals import MISSING, marks_of
from varcli.data.cells.table import Column, Table, TextRow, trimmed
from varcli.data.cells.vocabulary import is_date_word, is_label_word
from varcli.data.files.delimited import ALIGNED, Record
from varcli.data.layout.locate import Layout, at
from varcli.data.names import loose

BLOCK_BYTES = 1 << 24
BATCH_BYTES = 1 << 22  # parsed at a time, so that Arrow reuses its buffers
_MOST_TRIES = 5
_NULLS = frozenset(spelling for word in MISSING for spelling in (word, word.lower(), word.upper()))
# Arrow builds a look-up of these for each column of each block, so it starts with few.
_USUAL_NULLS = frozenset(("", "NA", "null"))
_PLAIN = {mark: re.compile(rf"[-+]?(0|[1-9]\d*)?([{mark}]\d+)?([eE][-+]?\d+)?$") for mark in ".,"}


@dataclass(frozen=True)
class Plan:
    mark: str  # the decimal mark; empty if the first rows do not prove it
    typed: frozenset[int]  # the columns to convert
    nulls: frozenset[str]


def plain_columns(
    rows: list[TextRow], layout: Layout, width: int, config: DataConfig, labels: Collection[str]
) -> Plan:
    rows = [rows[0], rows[len(rows) // 2], rows[-1]] if width > 100 else rows
    plain = {
        mark: {
            j
            for j in range(width)
            if j != layout.key and all(pattern.match(cell := at(row, j)) or cell in _NULLS for row in rows)
        }
        for mark, pattern in _PLAIN.items()
    }
    mark = config.decimal or ("," if len(plain[","]) > len(plain["."]) else ".")
    cells = (at(row, j) for row in rows for j in plain[mark])
    if not config.decimal and len(list(islice((c for c in cells if marks_of(c) == mark), 3))) < 3:
        return Plan("", frozenset(), _USUAL_NULLS)
    kept = {loose(name) for name in (*labels, config.id_column or "") if name}
    names = {j: " ".join(layout.header(j)) for j in plain[mark]}
    typed = (
        j
        for j, name in names.items()
        if not (loose(name) in kept or is_label_word(name) or is_date_word(name))
    )
    return Plan(
        mark, frozenset(typed), _USUAL_NULLS | _NULLS.intersection(cell for row in rows for cell in row)
    )


def read_regular(data: bytes, first: Record, table: Table, plan: Plan, line_count: int) -> Table | None:
    """The table as Arrow reads it; None unless every line has the same number of fields."""
    if table.separator in (" ", ALIGNED) or not table.separator.isascii():
        return None
    for _ in range(_MOST_TRIES):
        try:
            return _convert(data, first, table, plan, line_count)
        except pa.ArrowInvalid as error:
            culprit = re.search(r"In CSV column #(\d+).*invalid value '(.*)'", str(error))
            if not culprit:
                return None
            if culprit[2] in _NULLS and plan.nulls != _NULLS:
                plan = replace(plan, nulls=_NULLS)
            else:
                plan = replace(plan, typed=plan.typed - {int(culprit[1])})
    return None


def _convert(data: bytes, first: Record, table: Table, plan: Plan, line_count: int) -> Table | None:
    mark, typed = plan.mark, plan.typed
    names = [str(j) for j in range(table.width)]
    numeric = sorted(typed)
    types = {name: pa.float64() if j in typed else pa.string() for j, name in enumerate(names)}
    quote = '"' if data.find(b'"', first.offset) >= 0 else False
    parse = arrow_csv.ParseOptions(delimiter=table.separator, quote_char=quote, ignore_empty_lines=False)
    convert = arrow_csv.ConvertOptions(
        column_types=types, null_values=sorted(plan.nulls), decimal_point=mark or ".", check_utf8=False
    )
    # Block by block into one matrix, so that the numbers are never held twice.
    matrix = np.empty((len(numeric), line_count))
    texts: dict[int, list[pa.Array]] = {j: [] for j in range(table.width) if j not in typed}
    rows, start = 0, first.offset
    batch_bytes = max(BATCH_BYTES, 100 * table.width)  # a batch must hold a whole line
    while start < len(data):
        end = data.find(b"\n", start + BLOCK_BYTES) + 1 or len(data)
        read = arrow_csv.ReadOptions(
            column_names=names, use_threads=len(data) > BLOCK_BYTES, block_size=batch_bytes
        )
        block = arrow_csv.read_csv(pa.py_buffer(data)[start:end], read, parse, convert)
        if rows + len(block) > line_count or not len(block):
            return None
        for batch in block.to_batches():
            if numeric and len(batch):
                tensor = batch.select(numeric).to_tensor(null_to_nan=True, row_major=False)
                matrix[:, rows : rows + len(batch)] = tensor.to_numpy().T
            rows += len(batch)
        for j, chunks in texts.items():
            chunks.extend(block.column(j).chunks)
        start = end
    if rows != line_count - data.endswith(b"\n"):
        return None  # a quoted line break, or a stray quote that swallowed lines
    columns = [Column((), j, native=matrix[i, :rows]) for i, j in enumerate(numeric)]
    columns += [Column((), j, text=trimmed(pa.chunked_array(texts.pop(j)))) for j in list(texts)]
    if any(column.text is not None and _has_padded_quote(column) for column in columns):
        return None
    columns.sort(key=lambda column: column.position)
    return replace(table, columns=columns, lines=np.arange(first.line, first.line + rows), decimal=mark)


def _has_padded_quote(column: Column) -> bool:
    """Whether the column's cells still have their quotes, as Arrow leaves those of `, "SPY"`."""
    return column.cell(0).startswith('"')
