"""The records of a pickle to frames, through public constructors that check their input.

pandas pickles its internals, which change between versions, and restores them unchecked. Taking only
the values and the axes reads every version since 0.15 under any other.
"""

from __future__ import annotations

import calendar
import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

_UNITS = {7: "s", 8: "ms", 9: "us", 10: "ns"}  # NumPy's codes
_PERIODS = {"Day": "D", "BusinessDay": "B", "MonthEnd": "M", "Hour": "h", "Minute": "min", "Second": "s"}
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


class Saved:
    """A call that a pickle asked for, under the name of the subclass, and the state that it then set."""

    args: tuple[Any, ...] = ()
    state: Any = None

    def __new__(cls, *args: Any) -> Saved:
        saved = super().__new__(cls)
        saved.args = args
        return saved

    def __setstate__(self, state: Any) -> None:
        self.state = state

    def __call__(self, *args: Any) -> Any:
        return self.args[0](*args)  # pandas 1.3.0 makes its blocks through functools.partial


def rebuild(item: Any) -> Any:
    if isinstance(item, list | tuple):
        return type(item)(map(rebuild, item))
    if isinstance(item, dict):
        return {rebuild(key): rebuild(value) for key, value in item.items()}
    if isinstance(item, type):
        return None  # NA and NaT are saved by name
    if not isinstance(item, Saved):
        return item
    name = _name(item)
    if name.endswith("Array") and name != "FrozenNDArray":
        return _extension_array(item)
    if name not in _BUILDERS:
        raise NotImplementedError(f"a {name} in a form that pandas 0.15 and later do not write")
    return _BUILDERS[name](item)


def _name(item: Any) -> str:
    """The class that is meant, where a helper is called to make it."""
    name = type(item).__name__
    return str(item.args[0].__name__) if name in ("_reconstructor", "__pyx_unpickle_NDArrayBacked") else name


def _field(state: Any, *names: str) -> Any:
    return next((state[key] for name in names for key in (name, f"_{name}") if key in state), None)


def _bytes(item: Any) -> Any:
    if isinstance(item, Saved):  # bytes, bytearray, _codecs.encode or py_buffer
        return _bytes(item.args[0]) if item.args else b""
    return item.encode("latin-1") if isinstance(item, str) else memoryview(item)


def _dtype(item: Saved) -> np.dtype[Any]:
    dtype = np.dtype(str(item.args[0]))
    if dtype.kind not in "biufMmOUS":
        raise NotImplementedError(f"values of the NumPy type {dtype}")
    if dtype.kind in "Mm" and item.state[8]:
        unit, step = item.state[8][1][:2]
        dtype = np.dtype(f"{dtype.kind}8[{int(step)}{bytes(_bytes(unit)).decode()}]")
    return dtype.newbyteorder(item.state[1])


def _array(item: Saved) -> Any:
    if len(item.state) != 5:
        raise NotImplementedError("a frame of pandas 0.14 or older")
    _, shape, saved_type, fortran, data = item.state
    dtype = _dtype(saved_type)
    if dtype.kind == "O":
        return np.fromiter(map(rebuild, data), object).reshape(shape)
    values = np.frombuffer(_bytes(data), dtype).reshape(shape, order="F" if fortran else "C")
    return values.astype(dtype.newbyteorder("="), copy=False)


def _from_buffer(item: Saved) -> Any:
    data, dtype, shape, order, *axes = item.args
    values = np.frombuffer(_bytes(data), _dtype(dtype))
    return values.reshape(shape).transpose(*axes) if order == "K" else values.reshape(shape, order=order)


def _arrow_array(item: Saved) -> Any:
    kind, length, nulls, offset, buffers = item.args[0][:5]
    buffers = [None if buffer is None else pa.py_buffer(_bytes(buffer)) for buffer in buffers]
    array = pa.Array.from_buffers(rebuild(kind), length, buffers, nulls, offset)
    array.validate(full=True)
    return array


def _zone(item: Any) -> dt.tzinfo | None:
    """The saved time zone as a tzinfo. pandas would take text for the path of a file to open."""
    if item is None:
        return None
    name = _name(item)
    if name in ("_UTC", "tzutc"):
        return dt.UTC
    if name == "FixedOffset":
        return dt.timezone(dt.timedelta(minutes=item.args[0]))
    if name == "timezone":
        return dt.timezone(rebuild(item.args[0]))
    if name == "tzoffset":  # saved as its state, or as a call with a name and an offset
        offset = rebuild(item.state["_offset"] if item.state else item.args[1])
        return dt.timezone(offset if isinstance(offset, dt.timedelta) else dt.timedelta(seconds=offset))
    if name == "str":
        key = item.removeprefix("dateutil/")
    elif name in ("tzfile", "_unpickle"):  # dateutil keeps the path of the zone's file
        key = item.args[1 if name == "tzfile" else 2].replace("\\", "/").rpartition("zoneinfo/")[2]
    else:
        key = item.args[0]
    try:
        return ZoneInfo(key)
    except (KeyError, ValueError, OSError):
        raise NotImplementedError(f"the unknown time zone {key[:60]!r}") from None


def _zoned(times: Any, zone: Any) -> Any:
    return times if zone is None else times.tz_localize("UTC").tz_convert(_zone(zone))


def _timestamp(item: Saved) -> Any:
    value, _, zone, *unit = item.args
    return _zoned(pd.Timestamp(np.datetime64(value, _UNITS[unit[0]] if unit else "ns")), zone)  # type: ignore[call-overload]


def _frequency(item: Any) -> str:
    """The frequency code of saved periods, such as "M" or "W-FRI"."""
    if isinstance(item, str):
        return item.removeprefix("period[").removesuffix("]")
    name = _name(item)
    if name == "PeriodDtype":
        return _frequency(_field(item.state, "freq") if item.state else item.args[0])
    if name in _PERIODS:
        return _PERIODS[name]
    if name not in ("Week", "QuarterEnd", "YearEnd"):
        raise NotImplementedError(f"periods of a {name}")
    anchor = _field(item.state, "weekday", "startingMonth", "month") if item.state else item.args[2]
    return f"W-{_WEEKDAYS[anchor]}" if name == "Week" else f"{name[0]}-{calendar.month_abbr[anchor].upper()}"


def _periods(ordinals: Any, frequency: Any) -> Any:
    return pd.PeriodIndex.from_ordinals(ordinals, freq=_frequency(frequency))


def _extension_array(item: Saved) -> Any:
    """The values of a saved extension array, or a list of columns where its block has several."""
    name, state = _name(item), item.state or item.args[2]
    if isinstance(state, tuple) and isinstance(state[0], dict):
        state = state[0]
    if isinstance(state, tuple):
        dtype, data = state[1::-1] if _name(state[0]) in ("_reconstruct", "_frombuffer") else state[:2]
    else:
        dtype, data = _field(state, "dtype"), _field(state, "pa_array", "ndarray", "codes", "data")
    values = rebuild(data)
    if name == "Categorical":
        categories = _field(state if dtype is None else dtype.state, "categories", "levels")
        return pd.Categorical.from_codes(values, rebuild(categories))
    if name.startswith("Arrow"):
        return values.to_pandas(use_threads=False).array
    if "_mask" in state:
        return np.where(rebuild(state["_mask"]), np.nan if name != "BooleanArray" else None, values)
    if name == "PeriodArray":
        columns = [_periods(column, dtype) for column in np.atleast_2d(values)]
    elif _name(dtype) == "DatetimeTZDtype":
        zone = _field(dtype.state, "tz") if dtype.state else dtype.args[1]
        columns = [_zoned(pd.DatetimeIndex(column), zone) for column in np.atleast_2d(values)]
    else:
        return values
    return columns[0] if len(columns) == 1 else columns


def _index(item: Saved) -> Any:
    kind, fields = item.args[0].__name__, item.args[1]
    name = rebuild(fields.get("name"))
    if kind == "RangeIndex":
        return pd.RangeIndex(*rebuild([fields["start"], fields["stop"], fields["step"]])).rename(name)
    if kind == "MultiIndex":
        levels, codes = rebuild(fields["levels"]), rebuild(_field(fields, "codes", "labels"))
        return pd.MultiIndex(levels, codes, names=rebuild(fields["names"]), verify_integrity=True)
    values = rebuild(fields["data"])
    if isinstance(values, np.ndarray) and kind == "PeriodIndex" and values.dtype.kind == "i":
        values = _periods(values, fields["freq"])
    elif isinstance(values, np.ndarray) and kind == "DatetimeIndex":
        values = _zoned(pd.DatetimeIndex(values), fields.get("tz"))
    return pd.Index(values, name=name, tupleize_cols=False)


def _blocks(item: Saved) -> tuple[list[Any], list[tuple[Any, Any]]]:
    """The axes, and the values and the positions of each block of columns."""
    if item.state is None:
        raise ValueError("a frame without its values")
    manager = _field(item.state, "mgr", "data") if isinstance(item.state, dict) else item.state
    if isinstance(manager, Saved) and manager.state is None:
        blocks, axes = manager.args[:2]
        return rebuild(axes), [rebuild(block.args[:2]) for block in blocks]
    if not isinstance(manager, Saved) or len(manager.state) < 4:
        raise NotImplementedError("a frame of pandas 0.14 or older")
    layout = manager.state[3]["0.14.1"]
    return rebuild(layout["axes"]), [rebuild((b["values"], b["mgr_locs"])) for b in layout["blocks"]]


def _series(item: Saved) -> Any:
    (index,), ((values, _),) = _blocks(item)
    if len(values) != len(index):
        raise ValueError("values of the wrong length")
    return pd.Series(values, name=rebuild(_field(item.state, "name"))).set_axis(index)


def _frame(item: Saved) -> Any:
    (names, index), blocks = _blocks(item)
    placed: list[tuple[int, Any]] = []
    for values, where in blocks:
        positions = range(len(names))[where] if isinstance(where, slice) else where.tolist()
        several = isinstance(values, list) or values.ndim == 2
        placed += zip(positions, values if several else [values], strict=True)
    placed.sort(key=lambda pair: pair[0])
    if len(placed) != len(names) or any(j != at or len(c) != len(index) for j, (at, c) in enumerate(placed)):
        raise ValueError("misplaced columns")
    columns = {at: pd.Series(column, dtype=column.dtype, copy=False) for at, column in placed}
    frame = pd.DataFrame(columns, copy=False) if placed else pd.DataFrame(index=index)
    return frame.set_axis(index).set_axis(names, axis=1)


_BUILDERS: dict[str, Callable[[Saved], Any]] = {
    "DataFrame": _frame,
    "Series": _series,
    "TimeSeries": _series,
    "Categorical": _extension_array,
    "_new_Index": _index,
    "_new_DatetimeIndex": _index,
    "_new_PeriodIndex": _index,
    "FrozenList": lambda item: rebuild(item.args[0]),
    "Timestamp": _timestamp,
    "_unpickle_timestamp": _timestamp,
    "Period": lambda item: _periods([item.args[2]], item.args[1])[0],
    "_nat_unpickle": lambda _: None,
    "__nat_unpickle": lambda _: None,
    "Timedelta": lambda item: pd.Timedelta(int(item.args[0]) if item.args else item.state[0]),
    "_timedelta_unpickle": lambda item: pd.Timedelta(f"{item.args[0]}{_UNITS[item.args[1]]}"),
    "_reconstruct": _array,
    "_frombuffer": _from_buffer,
    "scalar": lambda item: np.frombuffer(_bytes(item.args[1]), _dtype(item.args[0]))[0],
    "_restore_array": _arrow_array,
    "chunked_array": lambda item: pa.chunked_array(*rebuild(item.args)),
    "timestamp": lambda item: pa.timestamp(*item.args),
    "type_for_alias": lambda item: pa.type_for_alias(*item.args),
    "date": lambda item: dt.date(bytes(_bytes(item.args[0]))),  # type: ignore[call-arg, arg-type]
    "time": lambda item: dt.time(bytes(_bytes(item.args[0]))),  # type: ignore[arg-type]
    "datetime": lambda item: dt.datetime(bytes(_bytes(item.args[0])), *map(_zone, item.args[1:])),  # type: ignore[arg-type]
    "timedelta": lambda item: dt.timedelta(*item.args),
    "Decimal": lambda item: Decimal(item.args[0]),
    "slice": lambda item: slice(*rebuild(item.args)),
    **{name: lambda item: bytes(_bytes(item)) for name in ("bytes", "bytearray", "encode")},
}
