"""Serves a method's request from the cached forecasts that still hold, and computes the rest."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from varcli.arrays import Ints
from varcli.engine.reuse.cached_forecasts import CachedForecasts, merged, to_cached
from varcli.engine.reuse.environment import digest, environment
from varcli.engine.reuse.history import BOOK, INTRADAY, REGRESSOR, VALUES
from varcli.errors import CannotRun
from varcli.models.base import Forecast, Method, Request
from varcli.models.spec import dump_method

Compute: TypeAlias = Callable[[Method, Request], Forecast]
SHORTEST_PART = 256  # origins; each part may replay a block of warm starts
_DATA = ("returns", "regressors", "intraday", "book")
_data_of = operator.attrgetter(*_DATA)


@dataclass(frozen=True)
class CacheEntry:
    """One subject's forecasts, by a digest of the method and the settings that gave them."""

    forecasts: dict[str, CachedForecasts] = field(default_factory=dict)
    environment: dict[str, str] = field(default_factory=dict)
    intact: dict[str, int] = field(default_factory=dict)  # rows of each part of the data, unchanged since
    room: int = 0  # bytes for this run's forecasts


_NOTHING = CacheEntry()


@dataclass(frozen=True)
class ReuseOutcome:
    """How many of one subject's forecasts a run reused, and what it leaves for the next."""

    cached: CacheEntry = field(default_factory=CacheEntry)  # for the next run
    reused: int = 0  # forecasts, each at all its levels
    computed: int = 0
    changed: tuple[str, ...] = ()  # what differs in the environment


class CacheLookup:
    """The cache as one candidate sees it on one subject, in one thread."""

    def __init__(self, cached: CacheEntry, cores: int) -> None:
        self.cached, self.cores = cached, cores
        self.kept: dict[str, CachedForecasts] = {}
        self.reused = self.computed = 0
        self._data: tuple[object, ...] = ()

    def follow(self, request: Request) -> None:
        """Note the subject's own data. Forecasts on data that the driver derives from it are not cached."""
        self._data = _data_of(request)

    def answer(self, compute: Compute, method: Method, request: Request) -> Forecast:
        """The forecast, cached as far as possible. This is a request's `shortcut`."""
        request = replace(request, shortcut=None)
        parts, origins = _parts_read(method, request), request.origins
        key = self._key(method, request, parts)
        known = self._earlier(key, parts, origins)
        found = self._in_parts(compute, method, request, known)
        if found is None:
            known, found = None, to_cached(compute(method, request), origins)
        reused = 0 if known is None else len(known.origins)
        self.reused, self.computed = self.reused + reused, self.computed + len(origins) - reused
        if key and found.size <= self.cached.room:
            _keep(self.kept, key, found)
        return found.forecast()

    def _key(self, method: Method, request: Request, parts: list[str]) -> str:
        """The cache key of a request. Empty if its forecasts are not to be cached."""
        if not (self.cached.room or self.cached.forecasts) or (code := method.fingerprint()) is None:
            return ""
        if any(map(operator.is_not, _data_of(request), self._data)):
            return ""
        settings = {
            name: value.tolist() if isinstance(value, np.ndarray) else value
            for name, value in vars(request).items()
            if name not in (*_DATA, "origins") and not callable(value)
        }
        return digest(dump_method(method), code, settings, parts)

    def _earlier(self, key: str, parts: list[str], origins: Ints) -> CachedForecasts | None:
        """The cached forecasts for those `origins` whose data is unchanged, up to and with their own row."""
        forecasts = self.cached.forecasts.get(key)
        if forecasts is None or self.cached.environment != environment():
            return None
        intact = min(self.cached.intact.get(part, 0) for part in parts)
        wanted = (forecasts.origins < intact) & np.isin(forecasts.origins, origins)
        return forecasts.at(wanted) if wanted.any() else None

    def _in_parts(
        self, compute: Compute, method: Method, request: Request, known: CachedForecasts | None
    ) -> CachedForecasts | None:
        """The `known` forecasts and the rest, computed on several cores.

        None where only one request for all origins can give the right notes, or the right error.
        """
        origins = request.origins
        if known is not None:
            # The newest is computed again, which shows up a cause of change that no fingerprint covers.
            origins = origins[~np.isin(origins, known.origins[:-1])]
        count = 1
        if method.workload == "compiled" and self.cores > 1:  # only compiled code runs side by side
            count = max(min(2 * self.cores, len(origins) // SHORTEST_PART), 1)
        if known is None and count == 1:
            return None

        def part(some: Ints) -> CachedForecasts | None:
            try:
                return to_cached(compute(method, replace(request, origins=some)), some)
            except (CannotRun, ArithmeticError, np.linalg.LinAlgError):
                return None

        if count > 1:
            with ThreadPoolExecutor(self.cores) as pool:
                made = list(pool.map(part, np.array_split(origins, count)))
        else:
            made = [part(origins)]
        parts = [forecasts for forecasts in made if forecasts is not None]
        fresh = merged(parts) if len(parts) == count else None
        if fresh is None or known is None:
            return fresh
        return merged([known, fresh]) if known.agrees(fresh, int(known.origins[-1])) else None


def _parts_read(method: Method, request: Request) -> list[str]:
    needs = method.data_needs()
    parts = [VALUES, *(REGRESSOR + name for name in needs.columns)]
    if needs.intraday:
        parts += [INTRADAY + name for name in request.intraday]
    return parts if request.book is None else [*parts, BOOK]


def _keep(kept: dict[str, CachedForecasts], key: str, forecasts: CachedForecasts) -> None:
    if key in kept:
        both = kept[key], forecasts
        forecasts = merged(both) or max(both, key=lambda one: len(one.origins))
    kept[key] = forecasts


class TaskCache:
    """The cached forecasts of one task."""

    def __init__(self, entries: Mapping[str, CacheEntry], cores: int) -> None:
        self._entries, self._cores = entries, cores
        self._lookups: dict[str, list[CacheLookup]] = {name: [] for name in entries}

    def lookup(self, name: str) -> CacheLookup:
        lookup = CacheLookup(self._entries.get(name, _NOTHING), self._cores)
        self._lookups.get(name, []).append(lookup)
        return lookup

    def outcome(self) -> dict[str, ReuseOutcome]:
        return {name: _outcome(self._entries[name], lookups) for name, lookups in self._lookups.items()}


def _outcome(cached: CacheEntry, lookups: Sequence[CacheLookup]) -> ReuseOutcome:
    """The outcome over a subject's candidates. Forecasts that there is no room for are left out."""
    reused, computed = sum(one.reused for one in lookups), sum(one.computed for one in lookups)
    if not reused + computed or not (cached.room or cached.forecasts):
        return ReuseOutcome(computed=computed)
    every: dict[str, CachedForecasts] = {}
    for lookup in lookups:
        for key, forecasts in lookup.kept.items():
            _keep(every, key, forecasts)
    kept, room = {}, cached.room
    # Few levels first: the many of a full test's grid take the most room for the work that they save.
    for key, forecasts in sorted(every.items(), key=lambda item: (item[1].figures.shape[1], item[0])):
        if forecasts.size <= room:
            kept[key], room = forecasts, room - forecasts.size
    now = environment()
    changed = tuple(name for name in now if cached.forecasts and cached.environment.get(name) != now[name])
    return ReuseOutcome(CacheEntry(kept, now), reused, computed, changed)
