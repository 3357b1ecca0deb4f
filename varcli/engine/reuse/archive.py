"""The file in which a run leaves its data and forecasts: an uncompressed ZIP, with a member per name.

A member is a line of JSON and then raw arrays, under ZIP's checksum. Nothing in it is code or a path, and it
is never unpacked. Whatever is wrong with a member only means that it is not used.
"""

from __future__ import annotations

import contextlib
import json
import math
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Dates, Ints
from varcli.engine.reuse.cached_forecasts import CachedForecasts
from varcli.engine.reuse.environment import digest
from varcli.engine.reuse.history import VALUES, History
from varcli.engine.reuse.lookup import CacheEntry

LAYOUT = 1
LARGEST_MEMBER = 256 << 20
_CALENDAR = "calendar"
_DATE_TYPE = re.compile(r"[<>](i8|M8\[[a-zA-Z]{1,2}\])")


class Archived(NamedTuple):
    history: History
    cached: CacheEntry


def _member(name: str) -> str:
    return digest(LAYOUT, name)


def _runs(calendar: Dates, dates: Dates) -> Ints:
    """(runs, 2) the start and stop of each stretch of the calendar that is in `dates`; most have one.

    There are none if the calendar lacks some of the dates.
    """
    first = int(calendar.searchsorted(dates[0]))
    if np.array_equal(calendar[first : first + len(dates)], dates):
        return np.array([[first, first + len(dates)]], np.int64)
    rows = calendar.searchsorted(dates)
    if rows[-1] == len(calendar) or (calendar[rows] != dates).any():
        return np.empty((0, 2), np.int64)
    breaks = np.flatnonzero(np.diff(rows) != 1)
    return np.column_stack((rows[np.append(0, breaks + 1)], rows[np.append(breaks, -1)] + 1)).astype(np.int64)


class ArchiveWriter:
    def __init__(self, path: Path, calendar: Dates) -> None:
        self._zip, self._calendar = zipfile.ZipFile(path, "x"), calendar
        with contextlib.ExitStack() as stack:
            stack.enter_context(self)
            header = {"type": calendar.dtype.str, "rows": len(calendar)}
            self._write(_CALENDAR, header, [calendar.view(np.int64)])
            stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        """On a full disk closing fails too, which must not hide or follow what stopped the run."""
        with contextlib.suppress(OSError) if failure else contextlib.nullcontext():
            self._zip.close()

    def _write(self, member: str, header: dict[str, Any], arrays: list[NDArray[Any]]) -> None:
        with self._zip.open(zipfile.ZipInfo(member), "w") as file:
            file.write(json.dumps(header).encode() + b"\n")
            for array in arrays:
                file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)

    def add(self, name: str, history: History, cached: CacheEntry) -> None:
        runs, described = _runs(self._calendar, history.dates), {}
        # A book may keep another clock than the data's rows do: UTC, say.
        own = [] if len(runs) else [history.dates.astype(self._calendar.dtype).view(np.int64)]
        arrays: list[NDArray[Any]] = [*(own or [runs]), *history.parts.values()]
        for key, forecasts in cached.forecasts.items():
            marks = sorted(forecasts.marks)
            described[key] = {"shape": forecasts.figures.shape, "marks": marks, "notes": forecasts.notes}
            arrays += [
                forecasts.origins,
                forecasts.figures,
                forecasts.fallback,
                *map(forecasts.marks.__getitem__, marks),
            ]
        header = {
            "name": name,
            "runs": len(runs),
            "dates": len(history.dates),
            "parts": list(history.parts),
            "meaning": history.meaning,
            "structure": history.structure,
            "environment": cached.environment,
            "answers": described,
        }
        self._write(_member(name), header, arrays)


class _Arrays:
    """Reads a member's arrays one after another. None can be larger than the member."""

    def __init__(self, content: bytes) -> None:
        self._content, self._at = content, content.index(b"\n") + 1
        self.header = json.loads(content[: self._at])

    def take(self, kind: type, *shape: int) -> NDArray[Any]:
        if min(shape) < 1:
            raise ValueError("an empty array")
        array: NDArray[Any] = np.frombuffer(self._content, kind, math.prod(shape), self._at)
        self._at += array.nbytes
        return array.reshape(shape).copy()

    def forecasts(self, shape: list[int], marks: list[str], notes: list[str]) -> CachedForecasts:
        kinds, levels, count = shape
        origins, figures = self.take(np.int64, count), self.take(np.float64, kinds, levels, count)
        fallback, *flags = self.take(np.uint8, 1 + len(marks), count) != 0
        if (np.diff(origins) <= 0).any():
            raise ValueError("origins out of order")
        return CachedForecasts(
            origins, figures, fallback, dict(zip(map(str, marks), flags, strict=True)), tuple(notes)
        )


class ArchiveReader:
    """An open archive. Opening raises, with any kind of error, if the file is damaged as a whole."""

    def __init__(self, path: Path) -> None:
        self.damaged = 0  # members
        with contextlib.ExitStack() as stack:
            self._zip = stack.enter_context(zipfile.ZipFile(path))
            self._members = set(self._zip.namelist())
            arrays = self._read(_CALENDAR)
            if not _DATE_TYPE.fullmatch(arrays.header["type"]):
                raise ValueError("not dates")
            self._calendar = arrays.take(np.int64, arrays.header["rows"]).view(arrays.header["type"])
            stack.pop_all()

    def _read(self, member: str) -> _Arrays:
        info = self._zip.getinfo(member)
        if info.compress_type != zipfile.ZIP_STORED or info.compress_size > LARGEST_MEMBER:
            raise ValueError("not as it was written")
        return _Arrays(self._zip.read(info))

    def get(self, name: str) -> Archived | None:
        if _member(name) not in self._members:
            return None
        try:
            return self._entry(name)
        except Exception:  # damage shows as a dozen kinds of error, from zipfile, json and NumPy
            self.damaged += 1
            return None

    def _dates(self, arrays: _Arrays) -> Dates:
        if not arrays.header["runs"]:
            return arrays.take(np.int64, arrays.header["dates"]).astype(self._calendar.dtype)
        runs = arrays.take(np.int64, arrays.header["runs"], 2)
        if (np.diff(runs.ravel(), prepend=0) < 0).any():
            raise ValueError("not as it was written")
        return np.concatenate([self._calendar[start:stop] for start, stop in runs.tolist()])

    def _entry(self, name: str) -> Archived:
        arrays = self._read(_member(name))
        header = arrays.header
        if header["name"] != name or VALUES not in header["parts"]:
            raise ValueError("not as it was written")
        dates = self._dates(arrays)
        parts = {str(part): arrays.take(np.int64, len(dates)) for part in header["parts"]}
        forecasts = {key: arrays.forecasts(**described) for key, described in header["answers"].items()}
        history = History(dates, parts, header["meaning"], header["structure"])
        return Archived(history, CacheEntry(forecasts, dict(header["environment"])))

    def close(self) -> None:
        self._zip.close()
