"""Passes tasks and results between forked processes through shared memory.

A pipe copies everything five times, in pieces that each wake the other process.
"""

from __future__ import annotations

import contextlib
import mmap
import pickle
from collections.abc import Callable, Iterator
from typing import Any

_SLOT_BYTES = 32 << 20  # only what is written to takes up memory
_slots: list[tuple[Any, mmap.mmap]] = []


@contextlib.contextmanager
def shared_slots(context: Any, count: int) -> Iterator[None]:
    """For the processes that are forked within it. Without them, parcels go through the pipe."""
    with contextlib.suppress(OSError, ImportError):
        _slots[:] = [(context.Semaphore(1), mmap.mmap(-1, _SLOT_BYTES)) for _ in range(count)]
    try:
        yield
    finally:
        _slots.clear()


class Parcel:
    """Pickles to the number of a slot that holds its content, and unpickles as that content."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Callable[[Any], Any], tuple[Any]]:
        for number, (free, memory) in enumerate(_slots):
            if free.acquire(block=False):
                try:
                    memory.seek(0)
                    pickle.dump(self.content, memory, protocol=5)
                    return _collected, (number,)
                except Exception:  # it is too large, or cannot be pickled, which the pool will report
                    free.release()
                    break
        return _unchanged, (self.content,)


def _collected(number: int) -> Any:
    free, memory = _slots[number]
    try:
        return pickle.loads(memory)
    finally:
        free.release()


def _unchanged(content: Any) -> Any:
    return content


def answered(function: Callable[[Any], Any], argument: Any) -> Parcel:
    return Parcel(function(argument))
