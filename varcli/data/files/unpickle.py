"""A pickle to inert records of what it asks for. Nothing that it names is imported or called."""

from __future__ import annotations

import io
import pickle
import re
import warnings
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from varcli.data.cells.table import Table
from varcli.data.files.frames import table_from_frame
from varcli.data.files.objects import table_from_objects
from varcli.data.files.pickled_frames import Saved, rebuild
from varcli.data.files.sources import ReadRequest
from varcli.data.files.zones import only_zone_files
from varcli.data.names import quoted
from varcli.errors import InputError

# By package, since pandas and NumPy have moved their classes from module to module.
_NAMES = {
    "builtins": "bytearray bytes getattr object slice set frozenset",
    "copyreg": "_reconstructor",
    "_codecs": "encode",
    "functools": "partial",
    "datetime": "date datetime time timedelta timezone",
    "decimal": "Decimal",
    "dateutil": "relativedelta weekday tzoffset tzutc tzfile _ttinfo _unpickle",
    "pytz": "_p _UTC FixedOffset",
    "zoneinfo": "ZoneInfo",
    "numpy": "dtype ndarray scalar _reconstruct _frombuffer",
    "pyarrow": "_restore_array chunked_array py_buffer timestamp type_for_alias",
    "pandas": r"""
        DataFrame (Time)?Series (Single)?BlockManager _unpickle_block new_block Frozen(List|NDArray)
        _new_(Datetime|Period)?Index (Categorical|Datetime|Multi|Period|Range|Timedelta|U?Int64|Float64)?Index
        Categorical __pyx_unpickle_NDArrayBacked
        (Arrow(Extension|String)|Boolean|Datetime|Floating|Integer|Period|String|Timedelta)Array
        ArrowStringArrayNumpySemantics StringArrayNumpySemantics
        (Arrow|Boolean|Categorical|DatetimeTZ|Float\d\d|U?Int\d\d?|Period|String)Dtype
        NA NaT __?nat_unpickle Period Timedelta _timedelta_unpickle Timestamp _unpickle_timestamp
        (B|Business|CustomBusiness|Semi)?(Month|Quarter|HalfYear|Year)(Begin|End) (Custom)?Business(Day|Hour)
        DateOffset Day Hour Minute Second Milli Micro Nano Week (Last)?WeekOfMonth""",
}
_LISTED = {package: re.compile("|".join(names.split())) for package, names in _NAMES.items()}
_PYTHON_2 = {"__builtin__": "builtins", "copy_reg": "copyreg"}


class UnlistedCode(InputError):
    """The pickle asks for something that a frame does not need."""


class _Refused(Exception):
    pass


class _Frozen(type):
    @property
    def __setstate__(cls) -> NoReturn:
        raise _Refused("a change to a class or function")


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        listed = _LISTED.get(_PYTHON_2.get(module, module.partition(".")[0]))
        if not listed or not listed.fullmatch(name):
            raise _Refused(f"{module}.{name}")
        if name == "getattr":
            return _Frozen(name, (), {"__new__": _zone_loader})
        return _Frozen(name, (Saved,), {})


def _zone_loader(_: type, owner: Any, name: str) -> Any:
    if getattr(owner, "__name__", "") != "ZoneInfo" or name != "_unpickle":
        raise _Refused("builtins.getattr")
    return owner


def read_pickle(request: ReadRequest) -> Table:
    origin = request.origin
    try:
        # Python 2 kept the bytes of arrays in its strings.
        records = _Unpickler(io.BytesIO(request.data), encoding="latin-1").load()
        with only_zone_files(origin):
            return _table(rebuild(records), request)
    except _Refused as refusal:
        raise UnlistedCode(
            f"{origin} was not loaded: it asks for {quoted(str(refusal))}, and a pickle can run any code.",
            "If you trust whoever made it, pass --trust-pickle; or save the data as Parquet or CSV.",
        ) from None
    except NotImplementedError as error:
        raise UnlistedCode(
            f"{origin} was not loaded: it holds {error}.",
            "Save the data as Parquet or CSV; or, if you trust whoever made it, try --trust-pickle.",
        ) from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # damage surfaces wherever the records stop making sense
        cause = quoted(str(error) or type(error).__name__, 100)
        raise InputError(
            f"{origin} is a damaged pickle, or not one that pandas wrote: {cause}.",
            "Save the data again, as Parquet or CSV.",
        ) from None


def read_trusted(request: ReadRequest) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):  # about the pandas that wrote it
            obj = pd.read_pickle(io.BytesIO(request.data))
    except Exception as error:
        raise InputError(
            f"{request.origin} cannot be loaded by pandas {pd.__version__}: {quoted(repr(error), 100)}.",
            "Load it where it was made, and save the data as Parquet or CSV.",
        ) from None
    return _table(obj, request)


def _table(obj: Any, request: ReadRequest) -> Table:
    members = obj if isinstance(obj, dict) else {"": obj} if isinstance(obj, np.ndarray) else {}
    tables = {
        str(name): member.to_frame(name) if isinstance(member, pd.Series) else member
        for name, member in members.items()
        if isinstance(member, pd.DataFrame | pd.Series | np.ndarray)
    }
    return (
        table_from_objects({**tables}, request)
        if tables
        else table_from_frame(obj, request.origin, request.config)
    )
