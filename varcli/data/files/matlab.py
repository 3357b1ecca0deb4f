"""MATLAB's .mat files: matrices, structs and cell arrays; with mat-io, also tables and version 7.3."""

from __future__ import annotations

import importlib.util
import io
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import loadmat

from varcli.data.cells.table import Table
from varcli.data.cells.vocabulary import is_date_word
from varcli.data.files.objects import Array, Stored, table_from_objects
from varcli.data.files.sources import ReadRequest
from varcli.data.files.zones import local_times
from varcli.errors import InputError
from varcli.startup import Deferred

# The matlab extra.
h5py = Deferred("h5py")
matio = Deferred("matio")

_EPOCH = 719_529  # the datenum of 1970-01-01
_DATENUMS = (657_438, 803_535)  # the years 1800 to 2200
_DEEPEST = 5
_KINDS = {"MatlabFunction": "a function handle", "MatlabOpaque": "an object", "MatlabObject": "an object"}


def read_matlab(request: ReadRequest) -> Table:
    hdf5 = request.data[124:128] in (b"\x00\x02IM", b"\x02\x00MI")
    # Tables, datetimes and strings are objects, and the header then says where their values are.
    objects = request.data[126:128] in (b"IM", b"MI") and bool(request.data[116:124].strip(b"\0 "))
    if not hdf5 and not objects:
        return _table(loadmat(io.BytesIO(request.data)), request)
    if importlib.util.find_spec("matio"):
        return _table(_load_with_objects(request, hdf5), request)
    if not hdf5:
        with suppress(Exception):
            table = _table(loadmat(io.BytesIO(request.data)), request)
            if table.key:  # otherwise the dates may be among the objects
                return table
    what = "is a MATLAB 7.3 file" if hdf5 else "holds MATLAB objects, such as tables or datetimes"
    raise InputError(
        f"{request.origin} {what}, and reading it needs the matlab extra.",
        'Install it with `pip install "varcli[matlab]"`, or export the data as CSV.',
    )


def _load_with_objects(request: ReadRequest, hdf5: bool) -> Any:
    if hdf5:
        _refuse_links(request)
    with tempfile.TemporaryDirectory() as folder:  # mat-io takes only a path
        path = Path(folder, "data.mat")
        path.write_bytes(request.data)
        return matio.load_from_mat(str(path))


def _refuse_links(request: ReadRequest) -> None:
    """Refuses a version 7.3 file that links to other files.

    HDF5 can take values from any other file on this machine. MATLAB never does.
    """
    with h5py.File(io.BytesIO(request.data)) as file:

        def leads_out(name: str, link: object) -> bool | None:
            if not isinstance(link, h5py.HardLink):
                return True
            item = file[name]
            return (isinstance(item, h5py.Dataset) and bool(item.external or item.is_virtual)) or None

        if file.visititems_links(leads_out):
            raise InputError(f"{request.origin} was not loaded: it links to other files.", "Save it again.")


def _table(variables: dict[str, Any], request: ReadRequest) -> Table:
    named = {name: _stored(name, value) for name, value in variables.items() if not name.startswith("__")}
    return table_from_objects(named, request)


def _stored(name: str, value: Any, depth: int = 0) -> Stored:
    if isinstance(value, pd.DataFrame):
        return _frame(value)
    if type(value).__name__ in _KINDS or not isinstance(value, np.ndarray) or depth > _DEEPEST:
        return (
            "a sparse matrix" if hasattr(value, "toarray") else _KINDS.get(type(value).__name__, "an object")
        )
    if value.dtype.names:
        return _struct(value.ravel(), depth)
    if value.dtype.kind == "O":
        if all(np.size(cell) <= 1 and not _is_struct(cell) for cell in value.flat):
            cells = np.array([_scalar(cell) for cell in value.flat], dtype=object).reshape(value.shape)
            return _dated(name, cells.astype(float)) if all(type(c) is float for c in cells.flat) else cells
        return {str(j): _stored("", cell, depth + 1) for j, cell in enumerate(value.ravel("F"), 1)}
    if value.dtype.kind in "UT":
        return np.array([str(text).strip() for text in value.flat], dtype=object).reshape(value.shape)
    if value.dtype.kind == "M":
        return value.ravel()
    if value.dtype.kind not in "fiu":
        return {"c": "complex numbers", "b": "logical values"}.get(value.dtype.kind, "not a table")
    return _dated(name, value.astype(np.float64))


def _is_struct(value: Any) -> bool:
    return isinstance(value, np.ndarray) and bool(value.dtype.names)


def _scalar(cell: Any) -> Any:
    while isinstance(cell, np.ndarray):
        if not cell.size:
            return None
        cell = cell.flat[0]
    if isinstance(cell, np.datetime64):
        return None if np.isnat(cell) else pd.Timestamp(cell)
    return float(cell) if isinstance(cell, np.integer | np.floating) else cell


def _struct(items: Array, depth: int) -> Stored:
    fields = items.dtype.names or ()
    if len(items) == 1:
        return {field: _stored(field, items[0][field], depth + 1) for field in fields}
    if all(np.size(item[field]) <= 1 for item in items for field in fields):  # an element is a row
        return {field: _stored(field, items[field], depth + 1) for field in fields}
    members: dict[str, Stored] = {}
    for j, item in enumerate(items):  # an element is an instrument, which one of its fields may name
        texts = (_scalar(item[field]) for field in fields if np.size(item[field]) == 1)
        name = next((str(text) for text in texts if isinstance(text, str) and text not in members), "")
        members[name or str(j + 1)] = _struct(items[j : j + 1], depth + 1)
    return members


def _frame(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy()
    for j, (name, column) in enumerate(frame.items()):
        if column.dtype.kind == "O":
            frame.isetitem(j, np.array([_scalar(cell) for cell in column], dtype=object))
        elif column.dtype.kind in "fiu":
            frame.isetitem(j, _dated(str(name), column.to_numpy(float, na_value=np.nan)))  # type: ignore[arg-type]
    return frame


def _dated(name: str, values: Array) -> Array | pd.DataFrame:
    """Numbers that stand for dates as dates: on their own, or in the first column of a matrix."""
    if values.size < 2 or values.ndim > 2:
        return values
    if values.size == max(values.shape):
        return _days(values.ravel()) if _are_datenums(values.ravel(), is_date_word(name)) else values
    if values.shape[1] in (3, 6) and (times := _from_date_vectors(values)) is not None:
        return times
    if len(values) < 3 or not _are_datenums(values[:, 0], named=False):
        return values
    names = [""] if values.shape[1] == 2 else [f"{name} {j + 1}" for j in range(1, values.shape[1])]
    return pd.DataFrame(values[:, 1:], pd.Index(_days(values[:, 0]), name="date"), names)


def _from_date_vectors(values: Array) -> Array | None:
    """Rows of year, month and day, perhaps with the time, as datevec writes them."""
    width = values.shape[1]
    low, high = (1800, 1, 1, 0, 0, 0)[:width], (2200, 12, 31, 23, 59, 60)[:width]
    if not ((values >= low) & (values <= high)).all() or (values[:, :3] % 1).any():
        return None
    parts = pd.DataFrame(values, columns=["year", "month", "day", "hour", "minute", "second"][:width])
    return pd.to_datetime(parts, errors="coerce").to_numpy()


def _are_datenums(values: Array, named: bool) -> bool:
    """Whether some numbers are MATLAB's serial dates.

    A fund can be worth 737,000 too, but it does not move one way in steps of a day.
    """
    known = values[~np.isnan(values)]
    if len(known) < 2 or not _DATENUMS[0] <= known.min() <= known.max() <= _DATENUMS[1]:
        return False
    steps = np.diff(known)
    step = np.median(abs(steps))
    ticks = step <= 1 or (step <= 366 and (steps == np.round(steps)).all())
    return named or bool(ticks and steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def _days(datenums: Array) -> Array:
    return local_times(np.round((datenums - _EPOCH) * 86_400)).to_numpy()
