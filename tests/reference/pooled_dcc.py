"""The formula of docs/pooled_dcc.md with its matrices written out. On one series it is `pooled`."""

import math

import numpy as np

from tests.reference import pooled
from tests.reference.pooled import TOLERANCE as TOLERANCE
from tests.reference.pooled import reference as reference
from tests.reference.pooled import reference_expanding as reference_expanding

CASES = [{}]


def decaying(count, half_life):
    weights = 0.5 ** (np.arange(count)[::-1] / half_life)
    return weights / weights.sum()


def diversification(past, weights, u):
    moments = past.T @ np.diag(weights) @ past
    sizes = np.sqrt(np.diag(moments))
    return math.sqrt(u @ (moments / np.outer(sizes, sizes)) @ u) / abs(u).sum()


class Joint:
    """`bars` has each asset's true range and middle, or is empty."""

    def __init__(self, moves, window, bars=()):
        self.moves, self.span = moves, min(window, 250)
        rows, sides = range(1, len(moves) + 1), []
        for side in (1, -1):
            spreads = [(size, side * middle) for size, middle in bars] or [()] * moves.shape[1]
            formulas = [
                pooled.Formula(side * r, window, *bar) for r, bar in zip(moves.T, spreads, strict=True)
            ]
            sides.append([[formula.anchors(t, side) for formula in formulas] for t in rows])
        # By origin - 1, asset and level.
        self.long, self.short = np.array(sides)
        self.scale = (self.long + self.short)[:, :, 0] / 2
        self.shocks = np.array([np.clip(r / self.scale[max(u - 1, 9)], -3, 3) for u, r in enumerate(moves)])

    def anchors(self, t, exposures):
        rows = slice(t - self.span, t)
        past, fast = self.moves[rows], decaying(self.span, 3)
        weights = 0.25 * fast + 0.75 * decaying(self.span, 250)
        u = exposures * np.sqrt(weights @ past**2)
        plain = diversification(past, weights, u)
        filtered = diversification(self.shocks[rows], weights, exposures * self.scale[t - 1])
        share = ((plain**-2 + filtered**-2) / 2) ** -0.5
        direction, pnl = u.sum() / abs(u).sum(), past @ exposures
        fall = -(fast @ pnl) / math.sqrt(weights @ pnl**2)
        own = (1 + direction) / 2 * self.long[t - 1] + (1 - direction) / 2 * self.short[t - 1]
        return abs(exposures) @ own * share * math.exp(0.5 * direction * fall * (1 - share))

    def figures(self, exposures, outcomes, first, t, tail):
        """VaR and ES at origin t, for `exposures` by origin."""
        anchors = [self.anchors(origin, exposures[origin]) for origin in range(first, t + 1)]
        return pooled.through(*pooled.steered(anchors, outcomes[first:t]), tail)
