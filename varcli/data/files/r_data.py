"""R's .rda, .RData and .rds: data frames, matrices, vectors, and the time series classes built on them.

rdata's own conversion drops the attributes in which xts, zoo and ts keep their dates.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from rdata.parser import CharFlags, RObject, RObjectType

from varcli.data.cells.table import Table
from varcli.data.files.objects import Stored, table_from_objects
from varcli.data.files.r_parser import parse
from varcli.data.files.sources import ReadRequest
from varcli.data.files.zones import local_times
from varcli.errors import InputError

_VECTORS = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL, RObjectType.STR)
_TIME_ATTRIBUTES = ("index", "positions", "dates", "times")  # xts and zoo, timeSeries, its, evir
_KINDS = {
    "CLO": "a function",
    "BUILTIN": "a function",
    "LANG": "a formula or call",
    "CPLX": "complex numbers",
}
_DEEPEST = 5
_DAY = 86_400


def read_r(request: ReadRequest) -> Table:
    try:
        parsed = parse(request.data)
    except NotImplementedError as error:
        raise InputError(
            f"{request.origin} holds a kind of R object that cannot be read ({error}).",
            "Save the table alone, with saveRDS().",
        ) from None
    reader = _Reader(parsed.extra.encoding or request.config.encoding or "utf-8")
    if not request.data.startswith(b"RD"):
        return table_from_objects(reader.stored(parsed.object), request)
    named = {name: reader.stored(item) for name, item in reader.pairs(parsed.object) if name[:1] != "."}
    return table_from_objects(named, request)


def _target(item: RObject) -> RObject:
    return item.referenced_object or item


class _Reader:
    def __init__(self, encoding: str) -> None:
        self.encoding = encoding

    def text(self, item: RObject) -> str | None:
        raw: bytes | str | None = item.value
        if not isinstance(raw, bytes):
            return raw
        marked = "cp1252" if item.info.gp & CharFlags.LATIN1 else "utf-8"
        for encoding in (marked, self.encoding):
            try:
                return raw.decode(encoding)
            except (UnicodeDecodeError, LookupError):
                continue
        return raw.decode("cp1252", errors="replace")

    def texts(self, item: RObject | None) -> list[str]:
        if item is None or item.info.type is not RObjectType.STR:
            return []
        return [self.text(cell) or "" for cell in item.value]

    def pairs(self, item: RObject | None) -> Iterator[tuple[str, RObject]]:
        while item is not None and item.info.type is RObjectType.LIST:
            name = self.text(_target(item.tag).value) if item.tag else ""
            yield name or "", _target(item.value[0])
            item = item.value[1]

    def attributes(self, item: RObject) -> dict[str, RObject]:
        return dict(self.pairs(item.attributes))

    def members(self, item: RObject) -> list[tuple[str, RObject]]:
        names = self.texts(self.attributes(item).get("names")) or [""] * len(item.value)
        return list(zip(names, map(_target, item.value), strict=True))

    def stored(self, item: RObject, depth: int = 0) -> Stored:
        attributes, kind = self.attributes(item), item.info.type
        classes = self.texts(attributes.get("class"))
        if kind is RObjectType.S4 and "Data" in attributes and "positions" in attributes:  # an old timeSeries
            return self.series(attributes["Data"], self.attributes(attributes["Data"]) | attributes)
        if kind in _VECTORS or "POSIXlt" in classes or "timeDate" in classes:
            return self.series(item, attributes)
        if kind is RObjectType.VEC and "data.frame" in classes:
            columns = list(self.columns("", item))
            frame = pd.DataFrame({j: values for j, (_, values) in enumerate(columns)})
            frame = frame.set_axis([name for name, _ in columns], axis=1)
            return _labelled(frame, self.texts(attributes.get("row.names")))
        # A list of another class is a fitted model or the like, whose residuals are not data.
        if depth < _DEEPEST and kind is RObjectType.VEC and (not classes or {"list", "irts"} & {*classes}):
            members = enumerate(self.members(item), 1)
            return {name or str(j): self.stored(member, depth + 1) for j, (name, member) in members}
        if not depth and kind is RObjectType.ENV:  # where quantmod keeps its downloads
            buckets = [item.value.frame, *(item.value.hash_table.value or ())]
            pairs = sorted((pair for bucket in buckets for pair in self.pairs(bucket)), key=lambda p: p[0])
            return {name: self.stored(member, depth + 1) for name, member in pairs if name[:1] != "."}
        if classes:
            return f"an object of class {classes[0]}"
        return _KINDS.get(kind.name, "empty" if kind is RObjectType.NILVALUE else "not a table")

    def columns(self, name: str, item: RObject) -> Iterator[tuple[str, Any]]:
        """The named vectors in one column of a data frame, which can be a matrix or a data frame itself."""
        attributes = self.attributes(item)
        classes = self.texts(attributes.get("class"))
        if "data.frame" in classes:
            for inner, member in self.members(item):
                yield from self.columns(f"{name}.{inner}" if name else inner, member)
        elif item.info.type in _VECTORS or "POSIXlt" in classes or "timeDate" in classes:
            values = self.vector(item)
            shape = tuple(attributes["dim"].value) if "dim" in attributes else (len(values),)
            if len(values) == shape[0]:
                yield name, values
                return
            labels = self.dimnames(attributes)[1]
            for j, column in enumerate(np.asarray(values).reshape((-1, shape[0]))):
                yield f"{name}.{labels[j] if labels else j + 1}", column

    def dimnames(self, attributes: dict[str, RObject]) -> list[list[str]]:
        if "dimnames" not in attributes:
            return [self.texts(attributes.get("names")), []]
        return [*(self.texts(_target(names)) for names in attributes["dimnames"].value), []]

    def series(self, item: RObject, attributes: dict[str, RObject]) -> Stored:
        values = self.vector(item)
        if isinstance(values, pd.DatetimeIndex):
            return values.tz_localize(None).to_numpy()
        if "dim" in attributes:
            values = values.reshape(tuple(attributes["dim"].value), order="F")
        rows, labels = self.dimnames(attributes)[:2]
        times = self.times(attributes, len(values))
        if values.ndim > 2 or not values.size or (times is None and not rows and not labels):
            return values  # type: ignore[no-any-return]
        frame = pd.DataFrame(values)
        numbered = [""] if frame.shape[1] == 1 else [f"V{j + 1}" for j in range(frame.shape[1])]
        frame = frame.set_axis(labels or numbered, axis=1)
        return _labelled(frame, rows) if times is None else frame.set_axis(pd.Index(times, name="date"))

    def times(self, attributes: dict[str, RObject], rows: int) -> Any:
        """The dates of a time series; None for one that only counts its rows."""
        index = next((attributes[name] for name in _TIME_ATTRIBUTES if name in attributes), None)
        if index is None:
            if "tsp" not in attributes:
                return None
            start, _, frequency = attributes["tsp"].value
            return _periods(start + np.arange(rows) / frequency, frequency)
        times, own = self.vector(index), self.attributes(index)
        if len(times) != rows:
            return None
        if isinstance(times, pd.DatetimeIndex) or times.dtype.kind == "O":
            return times
        if "xts" in self.texts(attributes.get("class")) or "positions" in attributes:
            both = attributes | own
            shown = self.texts(both.get("tclass") or both.get(".indexCLASS"))
            zone = self.texts(both.get("tzone") or both.get(".indexTZ") or both.get("FinCenter")) or [""]
            period = {"yearmon": "M", "yearqtr": "Q"}.get(shown[0] if shown else "")
            local = local_times(times, zone[0], days=bool(period) or "Date" in shown)
            return local.to_period(period).to_timestamp(how="end").normalize() if period else local
        if "frequency" in attributes:
            return _periods(times, float(attributes["frequency"].value[0]))
        return times if (times == np.round(times)).all() and times.min() >= 1600 else None

    def vector(self, item: RObject) -> Any:
        """An R vector as an array of floats or of texts, or as a DatetimeIndex."""
        attributes = self.attributes(item)
        classes = self.texts(attributes.get("class"))
        if "timeDate" in classes:
            return self.vector(attributes["Data"])
        if "POSIXlt" in classes:
            second, minute, hour, day, month, year = (self.vector(_target(part)) for part in item.value[:6])
            days = pd.to_datetime(
                pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day}), errors="coerce"
            )
            return pd.DatetimeIndex(days + pd.to_timedelta(hour * 3600 + minute * 60 + second, unit="s"))
        if item.info.type is RObjectType.STR:
            return np.array([self.text(cell) for cell in item.value], dtype=object)
        values = np.ma.filled(np.ma.asarray(item.value).astype(np.float64), np.nan)
        if "factor" in classes or item.info.type is RObjectType.LGL:
            levels = ["", *self.texts(attributes.get("levels"))] if "factor" in classes else ["FALSE", "TRUE"]
            return np.array([*levels, None], dtype=object)[np.nan_to_num(values, nan=-1).astype(int)]
        if "integer64" in classes:
            whole = np.asarray(item.value, np.float64).view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        if "Date" in classes:
            return local_times(np.floor(values) * _DAY, "UTC")
        if "dates" in classes:  # chron
            return local_times(np.round(values * _DAY), "UTC")
        if "POSIXct" in classes:
            return local_times(values, (self.texts(attributes.get("tzone")) or [""])[0])
        if "yearmon" in classes or "yearqtr" in classes:
            ends = _periods(values, 12 if "yearmon" in classes else 4)
            return values if ends is None else ends
        return values


def _periods(years: Any, frequency: float) -> pd.DatetimeIndex | None:
    """The ends of the years, quarters or months that start at 2020.25 and so on."""
    if frequency not in (1, 4, 12) or not 1600 <= np.nanmin(years) <= np.nanmax(years) <= 2250:
        return None
    following = np.round((years - 1970) * 12 + 12 / frequency)
    ends = np.nan_to_num(following).astype(np.int64).astype("datetime64[M]").astype(
        "datetime64[D]"
    ) - np.timedelta64(1, "D")
    return pd.DatetimeIndex(np.where(np.isnan(following), np.datetime64("NaT", "D"), ends))


def _labelled(frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The frame indexed by R's row names, which may be dates or the row numbers left after filtering."""
    if len(names) != len(frame) or not names:
        return frame
    if all(name.isdecimal() and len(name) < 19 for name in names):
        return frame.set_axis(pd.Index(map(int, names)))
    # read.table and data.frame make names such as X2020.01.31 out of dates.
    if all(name[:1] == "X" and name[1:5].isdecimal() for name in names):
        names = [name[1:] for name in names]
    return frame.set_axis(pd.Index(names))
