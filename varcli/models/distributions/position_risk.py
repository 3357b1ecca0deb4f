"""A book's risk at one origin and level, as a function of the sizes of its K parts.

Where VaR is proportional to the sizes, size x derivative adds up to it (Euler).
"""

from __future__ import annotations

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from varcli.arrays import Floats
from varcli.errors import CannotRun
from varcli.models.notes import Notes
from varcli.models.tails.empirical import Interpolation, positions

MOST_BUMPS = 256  # parts that are bumped in one batch
STEP = 1e-4  # of the book's P&L, by which a part is bumped
JUMP = 0.5  # a gap between the two one-sided slopes, in units of the whole book's, that is no mere kink
Ask: TypeAlias = Callable[[Floats, Floats], Floats]


class PositionRisk(ABC):
    notes: Notes = ()

    @abstractmethod
    def var(self, sizes: Floats) -> float: ...

    @abstractmethod
    def gradients(self, sizes: Floats) -> Floats:
        """(2, K) the derivatives of VaR and of ES."""

    @abstractmethod
    def alone_and_closed(self, sizes: Floats) -> Floats:
        """(2, K) the VaR of each part alone, and of all the others."""

    def over(self, horizon: int) -> PositionRisk:
        """One period's risk, scaled by the square root of the horizon."""
        return self if horizon == 1 else Affine(self, math.sqrt(horizon))


class Affine(PositionRisk):
    """Another risk times a factor, less a sure gain of `gains`, (K,), for each unit held."""

    def __init__(self, inner: PositionRisk, factor: float = 1.0, gains: Floats | float = 0.0) -> None:
        self.inner, self.factor, self.gains, self.notes = inner, factor, gains, inner.notes

    def var(self, sizes: Floats) -> float:
        return self.factor * self.inner.var(sizes) - float((sizes * self.gains).sum())

    def gradients(self, sizes: Floats) -> Floats:
        return self.factor * self.inner.gradients(sizes) - self.gains

    def alone_and_closed(self, sizes: Floats) -> Floats:
        own = sizes * self.gains
        return self.factor * self.inner.alone_and_closed(sizes) - np.array([own, own.sum() - own])


class Elliptical(PositionRisk):
    """VaR = q sqrt(s'Cs) - s'm, and ES likewise. `units` are the VaR and ES of a standardised return."""

    def __init__(self, matrix: Floats, mean: Floats, units: Floats) -> None:
        self.matrix, self.mean, self.units = matrix, mean, units

    def _var(self, mean: Floats, variance: Floats) -> Floats:
        return np.asarray(self.units[0] * np.sqrt(np.maximum(variance, 0.0)) - mean)

    def var(self, sizes: Floats) -> float:
        return float(self._var(np.array([sizes @ self.mean]), np.array([sizes @ self.matrix @ sizes]))[0])

    def gradients(self, sizes: Floats) -> Floats:
        cross = self.matrix @ sizes
        variance = float(sizes @ cross)
        slope = cross / math.sqrt(variance) if variance > 0 else np.zeros_like(cross)
        return np.outer(self.units, slope) - self.mean

    def alone_and_closed(self, sizes: Floats) -> Floats:
        cross, own, gain = self.matrix @ sizes, sizes**2 * np.diag(self.matrix), sizes * self.mean
        others = sizes @ cross - 2 * sizes * cross + own if len(sizes) > 1 else np.zeros(1)
        return np.array([self._var(gain, own), self._var(gain.sum() - gain, others)])

    def over(self, horizon: int) -> PositionRisk:
        return Elliptical(horizon * self.matrix, horizon * self.mean, self.units)


class Scenarios(PositionRisk):
    """The empirical VaR and ES of `pnl`, (m, K): the P&L of one unit of each part in m scenarios."""

    def __init__(
        self, pnl: Floats, tail: float, interpolation: Interpolation = "linear", simulated: bool = False
    ) -> None:
        self.pnl, self.simulated = pnl, simulated
        below, weight, mass = positions(np.array([tail]), np.array([len(pnl)]), interpolation)
        self.below, self.weight, self.mass = int(below.item()), weight.item(), mass.item()
        self.above = min(self.below + 1, len(pnl) - 1)

    def _vars(self, outcomes: Floats) -> Floats:
        """(K,) from (K, m)."""
        low, high = np.sort(outcomes, axis=1)[:, [self.below, self.above]].T
        return np.asarray(0.0 - (low + self.weight * (high - low)))

    def var(self, sizes: Floats) -> float:
        return float(self._vars((self.pnl @ sizes)[None])[0])

    def gradients(self, sizes: Floats) -> Floats:
        pnl, below, above, mass = self.pnl, self.below, self.above, self.mass
        totals = pnl @ sizes
        order = np.argsort(totals, kind="stable")
        at_var = pnl[order[below]] + self.weight * (pnl[order[above]] - pnl[order[below]])
        band = order[below // 2 : above + below // 2 + 1]
        if self.simulated and np.ptp(totals[band]) > 0:
            # One simulated path is noise. A line through its neighbours estimates the same derivative.
            centred = totals[band] - totals[band].mean()
            slope = centred @ pnl[band] / (centred @ centred)
            at_var = pnl[band].mean(axis=0) + slope * (at_var @ sizes - totals[band].mean())
        whole = int(mass)
        beyond = (pnl[order[:whole]].sum(axis=0) + (mass - whole) * pnl[order[whole]]) / mass
        return np.array([0.0 - at_var, 0.0 - (beyond if beyond @ sizes < at_var @ sizes else at_var)])

    def alone_and_closed(self, sizes: Floats) -> Floats:
        own = np.ascontiguousarray((self.pnl * sizes).T)
        return np.array([self._vars(own), self._vars(own.sum(axis=0) - own)])


class Repriced(PositionRisk):
    """For a method without a formula: it is asked again about the book at other sizes.

    `pnl`, (n, K), is the past P&L of one unit of each part. `ask(returns, sizes)` gives VaR and ES, (2,).
    `smoothed` does the same for the derivatives, where those of `ask` would be noisy.
    """

    def __init__(self, pnl: Floats, ask: Ask, notes: Notes = (), smoothed: Ask | None = None) -> None:
        self.by_part, self.notes = np.ascontiguousarray(pnl.T), notes
        self.ask, self.smoothed = ask, smoothed or ask

    def _var(self, returns: Floats, sizes: Floats) -> float:
        return float(self.ask(returns, sizes)[0]) if returns.any() else 0.0

    def var(self, sizes: Floats) -> float:
        return self._var(sizes @ self.by_part, sizes)

    def _bumped(self, returns: Floats, sizes: Floats) -> Floats:
        """(2, M) the figures of M books, from their (M, n) returns and (M, K) sizes."""
        return np.column_stack(list(map(self.smoothed, returns, sizes)))

    def gradients(self, sizes: Floats) -> Floats:
        """Central differences. Each bump moves the book's P&L equally far, whatever the part's unit."""
        total, norms = sizes @ self.by_part, np.linalg.norm(self.by_part, axis=1)
        found = np.zeros((2, len(sizes)))
        if not total.any():
            return found
        base, steps = (
            self._bumped(total[None], sizes[None]),
            STEP * np.linalg.norm(total) / np.where(norms, norms, 1),
        )
        moving = np.flatnonzero(norms)
        for parts in np.array_split(moving, -(-len(moving) // MOST_BUMPS)):
            step = np.where(np.arange(len(sizes)) == parts[:, None], steps, 0.0)
            moved = steps[parts, None] * self.by_part[parts]
            up, down = self._bumped(total + moved, sizes + step), self._bumped(total - moved, sizes - step)
            with np.errstate(invalid="ignore"):  # an infinite ES has no derivative
                rise, fall = up - base, base - down
            # A fit can jump to another optimum on one side. The other side then gives the slope.
            jumped = np.abs(rise - fall) > JUMP * STEP * np.abs(base)
            steadier = np.where(np.abs(rise) < np.abs(fall), rise, fall)
            found[:, parts] = np.where(jumped, steadier, (rise + fall) / 2) / steps[parts]
        return found

    def alone_and_closed(self, sizes: Floats) -> Floats:
        own = sizes[:, None] * self.by_part
        total, found = own.sum(axis=0), np.full((2, len(sizes)), np.nan)
        for part, returns in enumerate(own):
            alone = np.where(np.arange(len(sizes)) == part, sizes, 0.0)
            for row, (series, held) in enumerate(((returns, alone), (total - returns, sizes - alone))):
                with contextlib.suppress(CannotRun):  # a user's method may not cope with so small a book
                    found[row, part] = self._var(series, held)
        return found


class RepricedInBatches(Repriced):
    """For an `ask` that takes many books at once: (M, n) returns and (M, K) sizes give (2, M) figures."""

    def _var(self, returns: Floats, sizes: Floats) -> float:
        return float(self.ask(returns[None], sizes[None])[0, 0]) if returns.any() else 0.0

    def _bumped(self, returns: Floats, sizes: Floats) -> Floats:
        return self.ask(returns, sizes)
