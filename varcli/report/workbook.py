"""The tables as one Excel workbook."""

from __future__ import annotations

import datetime
import io
import math
import re
from collections.abc import Mapping
from typing import Any

import xlsxwriter

from varcli.validation.rows.result_columns import ResultColumns

# Excel's limits.
SHEET_ROWS = 1_048_576
CELL_CHARACTERS = 32_767
NAME_CHARACTERS = 31

CUT = " [cut: too long for a cell]"
# A fixed date keeps the bytes the same from run to run.
CREATED = datetime.datetime(2000, 1, 1)


def _sheet_name(wanted: str, suffix: str, taken: set[str]) -> str:
    """A name that Excel accepts and that is not yet in `taken`, to which it is added."""
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", wanted) or "table"
    name, copy = stem[: NAME_CHARACTERS - len(suffix)] + suffix, 1
    while name.casefold() in taken:
        copy += 1
        ending = f"~{copy}{suffix}"
        name = stem[: NAME_CHARACTERS - len(ending)] + ending
    taken.add(name.casefold())
    return name


def _write_text(sheet: Any, row: int, column: int, text: str, plain: Any, style: Any = None) -> None:
    text = text.encode("utf-8", "backslashreplace").decode()
    if len(text) > CELL_CHARACTERS:
        text = text[: CELL_CHARACTERS - len(CUT)] + CUT
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such text for its own markup; as rich text, it is escaped.
        sheet.write_rich_string(row, column, text[:1], plain, text[1:])
    elif text:
        sheet.write_string(row, column, text, style)


def _fill(sheet: Any, table: ResultColumns, header: Any, plain: Any) -> None:
    columns = list(map(table.cells, table.kinds))
    for index, (name, values) in enumerate(zip(table.kinds, columns, strict=True)):
        widest = max((len(value) for value in values[:1000] if isinstance(value, str)), default=0)
        sheet.set_column(index, index, min(60, max(len(str(name)) + 4, widest + 2, 12)))
        _write_text(sheet, 0, index, str(name), plain, header)
    for row, cells in enumerate(zip(*columns, strict=True), start=1):
        for index, value in enumerate(cells):
            if value is None:
                continue
            if isinstance(value, bool):
                sheet.write_boolean(row, index, value)
            elif isinstance(value, float | int) and math.isfinite(value):
                sheet.write_number(row, index, value)
            else:  # infinity too: Excel has none, and a blank would pass for "not computed"
                _write_text(sheet, row, index, str(value), plain)
    sheet.freeze_panes(1, 1)
    if columns:
        sheet.autofilter(0, 0, len(table), len(columns) - 1)


def render_workbook(tables: Mapping[str, ResultColumns]) -> bytes:
    """A sheet per table. One too long for a sheet goes on: "breaches 1 of 2", "breaches 2 of 2".

    Text is never a formula or a link, an empty cell stays empty, and infinity is the text "inf".
    """
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True, "use_zip64": True}) as book:
        book.set_properties({"created": CREATED})
        header, plain = book.add_format({"bold": True, "bottom": 1}), book.add_format()
        taken = {"history"}  # Excel keeps this name for itself
        for name, table in tables.items():
            size = SHEET_ROWS - 1
            parts = max(1, -(-len(table) // size))
            for part in range(parts):
                suffix = f" {part + 1} of {parts}" if parts > 1 else ""
                sheet = book.add_worksheet(_sheet_name(name, suffix, taken))
                _fill(sheet, table[part * size : (part + 1) * size], header, plain)
    return output.getvalue()
