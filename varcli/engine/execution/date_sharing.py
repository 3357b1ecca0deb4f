"""Keeps every core at work on a user's function when there are fewer series than cores."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from varcli.config.run import RunConfig
from varcli.engine.execution.workers import Workers, thread_workers
from varcli.models.own.date_blocks import across_workers
from varcli.models.own.functions import FunctionMethod

T = TypeVar("T")
R = TypeVar("R")


def can_share_dates(config: RunConfig) -> bool:
    """Whether all users' methods are functions. A subclass of `Method` forecasts all dates at once."""
    own = config.own_methods
    return bool(own) and all(isinstance(method, FunctionMethod) for method in own)


class DateSharing(Workers):
    """A pool that keeps tasks in this process if they are too few, and sends the workers blocks of dates."""

    def map(self, function: Callable[[T], R], arguments: Iterable[T]) -> Iterator[R]:
        on_workers, rest = super().map, iter(arguments)
        first = list(itertools.islice(rest, self.jobs))
        if len(first) == self.jobs:
            yield from on_workers(function, itertools.chain(first, rest))
            return

        def here(argument: T) -> R:
            across_workers.set(on_workers)
            return function(argument)

        with thread_workers(self.jobs) as threads:
            yield from threads.map(here, first)
