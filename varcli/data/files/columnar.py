"""Files that hold one typed table: Parquet, Feather and Stata."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from varcli.arrays import Floats
from varcli.data.cells.table import Table
from varcli.data.files.frames import table_from_frame
from varcli.data.files.sources import ReadRequest
from varcli.data.files.zones import only_zone_files
from varcli.data.names import quoted
from varcli.errors import InputError
from varcli.startup import Deferred, parquet

feather = Deferred("pyarrow.feather")

# The months that began just after a leap second.
_LEAP_MONTHS = """
    1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 1983-07 1985-07
    1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07
    2017-01"""


def read_parquet(request: ReadRequest) -> Table:
    return _table(parquet.ParquetFile(pa.BufferReader(request.data)).read(use_threads=False), request)


def read_feather(request: ReadRequest) -> Table:
    source = pa.BufferReader(request.data)
    if request.data.startswith(b"FEA1"):
        return _table(feather.read_table(source, use_threads=False), request)
    open_ipc = pa.ipc.open_file if request.data.startswith(b"ARROW1") else pa.ipc.open_stream
    return _table(open_ipc(source, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all(), request)


def _table(cells: Any, request: ReadRequest) -> Table:
    cells.validate(full=True)  # bad offsets would give other memory as values
    with only_zone_files(request.origin):
        for kind in filter(pa.types.is_timestamp, cells.schema.types):
            _check_zone(kind, request.origin)
        for j, field in enumerate(cells.schema):
            if pa.types.is_decimal(field.type):  # through text, which rounds correctly
                cells = cells.set_column(j, field.name, cells[j].cast(pa.string()).cast(pa.float64()))
        frame = cells.to_pandas(split_blocks=True, use_threads=False, date_as_object=False)
        return table_from_frame(frame, request.origin, request.config)


def _check_zone(kind: Any, origin: str) -> None:
    """Refuses a timestamp type whose time zone is unknown. Arrow's own error blames a missing library."""
    try:
        pa.scalar(0, kind).as_py()
    except (pa.ArrowException, KeyError, ValueError):
        raise InputError(
            f"{origin} names the unknown time zone {quoted(str(kind.tz))}.",
            "Save the data with a zone such as Europe/London, or without one.",
        ) from None


def read_stata(request: ReadRequest) -> Table:
    try:
        frame = pd.read_stata(io.BytesIO(request.data))
    except ValueError:  # two codes with one label, which pandas refuses
        frame = pd.read_stata(io.BytesIO(request.data), convert_categoricals=False)
    # pandas converts every format of time but %tC, whose numbers it hands back as objects.
    for name in frame.columns[frame.dtypes == np.dtype(object)]:
        if pd.api.types.infer_dtype(frame[name].dropna()) in ("floating", "integer"):
            frame[name] = _without_leap_seconds(frame[name].to_numpy(np.float64, na_value=np.nan))
    return table_from_frame(frame, request.origin, request.config)


def _without_leap_seconds(milliseconds: Floats) -> pd.DatetimeIndex:
    """Stata's %tC, which counts from 1960 with the leap seconds, as times on the clock."""
    since = (np.array(_LEAP_MONTHS.split(), "datetime64[ms]") - np.datetime64("1960", "ms")).astype(np.int64)
    leaps = np.searchsorted(since + 1000 * np.arange(len(since)), milliseconds, side="right")
    return pd.to_datetime(milliseconds - 1000 * leaps, unit="ms", origin="1960-01-01")
