"""Rows as DataFrames, and tables as CSV or JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from varcli.report.csv_format import csv_text
from varcli.startup import pc, pd
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.track import Row

ROWS_AT_ONCE = 100_000


def frame(rows: Sequence[Row], columns: Mapping[str, type]) -> pd.DataFrame:
    """Typed columns in a fixed order, whatever is missing from the rows."""
    return as_frame(ResultColumns.of(rows, columns))


def as_frame(table: ResultColumns) -> pd.DataFrame:
    def column(name: str, kind: type) -> Any:
        values = table.column(name)
        if kind is int:
            missing = np.isnan(values)
            return pd.arrays.IntegerArray(np.where(missing, 0, values).astype(np.int64), missing)
        return values if kind is float else pd.Series(values, dtype=object)

    return pd.DataFrame({name: column(name, kind) for name, kind in table.kinds.items()})


def from_frame(table: pd.DataFrame) -> ResultColumns:
    kinds = {"i": int, "f": float}
    result = ResultColumns(
        len(table), {name: kinds.get(table[name].dtype.kind, object) for name in table.columns}
    )
    for name, kind in result.kinds.items():
        values: Any = table[name]
        empty = None if kind is object else np.nan
        result.columns[name] = values.to_numpy(object if kind is object else np.float64, na_value=empty)
    return result


def csv_fields(column: pa.Array) -> pa.Array:
    """Numbers take the shortest form that reads back exactly."""
    is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
    if not (is_text or pa.types.is_date(column.type)):
        return column.cast(pa.string())
    # These repeat, so each distinct value is formatted once.
    coded = column.dictionary_encode()
    if is_text:
        return pa.array(list(map(csv_text, coded.dictionary.to_pylist())), pa.string()).take(coded.indices)
    return coded.dictionary.cast(pa.string()).take(coded.indices)


def csv_header(names: Iterable[str]) -> bytes:
    return (",".join(map(csv_text, names)) + "\n").encode()


def _csv_rows(table: pa.Table) -> bytes:
    parts = []
    for first in range(0, table.num_rows, ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        fields = [csv_fields(column.combine_chunks()) for column in table[rows].columns]
        lines = pc.binary_join_element_wise(*fields, ",", null_handling="replace")
        whole = pa.ListArray.from_arrays([0, len(lines)], lines)
        parts += [pc.binary_join(whole, "\n")[0].as_buffer(), b"\n"]
    return b"".join(parts)


def to_csv(table: pd.DataFrame) -> bytes:
    def column(values: pd.Series[Any]) -> pa.Array:
        if values.dtype != object:
            return pa.array(values, from_pandas=True)
        codes, distinct = pd.factorize(values)
        return pa.array(list(map(str, distinct)), pa.string()).take(pa.array(codes, mask=codes < 0))

    names = [str(name) for name in table.columns]
    return csv_header(names) + _csv_rows(
        pa.table([column(table[name]) for name in table.columns], names=names)
    )


def to_json(table: pd.DataFrame) -> bytes:
    """A list of row objects. JSON has no infinity, so that is null too."""

    def cell(value: Any) -> Any:
        return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value

    columns = [map(cell, table[name].tolist()) for name in table.columns]
    rows = (dict(zip(table.columns, row, strict=True)) for row in zip(*columns, strict=True))
    return ("[" + ",\n ".join(json.dumps(row, ensure_ascii=False) for row in rows) + "]\n").encode()
