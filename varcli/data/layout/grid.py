"""Rows of Python values, as a sheet holds them, to a table."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import zip_longest
from numbers import Real
from typing import Any

import numpy as np

from varcli.config.data import DataConfig
from varcli.data.cells.table import Column, Header, Table, TextRow, number_text, trim, trimmed
from varcli.data.decisions import DecisionLog
from varcli.data.layout.locate import dates_across, find_key, find_layout, take_head


def _is_native(cell: Any) -> bool:
    return type(cell) is float or (isinstance(cell, Real | Decimal) and not isinstance(cell, bool))


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return trim(cell).encode(errors="replace").decode()
    if cell is None:
        return ""
    if _is_native(cell):
        return "" if math.isnan(cell) else number_text(float(cell))
    if isinstance(cell, dt.date | dt.time):
        return cell.isoformat()
    return trim(str(cell))


def column_from_cells(header: Header, position: int, cells: Sequence[Any]) -> Column:
    """A column of Python values.

    Numbers stay numbers, so that the decimal mark of the text beside them cannot change them.
    """
    if all(type(cell) is float for cell in cells):
        return Column(header, position, native=np.array(cells, dtype=np.float64))
    is_native = [_is_native(cell) for cell in cells]
    pairs = list(zip(cells, is_native, strict=True))
    texts = ["" if native else as_text(cell) for cell, native in pairs]
    if not any(is_native):
        return Column(header, position, text=trimmed(texts))
    values = np.array([float(cell) if native else np.nan for cell, native in pairs])
    return Column(header, position, values, trimmed(texts) if any(texts) else None)


def head_of(rows: Sequence[Sequence[Any]]) -> list[TextRow]:
    return take_head([as_text(cell) for cell in row] for row in rows)


def table_from_rows(
    rows: Sequence[Sequence[Any]], origin: str, config: DataConfig, log: DecisionLog
) -> Table:
    head = head_of(rows)
    unit = "row"
    across = None if config.date_column or find_key(head, config) is not None else dates_across(head, config)
    if across is not None:
        log.decide("orientation", "one series a row", f"the dates run across row {across + 1}")
        rows = list(zip_longest(*rows[across:], fillvalue=""))
        head, unit = head_of(rows), "field"
    layout = find_layout(head, range(1, len(head) + 1), origin, config, log)
    cells = zip_longest(*rows[layout.start :], fillvalue="")
    columns = [column_from_cells(layout.header(j), j, column) for j, column in enumerate(cells)]
    return Table(
        origin,
        columns,
        np.arange(layout.start + 1, len(rows) + 1),
        None if layout.key is None else columns[layout.key],
        unit,
        layout.heading,
    )
