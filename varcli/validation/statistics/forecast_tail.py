"""Reading a `TailGrid`: where each breach fell in its forecast, and what loss a probability stands for."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from varcli.arrays import Bools, Floats, Ints
from varcli.validation.statistics.losses import given_es
from varcli.validation.track import Track, Undefined

_DEEP = 3e-5  # a probability that no window of past returns reaches


class Scores(NamedTuple):
    """The normal score of each breach's probability integral transform (PIT)."""

    z: Floats
    # True for a loss below the grid. Its PIT is taken as 0, and `z` is only an upper bound.
    beyond: Bools

    @property
    def pits(self) -> Floats:
        return np.where(self.beyond, 0.0, ndtr(self.z))


class ForecastTail:
    """Each period's quantile function below VaR, piecewise linear in the normal score."""

    def __init__(self, track: Track) -> None:
        grid = track.grid
        if grid is None or len(grid.probabilities) < 2:
            raise Undefined("no forecast distribution")
        if not np.isfinite(grid.quantiles).all():
            raise Undefined("the forecast distribution is not finite")
        self.track, self.probabilities, self.quantiles = track, grid.probabilities, grid.quantiles
        self.nodes: Floats = ndtri(grid.probabilities)
        self.slopes: Floats = np.diff(grid.quantiles, axis=0) / np.diff(self.nodes)[:, None]

    def need_open_end(self) -> None:
        """Raises Undefined if the forecast has a worst possible loss.

        An empirical forecast calls a loss beyond its window's worst impossible, yet one comes about once
        a window. Tests that weigh the most extreme PITs would reject it for that alone.

        The tail has ended where it falls at under a tenth of the pace of a normal one with the same VaR.
        """
        node = max(int(self.probabilities.searchsorted(_DEEP)) - 1, 1)
        pace = (self.quantiles[node] - self.quantiles[0]) / (self.nodes[node] - self.nodes[0])
        if (pace * abs(self.nodes[-1]) < 0.1 * np.abs(self.track.var)).mean() > 0.25:
            raise Undefined("the forecast has a worst possible loss, as an empirical one does")

    def scores(self) -> Scores:
        days, nodes = self.track.breach_days, self.nodes
        returns, quantiles = self.track.returns[days], self.quantiles[:, days]
        below = (quantiles <= returns).sum(axis=0)
        segment = np.clip(below - 1, 0, len(nodes) - 2)
        slope = self.slopes[segment, days]
        overall = (quantiles[-1] - quantiles[0]) / (nodes[-1] - nodes[0])
        # Only a normal tail, a straight line here, can be followed past the grid. One that ends or flattens
        # would give an enormous score that the forecast never stated.
        normal = np.abs(slope - overall) < 1e-6 * overall
        beyond = (below == 0) & ~normal
        z = nodes[segment] + (returns - self.quantiles[segment, days]) / np.where(slope > 0, slope, np.inf)
        at_worst = nodes[(quantiles <= quantiles[0]).sum(axis=0) - 1]
        return Scores(np.where(beyond, at_worst, np.minimum(z, nodes[-1])), beyond)

    def mean_excess(self) -> Floats:
        """(T,) the grid's own ES less VaR: the sum over segments of slope x the integral of Phi, over a."""
        integral = self.nodes * self.probabilities + np.exp(-(self.nodes**2) / 2) / math.sqrt(2 * math.pi)
        integral[0] = 0.0  # the first segment runs on to minus infinity
        excess: Floats = (self.slopes * np.diff(integral)[:, None]).sum(axis=0) / self.probabilities[-1]
        return excess


class ExcessSampler:
    """Losses beyond VaR with the grid's shape, stretched so that their mean is exactly the stated ES.

    Unstretched, a grid that is coarse or an ES that is defined apart from the quantiles would move the
    null distribution, and the test would no longer be of the ES that was reported.
    """

    def __init__(self, tail: ForecastTail) -> None:
        gap, own = np.maximum(given_es(tail.track) - tail.track.var, 0), tail.mean_excess()
        stretch = gap / np.where(own > 0, own, np.inf)
        at_nodes = (tail.quantiles[-1] - tail.quantiles[:-1]) * stretch + np.where(own > 0, 0, gap)
        self._nodes = tail.nodes
        self._slopes = np.ascontiguousarray((tail.slopes * stretch).T)
        self._at_nodes = np.ascontiguousarray(at_nodes.T)

    def __call__(self, days: Ints, z: Floats) -> Floats:
        """The excess over VaR on `days` at normal scores `z`."""
        segment = self._nodes[1:-1].searchsorted(z)
        cell = days * self._slopes.shape[1] + segment
        excess: Floats = self._at_nodes.take(cell) - self._slopes.take(cell) * (z - self._nodes[segment])
        return excess
