"""Workbooks that count their days from 1904, as Excel for Mac used to.

calamine converts the cells that are formatted as dates, and leaves a bare serial as it is.
"""

from __future__ import annotations

import io
import re
import zipfile
from dataclasses import replace

import numpy as np

from varcli.arrays import Floats
from varcli.data.cells.table import Column, Table
from varcli.data.cells.vocabulary import is_date_word
from varcli.data.decisions import DecisionLog

_DAYS_TO_1904 = 1462
_SETTINGS_BYTES = 1 << 16  # of a part; the date system is set near its start
_IN_XLS = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"  # the record Date1904 set to 1, and then CalcPrecision
_IN_ZIP = {
    "xl/workbook.xml": rb"""date1904\s*=\s*["'](1|true)""",
    "content.xml": rb"""null-date [^>]*date-value=["']1904-""",  # OpenDocument
}


def with_serials_from_1900(table: Table, workbook: bytes, log: DecisionLog) -> Table:
    """The table, with the bare serials of its date columns counted as everywhere else."""
    dates = [column for column in table.columns if column is table.key or is_date_word(column.label)]
    shifted: dict[Column | None, Column] = {}
    for column in dates:
        if column.native is not None and (serial := (column.native >= 1e4) & (column.native < 1e5)).any():
            days = column.native[serial]
            # Serials that were pasted in from an ordinary workbook show it by their weekdays.
            pasted = len(days) >= 20 and _on_weekdays(days) and not _on_weekdays(days + _DAYS_TO_1904)
            if not pasted and _counts_from_1904(workbook):
                shifted[column] = replace(column, native=column.native + _DAYS_TO_1904 * serial)
    if not shifted:
        return table
    log.decide("date system", "1904", "the workbook says so")
    columns = [shifted.get(column, column) for column in table.columns]
    return replace(table, columns=columns, key=shifted.get(table.key, table.key))


def _on_weekdays(serials: Floats) -> bool:
    return bool((np.floor(serials) % 7 > 1).all())  # day 0 is a Saturday


def _counts_from_1904(workbook: bytes) -> bool:
    if not zipfile.is_zipfile(io.BytesIO(workbook)):
        return _IN_XLS in workbook
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        for name, pattern in _IN_ZIP.items():
            if name in archive.namelist():
                with archive.open(name) as part:
                    found = re.search(pattern, part.read(_SETTINGS_BYTES), re.DOTALL)
                return bool(found)
    return False
