"""Time zones that files name, or leave out."""

from __future__ import annotations

import importlib.util
import inspect
import os
import sys
import zoneinfo
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from varcli.data.decisions import DecisionLog
from varcli.data.names import quoted
from varcli.errors import InputError
from varcli.notices import warning

_EASTMOST = pd.Timedelta(hours=13)
_reading: ContextVar[str | None] = ContextVar("reading", default=None)


@contextmanager
def only_zone_files(origin: str) -> Iterator[None]:
    """While it lasts, opening any file but a time zone's is an error.

    pandas opens PATH for the zone "dateutil/PATH". Too many calls take a zone to check each of them.
    """
    _watch()
    token = _reading.set(origin)
    try:
        yield
    except _Trespass as trespass:
        raise InputError(*trespass.args) from None
    finally:
        _reading.reset(token)


@cache
def _watch() -> None:
    specs = filter(None, map(importlib.util.find_spec, ("tzdata", "pytz", "dateutil")))
    packages = [folder for spec in specs for folder in spec.submodule_search_locations or ()]
    folders = tuple(os.path.join(os.path.abspath(folder), "") for folder in (*zoneinfo.TZPATH, *packages))

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or (origin := _reading.get()) is None or isinstance(arguments[0], int):
            return
        path = os.fsdecode(arguments[0])
        if not os.path.abspath(path).startswith(folders) and not _is_importing():
            raise _Trespass(
                f"{origin} was not loaded: it names the file {quoted(path)} as a time zone.",
                "Save the data with a zone such as Europe/London, or without one.",
            )

    sys.addaudithook(audit)


class _Trespass(BaseException):
    """A file outside the zone folders was opened. dateutil and pandas would swallow an Exception."""


def _is_importing() -> bool:
    frame = inspect.currentframe()
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None


def local_times(seconds: Any, zone: str = "", days: bool = False) -> pd.DatetimeIndex:
    """Unix times as the writer's clock showed them, or in UTC without a zone. `days` rounds them."""
    times = pd.DatetimeIndex(pd.to_datetime(np.round(np.asarray(seconds, float) * 1000), unit="ms"))
    with suppress(KeyError, ValueError, OSError):
        times = times.tz_localize("UTC").tz_convert(zoneinfo.ZoneInfo(zone))
        if not days:
            return times
        times = times.tz_localize(None)
    return times.round("D") if days else times


def undo_utc(frame: pd.DataFrame, log: DecisionLog) -> pd.DataFrame:
    """The frame with local dates, where its times are local midnights that were saved in UTC.

    Midnight east of Greenwich is the day before in UTC, which shows as rows on Sunday to Thursday.
    """
    frame = frame.copy(deep=False)
    for j, dtype in enumerate([frame.index.dtype, *frame.dtypes], -1):
        if not pd.api.types.is_datetime64_dtype(dtype):
            continue
        times = pd.DatetimeIndex(frame.index if j < 0 else frame.iloc[:, j])
        if _are_eves(times):
            log.decide(
                "time zone", "east of UTC", "each time is the evening before a weekday or a month's edge"
            )
            words = (
                "The times have no zone and look like midnight east of UTC, so each row is dated the next "
                "day. For a market that trades from Sunday to Thursday, save the dates without a time."
            )
            log.add(warning("shifted_dates", words))
            days = (times + _EASTMOST).normalize()
            if j < 0:
                frame.index = days
            else:
                frame.isetitem(j, days.to_numpy())
    return frame


def _are_eves(times: pd.DatetimeIndex) -> bool:
    known = times.dropna().unique()
    if not len(known) or known.normalize().has_duplicates or known.hour.max() < 11:
        return False
    if (known != known.floor("15min")).any():  # no zone is that far from UTC
        return False
    later = (known + _EASTMOST).normalize()
    weekends = int((later.dayofweek > 4).sum()) < int((known.dayofweek > 4).sum()) / 4
    # Monthly rows fall on any day of the week, but on the first or the last of their month.
    return weekends or bool(len(known) > 2 and (later.is_month_end.all() or later.is_month_start.all()))
