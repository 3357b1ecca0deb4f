"""Shares a function's dates among the cores, for a run that has too few series to keep them busy."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from varcli.models.base import Forecast, Request
from varcli.models.own.faults import PERIODS

Answer: TypeAlias = Callable[[Request], Forecast]
# Set by the engine: answers requests on the workers, in order.
across_workers: ContextVar[Callable[[Answer, Iterable[Request]], Iterable[Forecast]] | None] = ContextVar(
    "across_workers", default=None
)
_BLOCKS, _FEWEST = 64, 16  # and dates in one


def _block(request: Request, columns: slice) -> Request:
    """It carries the names of its periods, as a function cannot be sent."""
    origins, names = request.origins[columns], None
    if request.when and PERIODS in request.regressors:
        rows = (request.regressors[PERIODS][origins - 1] + 1).astype(int).tolist()
        names = {row: request.when(row) for row in rows}.__getitem__
    return replace(request, origins=origins, when=names)


def share_dates(answer: Answer, request: Request) -> Forecast:
    """`answer` treats each origin alone, and gives VaR and ES and nothing else."""
    if (share := across_workers.get()) is None:
        return answer(request)
    size = max(len(request.origins) // _BLOCKS, _FEWEST)
    # Each block repeats the last date of the one before, so that an ES which comes and goes is noticed.
    starts = range(0, len(request.origins), size)
    parts = share(answer, (_block(request, slice(max(at - 1, 0), at + size)) for at in starts))
    figures = [
        np.array((part.var, part.es))[:, :, min(at, 1) :] for at, part in zip(starts, parts, strict=True)
    ]
    var, es = np.concatenate(figures, axis=2)
    return Forecast(var, es)
