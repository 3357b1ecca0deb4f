"""Table rows as the planner hands them to the drawing modules; unpickling them loads no matplotlib."""

from __future__ import annotations

from typing import NamedTuple


class Point(NamedTuple):
    """One backtest's hit ratio."""

    series: str
    rival: int  # the position of its method and window in the chart
    hit_ratio: float
    observations: int
    independent: bool  # the binomial band does not hold for overlapping outcomes


class Level(NamedTuple):
    """One method's forecast at one confidence level."""

    rival: str
    confidence: float
    var: float
    es: float


class BreachCause(NamedTuple):
    """One breach of a portfolio, and the part that lost most on it."""

    date: str
    loss: float
    var: float
    asset: str
    largest: float  # that part's loss
    cause: str
