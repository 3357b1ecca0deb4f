"""Joint scenarios under which `pooled_dcc` revalues a book of options or bonds in full.

The book's first-order P&L runs through the quantiles of its own forecast, and each factor follows by its
regression on that P&L. To this is added what the regression leaves of a past period's moves, rescaled to
today's volatilities. So no random number is drawn, and a book without curvature gets the formula's figures.
"""

from __future__ import annotations

import functools

import numpy as np

from varcli.arrays import Floats
from varcli.models.pooled.distribution import TailThrough
from varcli.models.pooled.terms import quotient
from varcli.startup import special

CELLS = 1_000  # of the first-order P&L, of equal width in its normal score
FARTHEST = 4.5  # the normal score at which the outermost cells would end


@functools.cache
def _cells() -> tuple[Floats, Floats]:
    """(CELLS,) probabilities, and (2, CELLS) the mean P&L under the normal and the t, per unit of 99% VaR."""
    edges = special.ndtr(np.linspace(-FARTHEST, 0, CELLS // 2 + 1)[1:])
    _, es = TailThrough(np.ones(2), np.array([1.0, 0.0])).tail(edges)
    chances = np.diff(edges, prepend=0.0)
    losses = np.diff(edges * es.T, prepend=0.0) / chances
    return np.concatenate((chances, chances[::-1])), np.hstack((-losses, losses[:, ::-1]))


def joint_moves(past: Floats, weights: Floats, exposures: Floats, anchors: Floats) -> Floats:
    """(CELLS, F) from the rescaled `past`, (m, F), whose periods have these `weights` in the regression.

    `anchors`, (2, 1), are the 99% and the 95% VaR of the first-order P&L.
    """
    (thin, heavy), t_share = _cells()[1], TailThrough(*anchors).t_share
    pnl = np.einsum("mf,f->m", past, exposures)
    betas = quotient(np.einsum("m,mf->f", weights * pnl, past), np.sum(weights * pnl * pnl, keepdims=True))
    rows = np.arange(CELLS) % len(past)
    wanted = anchors[0] * ((1 - t_share) * thin + t_share * heavy)
    return np.asarray(past[rows] + np.outer(wanted - pnl[rows], betas))


def scenario_tail(pnl: Floats, tails: Floats) -> Floats:
    """(2, L) VaR and ES of the scenarios' P&L. Each stands at the middle of its probability."""
    order = np.argsort(pnl, kind="stable")
    losses, chances = -pnl[order], _cells()[0][order]
    reached = np.cumsum(chances)
    var = np.interp(tails, reached - chances / 2, losses)
    es = np.interp(tails, np.append(0.0, reached), np.append(0.0, np.cumsum(chances * losses))) / tails
    return np.array([var, np.maximum(es, var)])
