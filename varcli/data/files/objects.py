"""A file of named objects, such as an R workspace, to the one table in it that is meant."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from varcli.data.cells.stamps import read_stamp
from varcli.data.cells.table import Table
from varcli.data.cells.vocabulary import Role, is_date_word, role
from varcli.data.decisions import DecisionLog, option
from varcli.data.files.frames import table_from_frame
from varcli.data.files.sources import ReadRequest
from varcli.data.files.zones import undo_utc
from varcli.data.layout.grid import as_text, table_from_rows
from varcli.data.layout.locate import SAMPLE_ROWS, find_key, has_decimals, has_number
from varcli.data.names import find_name, quoted
from varcli.errors import InputError
from varcli.notices import fact, warning
from varcli.words import listing

Array: TypeAlias = NDArray[Any]
Rows: TypeAlias = list[list[Any]]  # cells as on a sheet, with any header among them
# Text says what an object is that cannot be a table, such as "a function".
Stored: TypeAlias = "pd.DataFrame | Array | Rows | dict[str, Stored] | str"
_Found: TypeAlias = "pd.DataFrame | Rows | str"

_DATES = "a list of dates"
_NAMES = re.compile(r"(?i)name|tick|sym|series|label|head|asset|stock|col")
_TICKER = re.compile(r"\^?[A-Z][A-Z0-9.=/-]{0,11}")


def table_from_objects(root: Stored, request: ReadRequest, subject: str = "") -> Table:
    """The table that is asked for, or the only usable one.

    `subject` is the instrument, if the file names it.
    """
    found: dict[str, _Found] = {}
    parts: dict[str, _Found] = {}  # columns of a found table, which can also be asked for alone
    _collect(root, "", found, parts, request)
    wanted = request.config.sheet
    if wanted is not None and (list(found) != [""] or parts):
        name, reason = _named(wanted, found, parts, request.origin), "as set"
    else:
        name, reason = _only_usable(found, request)
    chosen = (found | parts)[name]
    origin = f"{request.origin} object {quoted(name)}" if name else request.origin
    if isinstance(chosen, str):
        raise InputError(f"{origin} is {chosen}.", "Name a table, a matrix or a vector of numbers.")
    if name:
        request.log.decide("object", name, reason, "sheet")
    last = name.rpartition(".")[2]
    if isinstance(chosen, pd.DataFrame) and list(chosen.columns) == [""] and not last.isdecimal():
        chosen = chosen.set_axis([_as_series(last)], axis=1)
    table = _table(chosen, origin, request, request.log)
    if table.key is None and (unused := [quoted(name) for name, value in found.items() if value is _DATES]):
        words = "{file} is read without dates, oldest row first: {unused:5} has another length."
        request.log.add(warning("undated", words, file=origin, unused=unused))
    subject = subject or (last if _TICKER.fullmatch(last) and len(table.columns) > 2 else "")
    return replace(table, heading=replace(table.heading, subject=table.heading.subject or subject))


def _table(cells: pd.DataFrame | Rows, origin: str, request: ReadRequest, log: DecisionLog) -> Table:
    if isinstance(cells, list):
        return table_from_rows(cells, origin, request.config, log)
    return table_from_frame(undo_utc(cells, log), origin, request.config)


def _named(wanted: str, found: dict[str, _Found], parts: dict[str, _Found], origin: str) -> str:
    """The object that `wanted` means: by its path, the end of its path, or its number among the tables."""
    names = [name for name in found | parts if name]
    tables = [name for name, value in found.items() if not isinstance(value, str)]
    wanted = wanted if wanted in names else wanted.replace("$", ".")
    if wanted not in names:
        ends = [name for name in names if name.endswith(f".{wanted}")]
        within = [name for name in tables if name.startswith(f"{wanted}.")]
        if len(near := ends or within) == 1:
            return near[0]
        if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(tables):
            return tables[int(wanted) - 1]
    return find_name(wanted, names, "object", origin)


def _only_usable(found: dict[str, _Found], request: ReadRequest) -> tuple[str, str]:
    tables = {name: value for name, value in found.items() if not isinstance(value, str)}
    if len(tables) == 1:
        return next(iter(tables)), "the only table"
    dated, numbered = [], []
    for name, cells in tables.items():
        try:
            table = _table(cells[:1000], name, request, DecisionLog())
        except InputError:
            continue
        rows = range(min(SAMPLE_ROWS, len(table.lines)))
        others = [column for column in table.columns if column is not table.key]
        if len(rows) > 1 and any(c.text is None or has_number([c.cell(i) for i in rows]) for c in others):
            numbered.append(name)
            dated += [name] if table.key else []
    usable = dated or numbered
    usable = [name for name in usable if not _is_detail(name)] or usable
    if not usable:
        held = [
            f"{quoted(name) if name else 'it'} is {value if isinstance(value, str) else 'a table of text'}"
            for name, value in found.items()
        ]
        raise InputError(
            f"{request.origin} has no rows of numbers: {listing(held) or 'it is empty'}.",
            "It should hold prices or returns.",
        )
    if len(usable) > 1:
        names = listing([quoted(name or str(list(tables).index(name) + 1)) for name in usable], 20)
        raise InputError(
            f"{request.origin} has {len(usable)} objects with data: {names}.",
            f"Choose one with {option('sheet')}.",
        )
    if left := [quoted(name or "the vectors") for name in numbered if name != usable[0]]:
        words = "{file} also holds {others:5}, which {option} can choose."
        request.log.add(
            fact("other_objects", words, file=request.origin, others=left, option=option("sheet"))
        )
    return usable[0], "the only prices or returns with dates" if dated else "the only table of numbers"


def _is_detail(name: str) -> bool:
    """Whether a name is that of volumes, dividends or the like, which come beside the prices."""
    last = name.rpartition(".")[2]
    return any((role(word) or Role.PRICE) > Role.RETURN for word in (last, last.removesuffix("s")))


def _collect(
    value: Stored, path: str, found: dict[str, _Found], parts: dict[str, _Found], request: ReadRequest
) -> None:
    if isinstance(value, np.ndarray):
        value = {"": value}
    if not isinstance(value, dict):
        found[path] = value
        return
    arrays = {}
    for name, member in value.items():
        if isinstance(member, np.ndarray):
            arrays[name] = member.ravel() if member.size == max(member.shape, default=1) else member
        else:
            _collect(member, _join(path, name), found, parts, request)
    for name, table, alone in _from_arrays(_split_margins(arrays), request):
        (parts if alone else found).setdefault(_join(path, name), table)


def _join(path: str, name: str) -> str:
    return ".".join(filter(None, (path, name)))


def _from_arrays(arrays: dict[str, Array], request: ReadRequest) -> Iterator[tuple[str, _Found, bool]]:
    """Tables made of arrays that match in length: dates go with rows, and names with columns."""
    vectors: dict[int, dict[str, Array]] = defaultdict(dict)
    for name, array in arrays.items():
        if array.size < 2 or array.ndim > 2:
            yield (
                name,
                ("empty", "a single value", f"an array of {array.ndim} dimensions")[min(array.size, 2)],
                False,
            )
        elif array.ndim == 1:
            vectors[len(array)][name] = array
    dates = {length: _dates(group, request) for length, group in vectors.items()}
    whole = False
    for length in sorted(vectors, key=lambda length: (not dates[length], -length)):
        group = vectors[length]
        numbers = [name for name in group if name not in dates[length] and _holds_numbers(group[name])]
        for name in group:
            if name in numbers:
                alone = pd.DataFrame({**dates[length], _as_series(name): group[name]})
                yield name, alone, len(numbers) > 1
            else:
                yield name, _DATES if name in dates[length] else "text", False
        if len(numbers) > 1:
            loose = [name for name in numbers if _scatters(group[name])]
            table = pd.DataFrame(group).rename(columns={name: _as_series(name) for name in loose})
            yield "+".join(numbers[:3]) if whole else "", table, False
            whole = True
    for name, array in arrays.items():
        if array.ndim == 2 and array.size > 1:
            yield name, _matrix(name, array, vectors, dates, request), False


def _holds_numbers(vector: Array) -> bool:
    return vector.dtype.kind in "fiu" or has_number([as_text(cell) for cell in vector[-SAMPLE_ROWS:]])


def _dates(vectors: dict[str, Array], request: ReadRequest) -> dict[str, Array]:
    """The vectors that hold dates or are named so. Unreadable dates must not pass as no dates."""
    return {
        name: vector
        for name, vector in vectors.items()
        if vector.dtype.kind == "M"
        or name == request.config.date_column
        or (is_date_word(name) and not name.isupper() and not _scatters(vector))
        or find_key([[name, ""], *([as_text(c), "0"] for c in vector[:SAMPLE_ROWS])], request.config) == 0
    }


def _scatters(vector: Array) -> bool:
    """Whether numbers go up and down. A variable `data` may hold such, or dates if it is Italian."""
    if vector.dtype.kind not in "fiu":
        return has_decimals([as_text(cell) for cell in vector[:SAMPLE_ROWS]])
    steps = np.diff(vector.astype(float))
    return bool((steps > 0).any() and (steps < 0).any() and (vector % 1 > 0).any())


def _as_series(name: str) -> str:
    """A name under which a column of numbers is not taken for dates."""
    return f"{name} series" if name.islower() and is_date_word(name) else name


def _split_margins(arrays: dict[str, Array]) -> dict[str, Array]:
    """The arrays, with the dates and the header of a text matrix taken out as vectors.

    xlsread and importdata keep the dates and the header in a matrix of text beside the numbers.
    """
    lengths = {len(array) for array in arrays.values() if array.dtype.kind == "f" and array.size > 1}
    split = dict(arrays)
    for name, array in arrays.items():
        if array.dtype.kind != "O" or array.ndim not in (1, 2) or array.size < 4:
            continue
        cells = array.reshape(len(array), -1)
        top = next((i for i, cell in enumerate(cells[:10, 0]) if read_stamp(as_text(cell))), None)
        if top is None or len(cells) - top not in lengths or any(map(as_text, cells[top:, 1:].flat)):
            continue
        split[name] = cells[top:, 0]
        if top and cells.shape[1] > 2:
            split[f"{name} header"] = cells[top - 1, 1:]
    return split


def _matrix(
    name: str,
    cells: Array,
    vectors: dict[int, dict[str, Array]],
    dates: dict[int, dict[str, Array]],
    request: ReadRequest,
) -> _Found:
    if cells.dtype.kind not in "fiu":
        return cells.tolist() if cells.dtype.kind == "O" else "a matrix without numbers"
    rows, width = cells.shape
    # One series a row: the dates say so, or it is far too short to be anything else.
    if not dates.get(rows) and (dates.get(width) or (rows < 20 and width >= 100)):
        cells, rows, width = cells.T, width, rows
    texts = {
        key: [as_text(cell) for cell in vector]
        for key, vector in vectors.get(width, {}).items()
        if vector.dtype.kind in "OU" and key not in dates[width]
    }
    likely = [names for key, names in texts.items() if len(texts) == 1 or _NAMES.search(key)]
    names = likely[0] if likely else [f"{name} {j + 1}" if name else "" for j in range(width)]
    return pd.concat([pd.DataFrame(dates.get(rows, {})), pd.DataFrame(cells, columns=names)], axis=1)
