"""Files that hold one typed table: Parquet, Feather and Stata."""

from __future__ import annotations

import io
from typing import Any

import pandas as pd
import pyarrow as pa

from varcli.data.cells.table import Table
from varcli.data.files.frames import table_from_frame
from varcli.data.files.sources import ReadRequest
from varcli.data.files.zones import only_zone_files
from varcli.data.names import quoted
from varcli.errors import InputError
from varcli.startup import Deferred, parquet

feather = Deferred("pyarrow.feather")


def read_parquet(order: ReadRequest) -> Table:
    return _table(parquet.ParquetFile(pa.BufferReader(order.data)).read(use_threads=False), order)


def read_feather(order: ReadRequest) -> Table:
    source = pa.BufferReader(order.data)
    if order.data.startswith(b"FEA1"):
        return _table(feather.read_table(source, use_threads=False), order)
    open_ipc = pa.ipc.open_file if order.data.startswith(b"ARROW1") else pa.ipc.open_stream
    return _table(open_ipc(source, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all(), order)


def _table(cells: Any, order: ReadRequest) -> Table:
    cells.validate(full=True)  # bad offsets would give other memory as values
    with only_zone_files(order.origin):
        for kind in filter(pa.types.is_timestamp, cells.schema.types):
            _check_zone(kind, order.origin)
        for j, field in enumerate(cells.schema):
            if pa.types.is_decimal(field.type):  # through text, which rounds correctly
                cells = cells.set_column(j, field.name, cells[j].cast(pa.string()).cast(pa.float64()))
        frame = cells.to_pandas(split_blocks=True, use_threads=False, date_as_object=False)
        return table_from_frame(frame, order.origin, order.config)


def _check_zone(kind: Any, origin: str) -> None:
    """Arrow's own error blames a missing library."""
    try:
        pa.scalar(0, kind).as_py()
    except (pa.ArrowException, KeyError, ValueError):
        raise InputError(
            f"{origin} names the unknown time zone {quoted(str(kind.tz))}.",
            "Save the data with a zone such as Europe/London, or without one.",
        ) from None


def read_stata(order: ReadRequest) -> Table:
    try:
        frame = pd.read_stata(io.BytesIO(order.data))
    except ValueError:  # two codes with one label, which pandas refuses
        frame = pd.read_stata(io.BytesIO(order.data), convert_categoricals=False)
    return table_from_frame(frame, order.origin, order.config)
