"""xlsx, xls, xlsb and ods: choosing the sheet and reading its cells."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, zip_longest
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from varcli.data.cells.table import Table
from varcli.data.decisions import option
from varcli.data.files.date_system import with_serials_from_1900
from varcli.data.files.isolation import announce
from varcli.data.files.sources import ReadRequest
from varcli.data.files.text import read_text
from varcli.data.layout.grid import column_from_cells, head_of, table_from_rows
from varcli.data.layout.locate import HEAD_ROWS, dates_across, find_key, sample
from varcli.data.names import find_name, quoted
from varcli.errors import InputError
from varcli.notices import warning
from varcli.words import listing

_BLANK_ROWS_KEPT = 20  # of a run of them: enough to show a gap
# An old Office file names its parts in UTF-16.
_NOT_SHEETS = {
    "EncryptedPackage": ("is protected by a password", "Save a copy without one."),
    "WordDocument": ("is a Word document", "Export the data from it as CSV or xlsx."),
    "PowerPoint Document": ("is a PowerPoint presentation", "Export the data from it as CSV or xlsx."),
    "__substg1.0_": ("is an Outlook message", "Save its attachment, and name that."),
}


def read_workbook(request: ReadRequest) -> Table:
    try:
        name, sheet = _choose(_open(request), request)
    except CalamineError as error:
        if "cell limit" in str(error).lower():  # calamine's own refusal to allocate several GB
            raise MemoryError from None
        raise
    numbers, rows = [], []
    for number, row in _rows(sheet, request.config.header_row):
        numbers.append(number)
        rows.append(row)
    del sheet
    origin = f"{request.origin} sheet {quoted(name)}"
    if _is_pasted_text(rows):
        lines = dict(zip(numbers, rows, strict=True))
        text = "\n".join(str(lines[n][0]) if n in lines else "" for n in range(1, numbers[-1] + 1)).encode()
        config = request.config.model_copy(update={"encoding": None})
        return read_text(text, origin, config, request.labels, request.log)
    table = table_from_rows(rows, origin, request.config, request.log)
    table = with_serials_from_1900(table, request.data, request.log)
    return replace(table, lines=np.array(numbers)[table.lines - 1]) if table.unit == "row" else table


def read_grids(request: ReadRequest) -> dict[str, Table]:
    """Every visible sheet, with all its rows under no header."""
    book, grids = _open(request), {}
    for sheet in book.sheets_metadata:
        shown = sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        if shown and (rows := dict(_rows(_sheet(book, sheet.name, request)))):
            cells = zip_longest(*rows.values(), fillvalue="")
            columns = [column_from_cells((), place, column) for place, column in enumerate(cells)]
            origin = f"{request.origin} sheet {quoted(sheet.name)}"
            grids[sheet.name] = Table(origin, columns, np.array(list(rows)), unit="row")
    return grids


def _open(request: ReadRequest) -> CalamineWorkbook:
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(request.data))
    except Exception:
        for part, (what, fix) in _NOT_SHEETS.items():
            if part.encode("utf-16-le") in request.data:
                raise InputError(f"{request.origin} {what}.", fix) from None
        raise


def _is_pasted_text(rows: list[list[Any]]) -> bool:
    """Whether the rows are CSV lines that were pasted into the first column."""
    lines = [row[0] for row in rows[-20:] if len(row) == 1]
    return 2 * sum(
        isinstance(line, str) and bool(re.search(r"[-/]\d+[,;\t]|;", line)) for line in lines
    ) > max(len(lines), 1)


def _rows(sheet: CalamineSheet, header_row: int | None = None) -> Iterator[tuple[int, list[Any]]]:
    """Each row with its number, without the long empty stretch that leads to a stray cell."""
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]
    top, blanks = HEAD_ROWS + (header_row or 0), 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        blanks = blanks + 1 if row.count("") == len(row) else 0
        if blanks <= _BLANK_ROWS_KEPT or number <= top:
            yield number, margin + row if margin else row


def _sheet(book: CalamineWorkbook, name: str, request: ReadRequest) -> CalamineSheet:
    if name in request.failed:
        raise request.failed[name]
    announce(name)
    return book.get_sheet_by_name(name)


def _choose(book: CalamineWorkbook, request: ReadRequest) -> tuple[str, CalamineSheet]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if (wanted := request.config.sheet) is not None:
        numbered = {str(number): name for number, name in enumerate(names, 1) if str(number) not in names}
        name, reason = numbered.get(wanted) or find_name(wanted, names, "sheet", request.origin), "as set"
    elif len(names) == 1:
        name, reason = names[0], "the only sheet"
    else:
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        name, reason = _only_usable(book, visible or names, request), "the only sheet with data"
    request.log.decide("sheet", name, reason, "sheet")
    return name, _sheet(book, name, request)


def _only_usable(book: CalamineWorkbook, names: list[str], request: ReadRequest) -> str:
    origin, config = request.origin, request.config
    dated, numbered = [], []
    for name in names:
        if name in request.failed:
            problem = request.failed[name].message
            request.log.add(warning("unread_sheet", "{problem} It was passed over.", problem=problem))
            continue
        head = head_of([row for _, row in islice(_rows(_sheet(book, name, request)), HEAD_ROWS)])
        if len(sample(head)[1]) > 1:
            numbered.append(name)
            if find_key(head, config) is not None or dates_across(head, config) is not None:
                dated.append(name)
    if request.failed and not dated:
        raise next(iter(request.failed.values()))  # the data is likely on that sheet
    usable = dated or numbered
    if not usable:
        raise InputError(f"{origin} has no sheet with rows of numbers.", "It should hold prices or returns.")
    if len(usable) > 1:
        raise InputError(
            f"{origin} has {len(usable)} sheets with data: {listing([quoted(name) for name in usable], 20)}.",
            f"Choose one with {option('sheet')}.",
        )
    return usable[0]
