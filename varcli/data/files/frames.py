"""pandas objects to a table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from varcli.config.data import DataConfig
from varcli.data import limits
from varcli.data.cells.table import Column, Header, Table, trimmed
from varcli.data.layout.grid import as_text, column_from_cells
from varcli.data.layout.locate import SAMPLE_ROWS, find_key, outer_columns
from varcli.data.names import plain_name
from varcli.errors import InputError
from varcli.startup import pc

_REPEATED = ("string", "date", "boolean")


def table_from_frame(obj: Any, origin: str, config: DataConfig, copy: bool = False) -> Table:
    if not isinstance(obj, pd.DataFrame | pd.Series):
        raise InputError(
            f"{origin} holds a {type(obj).__name__}.",
            "Supply a pandas DataFrame or Series of prices or returns.",
        )
    frame = obj.to_frame("" if obj.name is None else obj.name) if isinstance(obj, pd.Series) else obj
    if frame.empty:
        raise InputError(f"{origin} is empty.", "Supply rows of prices or returns.")
    limits.check_shape(origin, *frame.shape)

    columns: list[Column] = []
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if not _counts_rows(index):
            # An index is never a series: if it is not dates it labels the rows.
            column = _column((as_text(name),), len(columns), index, copy)
            columns.append(Column(column.header, column.position, text=column.strings()))
    indexed = len(columns)
    for name, values in frame.items():
        levels = name if isinstance(name, tuple) else (name,)
        header = tuple(plain_name(as_text(level)) for level in levels)
        columns.append(_column(tuple(filter(None, header)), len(columns), values, copy))

    outer = [columns[j] for j in outer_columns(len(columns))]
    key: Column | None
    if config.date_column:
        key = Table(origin, columns, np.empty(0, np.int64)).find(config.date_column)
    else:
        rows = range(min(SAMPLE_ROWS, len(frame)))
        # The added 0 makes each row count as data, even where a series starts late.
        head = [[column.label for column in outer]] + [[*(c.cell(i) for c in outer), "0"] for i in rows]
        found = find_key(head, config)
        key = None if found is None else outer[found]
    if key is None and indexed == 1 and frame.index.dtype.kind in "iuf":
        columns = columns[1:]
    return Table(origin, columns, np.arange(1, len(frame) + 1), key, unit="row")


def _counts_rows(index: pd.Index[Any]) -> bool:
    """Whether an index holds row numbers, perhaps filtered, rather than dates such as 20200102 or 1999."""
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    return bool(index.min() < 1600 or (isinstance(index, pd.RangeIndex) and index.max() > 2250))


def _column(header: Header, position: int, values: Any, copy: bool) -> Column:
    dtype = values.dtype
    if isinstance(dtype, pd.PeriodDtype):
        ends = pd.PeriodIndex(values).to_timestamp(how="end")
        long = (ends - pd.PeriodIndex(values).to_timestamp()).max() > pd.Timedelta(hours=23)
        values = ends.normalize() if long else pd.PeriodIndex(values).to_timestamp()
        dtype = values.dtype
    if dtype.kind in "fiu":
        return Column(header, position, native=values.to_numpy(dtype=np.float64, na_value=np.nan, copy=copy))
    if dtype.kind == "M":
        return Column(header, position, text=_iso(pd.DatetimeIndex(values)))
    if isinstance(dtype, pd.StringDtype):
        cells = pa.array(values)
        return Column(header, position, text=trimmed(cells.cast(pa.string())))
    if (
        isinstance(dtype, pd.CategoricalDtype)
        or dtype.kind == "b"
        or pd.api.types.infer_dtype(values) in _REPEATED
    ):
        # Tickers, dates and flags repeat, so each is converted once. A missing one has the code -1.
        codes, distinct = pd.factorize(values)
        column = column_from_cells(header, position, [*np.asarray(distinct, dtype=object), None])
        return column.take(np.where(codes < 0, len(distinct), codes))
    cells = values.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = None
    return column_from_cells(header, position, cells.tolist())


def _iso(times: pd.DatetimeIndex) -> Any:
    """The times as ISO text, so that dates from every container take one path."""
    stamps = times.tz_localize(None).to_numpy().astype("datetime64[us]")
    days = stamps.astype("datetime64[D]")
    if (days == stamps).all():
        return trimmed(pa.array(days, from_pandas=True).cast(pa.string()))
    text = pa.array(stamps, from_pandas=True).cast(pa.string())
    if times.tz is not None:
        ahead = (stamps - times.tz_convert(None).to_numpy()) / np.timedelta64(1, "m")
        minutes, which = np.unique(np.nan_to_num(ahead).round().astype(int), return_inverse=True)
        offsets = [f"{'-' if one < 0 else '+'}{abs(one) // 60:02}:{abs(one) % 60:02}" for one in minutes]
        text = pc.binary_join_element_wise(text, pa.array(offsets).take(which), "")
    return trimmed(text)
