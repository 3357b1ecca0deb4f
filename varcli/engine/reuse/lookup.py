"""Meets a method's request with the earlier answers that still hold, and computes the rest on spare cores."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from varcli.arrays import Ints
from varcli.engine.reuse.cached_forecasts import CachedForecasts, answers_of, merged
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
    """One subject's answers, by a digest of the method and the settings that gave them."""

    answers: dict[str, CachedForecasts] = field(default_factory=dict)
    environment: dict[str, str] = field(default_factory=dict)
    intact: dict[str, int] = field(default_factory=dict)  # rows of each part of the data, unchanged since
    room: int = 0  # bytes for this run's answers


_NOTHING = CacheEntry()


@dataclass(frozen=True)
class Recalled:
    """What a run did for one subject."""

    memory: CacheEntry = field(default_factory=CacheEntry)  # for the next run
    reused: int = 0  # forecasts, each at all its levels
    computed: int = 0
    changed: tuple[str, ...] = ()  # what differs in the environment


class CacheLookup:
    """Serves one candidate on one subject, in one thread."""

    def __init__(self, memory: CacheEntry, cores: int) -> None:
        self.memory, self.cores = memory, cores
        self.kept: dict[str, CachedForecasts] = {}
        self.reused = self.computed = 0
        self._data: tuple[object, ...] = ()

    def follow(self, request: Request) -> None:
        """`request` has the subject's own data. What the driver derives from that is never remembered."""
        self._data = _data_of(request)

    def answer(self, compute: Compute, method: Method, request: Request) -> Forecast:
        """A request's `shortcut`."""
        request = replace(request, shortcut=None)
        parts, origins = _parts_read(method, request), request.origins
        key = self._key(method, request, parts)
        known = self._earlier(key, parts, origins)
        found = self._in_parts(compute, method, request, known)
        if found is None:
            known, found = None, answers_of(compute(method, request), origins)
        reused = 0 if known is None else len(known.origins)
        self.reused, self.computed = self.reused + reused, self.computed + len(origins) - reused
        if key and found.size <= self.memory.room:
            _keep(self.kept, key, found)
        return found.forecast()

    def _key(self, method: Method, request: Request, parts: list[str]) -> str:
        """Empty if the answers are not to be remembered."""
        if not (self.memory.room or self.memory.answers) or (code := method.fingerprint()) is None:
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
        """Those of `origins` whose data is unchanged, up to and including their own row."""
        answers = self.memory.answers.get(key)
        if answers is None or self.memory.environment != environment():
            return None
        intact = min(self.memory.intact.get(part, 0) for part in parts)
        wanted = (answers.origins < intact) & np.isin(answers.origins, origins)
        return answers.at(wanted) if wanted.any() else None

    def _in_parts(
        self, compute: Compute, method: Method, request: Request, known: CachedForecasts | None
    ) -> CachedForecasts | None:
        """None where only one request for all origins can give the right notes, or the right error."""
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
                return answers_of(compute(method, replace(request, origins=some)), some)
            except (CannotRun, ArithmeticError, np.linalg.LinAlgError):
                return None

        if count > 1:
            with ThreadPoolExecutor(self.cores) as pool:
                made = list(pool.map(part, np.array_split(origins, count)))
        else:
            made = [part(origins)]
        parts = [answers for answers in made if answers is not None]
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


def _keep(kept: dict[str, CachedForecasts], key: str, answers: CachedForecasts) -> None:
    if key in kept:
        both = kept[key], answers
        answers = merged(both) or max(both, key=lambda one: len(one.origins))
    kept[key] = answers


class Recalls:
    """Those of one task."""

    def __init__(self, memories: Mapping[str, CacheEntry], cores: int) -> None:
        self._memories, self._cores = memories, cores
        self._served: dict[str, list[CacheLookup]] = {name: [] for name in memories}

    def serve(self, name: str) -> CacheLookup:
        recall = CacheLookup(self._memories.get(name, _NOTHING), self._cores)
        self._served.get(name, []).append(recall)
        return recall

    def outcome(self) -> dict[str, Recalled]:
        return {name: _recalled(self._memories[name], served) for name, served in self._served.items()}


def _recalled(memory: CacheEntry, recalls: Sequence[CacheLookup]) -> Recalled:
    """Sums up a subject's candidates. Answers that there is no room for are left out."""
    reused, computed = sum(one.reused for one in recalls), sum(one.computed for one in recalls)
    if not reused + computed or not (memory.room or memory.answers):
        return Recalled(computed=computed)
    every: dict[str, CachedForecasts] = {}
    for recall in recalls:
        for key, answers in recall.kept.items():
            _keep(every, key, answers)
    kept, room = {}, memory.room
    # Few levels first: the many of a full test's grid take the most room for the work that they save.
    for key, answers in sorted(every.items(), key=lambda item: (item[1].figures.shape[1], item[0])):
        if answers.size <= room:
            kept[key], room = answers, room - answers.size
    now = environment()
    changed = tuple(name for name in now if memory.answers and memory.environment.get(name) != now[name])
    return Recalled(CacheEntry(kept, now), reused, computed, changed)
