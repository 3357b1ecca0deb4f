"""A book's 99% and 95% VaR from those of its assets, and their derivatives by exposure.

With exposures e, each asset's `pooled` VaR V, and size(x) = sqrt(0.25 E_3(x^2) + 0.75 E_250(x^2)):

    VaR = sum(|e| V) x D x exp(0.5 x direction x fall x (1 - D))

D is the share of the assets' VaRs that diversification leaves. It is measured twice, as sqrt(u'Ru) /
sum(|u|): with u = e V and the correlations R of the returns over their V, and with u = e size(r) and those of
the returns r themselves. 1 / D^2 is the mean of the two, so noise in the legs' V cannot inflate a tight
hedge.

The last factor raises correlations after the market has fallen: direction = sum(e size(r)) / sum(|e|
size(r)), and fall = E_3(-pnl) / size(pnl). That lies within 2 of zero, so VaR never exceeds sum(|e| V).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.books.past import PastMoves
from varcli.models.pooled import MIN_WINDOW
from varcli.models.pooled.assets import AssetRisks
from varcli.models.pooled.terms import quotient

FAST, SLOW = 3, 250  # half-lives
FAST_SHARE = 0.25
FALL = 0.5


def _decaying(shared: Bools, half_life: float) -> Floats:
    """(T, W) weights that add up to 1 over the shared periods."""
    weights = shared * 0.5 ** (np.arange(shared.shape[1])[::-1] / half_life)
    return quotient(weights, weights.sum(axis=1, keepdims=True))


def period_weights(shared: Bools) -> Floats:
    return FAST_SHARE * _decaying(shared, FAST) + (1 - FAST_SHARE) * _decaying(shared, SLOW)


class _Diversification(NamedTuple):
    """sqrt(u'Ru) / sum(|u|), where u = exposure x scale x size. That is the P&L's size over its parts'."""

    past: PastMoves
    scales: Floats  # (T, F) of the moves
    sizes: Floats  # (T, F) of the moves, once scaled
    pnl: Floats  # (T, W)
    net: Floats  # (T,) sqrt(u'Ru)
    gross: Floats  # (T,) sum(|u|)

    @property
    def share(self) -> Floats:
        """(T,) Without any move to judge by, nothing is diversified."""
        return np.where(self.gross > 0, quotient(self.net, self.gross), 1.0)


class JointRisk:
    """The formula at T origins, which may repeat. `exposures` is (T, F), and `shared` (T, W)."""

    def __init__(self, assets: AssetRisks, origins: Ints, exposures: Floats, shared: Bools) -> None:
        self.origins, self.exposures = origins, exposures
        # Too few periods to measure correlations on: with none, the assets' VaRs are added up.
        self.unmeasured: Bools = np.count_nonzero(shared, axis=1) < MIN_WINDOW
        shared = shared & ~self.unmeasured[:, None]
        self.fast, self.weights = _decaying(shared, FAST), period_weights(shared)

        self.plain = plain = self._diversification(assets.moves)
        self.filtered = self._diversification(assets.shocks, assets.scale[origins])
        a, b = plain.share, self.filtered.share
        self.share = quotient(np.sqrt(2) * a * b, np.hypot(a, b))
        self.direction = quotient((exposures * plain.sizes).sum(axis=1), plain.gross)
        self.fall = quotient(-(self.fast * plain.pnl).sum(axis=1), plain.net)
        self.kept = self.share * np.exp(FALL * self.direction * self.fall * (1 - self.share))

        self.long, self.short = assets.long[:, origins], assets.short[:, origins]  # (2, T, F) each
        self.own = self.short + (1 + self.direction[:, None]) / 2 * (self.long - self.short)
        self.var: Floats = self.kept * (np.abs(exposures) * self.own).sum(axis=2)  # (2, T)

    def _diversification(self, past: PastMoves, today: Floats | None = None) -> _Diversification:
        """With the moves rescaled to the sizes `today`, if those are given."""
        sizes = past.sizes(self.origins, self.weights)
        scales = np.ones_like(sizes) if today is None else quotient(today, sizes)
        pnl, sizes = past.pnl(self.origins, self.exposures * scales, self.weights.shape[1]), scales * sizes
        net = np.sqrt((self.weights * pnl * pnl).sum(axis=1))
        return _Diversification(past, scales, sizes, pnl, net, (np.abs(self.exposures) * sizes).sum(axis=1))

    def gradient(self) -> Floats:
        """(2, F) the derivatives of `var` by exposure, at the first origin."""
        signs, span = np.sign(self.exposures[0]), self.weights.shape[1]

        def per_net(part: _Diversification, weights: Floats) -> Floats:
            """(F,) the derivatives of sum(weights x pnl), over the P&L's size."""
            moves = part.past.window(int(self.origins[0]), span)
            return quotient(part.scales[0] * np.einsum("w,wf->f", weights, moves), part.net[:1])

        # A name that begins with d_ is a derivative by exposure, and one with dlog_ that of a logarithm.
        parts = self.plain, self.filtered
        dlog_net = [per_net(part, quotient(self.weights[0] * part.pnl[0], part.net[:1])) for part in parts]
        in_gross = [quotient(part.sizes[0], part.gross[:1]) for part in parts]
        dlog_a, dlog_b = (net - signs * gross for net, gross in zip(dlog_net, in_gross, strict=True))
        a, b = self.plain.share[:1] ** 2, self.filtered.share[:1] ** 2
        dlog_share = quotient(b * dlog_a + a * dlog_b, a + b)

        share, direction, fall = self.share[0], self.direction[0], self.fall[0]
        d_direction = in_gross[0] * (1 - direction * signs)
        d_fall = -per_net(self.plain, self.fast[0]) - fall * dlog_net[0]
        dlog_kept = dlog_share * (1 - FALL * direction * fall * share)
        dlog_kept += FALL * (1 - share) * (fall * d_direction + direction * d_fall)

        lean = ((self.long - self.short)[:, 0] * np.abs(self.exposures[0])).sum(axis=1, keepdims=True) / 2
        d_sum = signs * self.own[:, 0] + lean * d_direction
        return np.asarray(self.kept[0] * d_sum + self.var[:, :1] * dlog_kept)
