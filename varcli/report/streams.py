"""Long tables as CSV or Parquet, written as they arrive, or as one DataFrame."""

from __future__ import annotations

import functools
import itertools
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from types import TracebackType
from typing import Any, BinaryIO, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from varcli.kernels import tiered
from varcli.report.csv_format import can_format, key_text, long_table_rows
from varcli.report.long_table import CsvRows, LongTable
from varcli.report.tables import ROWS_AT_ONCE, csv_fields, csv_header
from varcli.startup import load_pandas, parquet, pc, pd
from varcli.validation.track import Key

_MOST_THREADS = 8  # each holds an encoded part in memory


def _owners(long_table: LongTable) -> NDArray[np.int32]:
    return np.repeat(np.arange(len(long_table.keys), dtype=np.int32), long_table.lengths)


def _array(values: NDArray[Any]) -> pa.Array:
    """NaN becomes an empty cell."""
    return pa.array(values, from_pandas=values.dtype.kind == "f" and bool(np.isnan(values).any()))


def _texts(values: NDArray[Any]) -> pa.Array:
    """Formatting floats is most of the work, and a quantile of the window stays the same for weeks."""
    if values.dtype == np.float64 and len(values):
        bits = values.view(np.int64)
        changes = np.concatenate(([True], bits[1:] != bits[:-1]))
        if 2 * np.count_nonzero(changes) < len(values):
            return csv_fields(_array(values[changes])).take(changes.cumsum(dtype=np.int32) - 1)
    return csv_fields(_array(values))


def _ends(columns: list[NDArray[Any]]) -> list[pa.Array]:
    """The fields of these columns and the end of the line. Trailing flags are one look-up together."""
    count = sum(1 for _ in itertools.takewhile(lambda values: values.dtype == np.int8, reversed(columns)))
    if not count:
        *fields, last = map(_texts, columns)
        return [*fields, pc.binary_join_element_wise(last, "\n", "", null_handling="replace")]
    endings = pa.array([",".join(flags) + "\n" for flags in itertools.product("01", repeat=count)])
    codes = functools.reduce(lambda high, low: 2 * high + low, columns[-count:])
    return [*map(_texts, columns[:-count]), endings.take(codes)]


def _lines(*fields: pa.Array | str) -> pa.Buffer:
    """Arrow keeps the rows' texts end to end, which is the file's content already."""
    lines = pc.binary_join_element_wise(*fields, ",", null_handling="replace")
    _, offsets, text = lines.buffers()
    return text[: int(np.frombuffer(offsets, np.int32)[len(lines)])]


def _as_csv(long_table: LongTable) -> list[Any]:
    keys = list(map(key_text, long_table.keys))
    parts: list[Any] = []
    if not long_table.shared:
        owners, texts, own = _owners(long_table), pa.array(keys), list(map(long_table.column, long_table.own))
        for first in range(0, len(owners), ROWS_AT_ONCE):
            rows = slice(first, first + ROWS_AT_ONCE)
            parts.append(_lines(texts.take(owners[rows]), *_ends([values[rows] for values in own])))
        return parts

    shared = pc.binary_join_element_wise(
        *map(_texts, long_table.shared.values()), ",", null_handling="replace"
    )
    for key, start, *own in zip(keys, long_table.starts, *long_table.own.values(), strict=True):
        for done in range(0, len(own[0]), ROWS_AT_ONCE):
            columns = [values[done : done + ROWS_AT_ONCE] for values in own]
            parts.append(_lines(key, shared.slice(start + done, len(columns[0])), *_ends(columns)))
    return parts


def _as_arrow(long_table: LongTable) -> pa.Table:
    owners, columns = _owners(long_table), {}
    for name, values in zip(Key._fields, zip(*long_table.keys, strict=True), strict=True):
        if name in ("confidence", "horizon"):
            columns[name] = pa.array(np.array(values)[owners])
        else:
            texts = pa.array([None if value is None else str(value) for value in values], pa.string())
            columns[name] = texts.dictionary_encode().take(owners)
    return pa.table(columns | {name: _array(long_table.column(name)) for name in long_table.names})


def to_frame(long_tables: Sequence[LongTable]) -> pd.DataFrame:
    """With the same key types as the summary, so that the two can be merged."""
    keys = np.array([key for long_table in long_tables for key in long_table.keys], dtype=object)
    lengths = [length for long_table in long_tables for length in long_table.lengths]
    kinds = (object, object, object, np.float64, np.int64)
    columns = {
        name: pd.Series(np.repeat(values.astype(kind), lengths), dtype=kind)
        for name, values, kind in zip(Key._fields, keys.T, kinds, strict=True)
    }
    for name in long_tables[0].names:
        columns[name] = pd.Series(np.concatenate([long_table.column(name) for long_table in long_tables]))
    return pd.DataFrame(columns, copy=False)


class LongTableWriter:
    """Appends to a CSV or Parquet file. Arrow encodes outside the GIL, so threads help."""

    def __init__(self, file: BinaryIO, suffix: str, threads: int) -> None:
        self.file, self.suffix, self.threads = file, suffix, min(threads, _MOST_THREADS)
        self.pool = ThreadPoolExecutor(self.threads)
        self.pending: deque[Future[Any]] = deque()
        self.parquet: Any = None
        self.rows = 0

    def __enter__(self) -> Self:
        return self

    def append(self, long_table: LongTable | CsvRows, large: bool = False) -> None:
        """A run that is known to be `large` compiles its formatting at once."""
        if self.suffix == "csv" and not self.file.tell():
            self.file.write(csv_header([*Key._fields, *long_table.names]))
        if isinstance(long_table, CsvRows):
            while self.pending:
                self._write_next()
            self.file.write(long_table.text)
            return
        self.rows += sum(long_table.lengths)
        # By then Arrow's formatting has cost about as much as loading numba.
        if self.suffix == "csv" and (large or self.rows >= tiered.WORTH_COMPILING) and can_format(long_table):
            # Arrow's pool reuses memory, sparing page faults.
            self.pending.append(self.pool.submit(long_table_rows, long_table, pa.allocate_buffer))
        else:
            load_pandas()
            self.pending.append(self.pool.submit(_as_csv if self.suffix == "csv" else _as_arrow, long_table))
        while self.pending and (len(self.pending) > self.threads or self.pending[0].done()):
            self._write_next()

    def _write_next(self) -> None:
        part = self.pending.popleft().result()
        if isinstance(part, list):
            self.file.writelines(part)
            return
        if self.parquet is None:
            repeating = [*Key._fields, "date", "breach", "fallback"]
            # Without Arrow's own schema the keys read back as plain text, not as categories.
            self.parquet = parquet.ParquetWriter(
                self.file, part.schema, use_dictionary=repeating, store_schema=False
            )
        self.parquet.write_table(part)

    def __exit__(self, failure: type[BaseException] | None, *_: BaseException | TracebackType | None) -> None:
        try:
            while self.pending and failure is None:
                self._write_next()
        finally:
            self.pool.shutdown(cancel_futures=True)
            if self.parquet is not None:
                self.parquet.close()
