"""JSON and JSON Lines: pandas' layouts, lists of rows, and the answers of price APIs."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from varcli.data.cells.stamps import read_stamp
from varcli.data.cells.table import Table
from varcli.data.cells.vocabulary import is_date_word
from varcli.data.files.encoding import to_utf8
from varcli.data.files.objects import Stored, table_from_objects
from varcli.data.files.signatures import JSON_GAP
from varcli.data.files.sources import ReadRequest
from varcli.data.files.zones import local_times
from varcli.data.names import quoted
from varcli.errors import InputError

_SHORT_FIELDS = {"t": "timestamp", "o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
_SHORT_FIELDS |= {"vw": "vwap", "n": "trades"}
_COLUMN_KEYS = ("columns", "column_names", "fields", "headers")
_SYMBOL = re.compile(r"(?i)(\d\. )?(symbol|ticker|dataset_code)")
_PAIR = re.compile(r"""\(['"](.*)['"], ['"](.*)['"]\)""")  # how pandas writes two header rows
_INTEGER = re.compile(r"-?[0-9]{1,19}")
_IN_UTC = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:00(\.0+)?Z")
_DEEPEST = 8


def read_json(request: ReadRequest) -> Table:
    text = (
        to_utf8(request.data, request.origin, request.config.encoding, request.log).decode().lstrip("\ufeff")
    )
    values = list(_parse(text, request.origin))
    root = values[0] if len(values) == 1 else values
    symbols = set(_symbols(root))
    return table_from_objects(_stored(root), request, symbols.pop() if len(symbols) == 1 else "")


def _parse(text: str, origin: str) -> Iterator[Any]:
    """Each JSON value in the text: one, or one after another as in JSON Lines."""

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        whole = dict(pairs)
        for key, value in pairs if len(whole) < len(pairs) else ():
            if whole[key] is not value and whole[key] != value:
                raise InputError(
                    f"{origin} gives {quoted(key)} twice in one object, with different values.", "Remove one."
                )
        return whole

    decoder, end = json.JSONDecoder(object_pairs_hook=mapping, strict=False), 0
    while (blanks := JSON_GAP.match(text, end)) and blanks.end() < len(text):
        try:
            value, end = decoder.raw_decode(text, blanks.end())
        except json.JSONDecodeError as error:
            cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
            raise InputError(
                f"{origin} line {error.lineno}, character {error.colno}: invalid JSON: "
                f"{'it ends too early' if cut else error.msg.removesuffix(' at')}.",
                "Download it again." if cut else "Fix it there, or export the data again.",
            ) from None
        except RecursionError:
            raise InputError(f"{origin} is nested too deep to be a table.", "Flatten it.") from None
        yield value


def _symbols(value: Any, depth: int = 0) -> Iterator[str]:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, dict) and depth < 4:
        for key, member in islice(value.items(), 50):
            if isinstance(member, str) and _SYMBOL.fullmatch(key):
                yield member
            yield from _symbols(member, depth + 1)


def _stored(value: Any, depth: int = 0) -> Stored:
    if not isinstance(value, dict | list):
        return f"the text {quoted(value, 200)}" if isinstance(value, str) else "a single value"
    if not value or depth > _DEEPEST:
        return "nested too deep" if value else "empty"
    return _from_list(value, depth) if isinstance(value, list) else _from_mapping(value, depth)


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _holds_table(value: Any) -> bool:
    """Whether a member has rows of its own, so that its owner is a wrapper and not a row."""
    if isinstance(value, dict):
        return (len(value) > 1 and _are_row_keys(value)) or any(map(_holds_table, value.values()))
    return isinstance(value, list) and (len(value) > 5 or not all(map(_is_scalar, value)))


def _from_list(items: list[Any], depth: int) -> Stored:
    filled = [item for item in items if item is not None]
    if all(map(_is_scalar, filled)):
        return _vector("", items)
    if all(isinstance(item, list) and all(map(_is_scalar, item)) for item in filled):
        return [["" if cell is None else cell for cell in row] for row in filled]
    if all(isinstance(item, dict) for item in filled):
        if len(filled) > 1 and all(len(item) == 1 for item in filled):
            merged = {key: member for item in filled for key, member in item.items()}
            if len(merged) == len(filled) and _are_row_keys(merged):  # each row under its own date
                return _from_mapping(merged, depth)
        if not any(_holds_table(member) for item in filled[:20] for member in item.values()):
            return _from_records(filled)
    if len(filled) == 1:
        return _stored(filled[0], depth + 1)
    members: dict[str, Stored] = {}
    for j, item in enumerate(filled, 1):
        name = next((symbol for symbol in _symbols(item) if symbol not in members), str(j))
        members[name] = _stored(item, depth + 1)
    return members


def _from_mapping(mapping: dict[str, Any], depth: int) -> Stored:
    if (frame := _from_header_and_rows(mapping)) is not None:
        return frame
    if isinstance(mapping.get("timestamp"), list) and isinstance(mapping.get("indicators"), dict):
        return _from_chart(mapping)
    members = list(mapping.values())
    if _are_row_keys(mapping):
        if all(map(_is_scalar, members)):
            return _frame({"": members}, list(mapping))
        if all(isinstance(row, list) and all(map(_is_scalar, row)) for row in members):
            return [[key, *("" if cell is None else cell for cell in row)] for key, row in mapping.items()]
        # Numbered columns that are keyed by date look much like numbered rows.
        inner = [key for row in members[:1] if isinstance(row, dict) for key in row]
        columns = len(inner) > len(members) and _are_row_keys(inner)
        if not columns and all(row is None or isinstance(row, dict) for row in members):
            return _from_records([row or {} for row in members], list(mapping))
    if all(_is_keyed_column(member) for member in members):
        keys = list(dict.fromkeys(key for column in members for key in column))
        return _frame({name: [column.get(key) for key in keys] for name, column in mapping.items()}, keys)
    named = _spelt_out(mapping)
    return {
        name: _vector(name, member)
        if isinstance(member, list) and all(map(_is_scalar, member))
        else _stored(member, depth + 1)
        for name, member in named.items()
    }


def _is_keyed_column(value: Any) -> bool:
    return isinstance(value, dict) and _are_row_keys(value) and all(map(_is_scalar, value.values()))


def _are_row_keys(keys: Collection[str]) -> bool:
    """Whether a mapping's keys are dates or row numbers, rather than the names of fields."""
    first = list(islice(keys, 20))
    dated = sum(bool(_INTEGER.fullmatch(key) or read_stamp(key)) for key in first)
    return 2 * dated > len(first)


def _from_header_and_rows(mapping: dict[str, Any]) -> pd.DataFrame | None:
    """The table of a mapping that names its columns once, as pandas' "split" layout does; else None."""
    rows, index = mapping.get("data", mapping.get("rows")), mapping.get("index")
    if not isinstance(rows, list) or not rows:
        return None
    index = index if isinstance(index, list) and len(index) == len(rows) else None
    if index and all(map(_is_scalar, rows)):
        return _frame({mapping.get("name") or "": rows}, index)
    names = next((mapping[key] for key in _COLUMN_KEYS if isinstance(mapping.get(key), list)), None)
    if not names or not all(isinstance(row, list) and len(row) == len(names) for row in rows):
        return None
    names = [
        n.get("name", "") if isinstance(n, dict) else tuple(n) if isinstance(n, list) else n for n in names
    ]
    return _frame(dict(enumerate(map(list, zip(*rows, strict=True)))), index, names)


def _from_chart(result: dict[str, Any]) -> pd.DataFrame:
    """The table in an answer of Yahoo's chart API, which keeps the times apart from the fields."""
    blocks = (block for blocks in result["indicators"].values() for block in blocks)
    fields = {name: _vector(name, cells) for block in blocks for name, cells in block.items()}
    zone = result.get("meta", {}).get("exchangeTimezoneName", "")
    return pd.DataFrame(fields, local_times(result["timestamp"], zone).rename("date"))


def _from_records(rows: list[dict[str, Any]], index: list[Any] | None = None) -> pd.DataFrame:
    if not all(_is_scalar(cell) for row in rows for cell in row.values()):
        rows = [dict(_flattened(row)) for row in rows]
    names = dict.fromkeys(name for row in rows for name in row)
    return _frame(_spelt_out({name: [row.get(name) for row in rows] for name in names}), index)


def _flattened(row: dict[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    for key, cell in _spelt_out(row).items():
        name = path if path and len(row) == 1 and len(key) == 1 else f"{path} {key}".strip()
        if isinstance(cell, dict):
            yield from _flattened(cell, name)
        elif not isinstance(cell, list):
            yield name, cell


def _spelt_out(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields with o, h, l and c named in full, if all four are there: C alone is Citigroup."""
    if not {"o", "h", "l", "c"} <= fields.keys():
        return fields
    return {_SHORT_FIELDS.get(name, name): cells for name, cells in fields.items()}


def _frame(
    columns: dict[Any, list[Any]], index: list[Any] | None, names: list[Any] | None = None
) -> pd.DataFrame:
    names = names or list(columns)
    vectors = [_vector(str(name), cells) for name, cells in zip(names, columns.values(), strict=True)]
    headers = [pair.groups() if (pair := _PAIR.fullmatch(str(n))) else n for n in names]
    frame = pd.DataFrame(dict(enumerate(vectors)), range(len(vectors[0]) if vectors else len(index or ())))
    frame = frame.set_axis(pd.Index(headers, dtype=object, tupleize_cols=False), axis=1)
    if index is None:
        return frame
    if all(isinstance(key, list) for key in index):
        levels = [_vector("date", list(level)) for level in zip(*index, strict=True)]
        return frame.set_axis(pd.MultiIndex.from_arrays(levels))
    if not all(_INTEGER.fullmatch(str(key)) for key in index):
        return frame.set_axis(pd.Index(_vector("date", index)))
    numbers = [int(key) for key in index]
    times = _vector("date", numbers)
    if times.dtype.kind == "M":
        return frame.set_axis(pd.Index(times, name="date"))
    # Keys that were sorted as text run 0, 1, 10, 100.
    frame = frame.set_axis(pd.Index(numbers))
    return frame.sort_index(kind="stable") if index == sorted(map(str, index)) else frame


def _vector(name: str, cells: list[Any]) -> np.ndarray[Any, Any]:
    timed = is_date_word(name) or name == "index"
    if timed and cells and all(isinstance(cell, str) and _IN_UTC.fullmatch(cell) for cell in cells):
        with suppress(ValueError):  # a bad date is reported with its row, later
            return np.array([cell[:16] for cell in cells], "datetime64[s]")
    if not set(map(type, cells)) <= {int, float, type(None)}:
        return np.fromiter(cells, dtype=object, count=len(cells))
    values = np.array(cells, dtype=np.float64)
    known = values[~np.isnan(values)]
    # pandas writes dates in milliseconds. Before 1974 they have too few digits to be told one by one.
    if timed and known.any() and (largest := abs(known).max()) < 9e12:
        step = 1000 if largest > 1e10 else 86_400_000
        if not (known % step).any():
            return local_times(values / 1000).to_numpy()
    return values
