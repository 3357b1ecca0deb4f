"""A book under `pooled_dcc`: its anchors at many origins, and its risk at one origin for any sizes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.books.book import Book
from varcli.models.books.parts import Parts
from varcli.models.books.past import SharedPeriods, chunks, exposures_at
from varcli.models.distributions.position_risk import PositionRisk, Repriced
from varcli.models.notes import dated_note
from varcli.models.pooled import MIN_WINDOW
from varcli.models.pooled.assets import AssetRisks
from varcli.models.pooled.distribution import TailThrough
from varcli.models.pooled.formula import Constants
from varcli.models.pooled.joint import JointRisk, period_weights
from varcli.models.pooled.paths import Outlook, book_outlook
from varcli.models.pooled.scenarios import joint_moves, scenario_tail
from varcli.models.pooled.terms import quotient
from varcli.models.request import Forecast, Request

SPAN = 250  # the most periods behind the correlations
STEP = 1e-6  # of VaR, by which an exposure is bumped

_STALE = "a holding's latest prices are stale on {dates}: a normal VaR on its whole window sets its floor"
_UNMEASURED = f"the holdings' VaRs are added up on {{dates}}: they share under {MIN_WINDOW} recent periods"


@dataclass
class JointBook:
    """Serves the origins up to the last of `request`, at its horizon."""

    constants: Constants
    request: Request
    book: Book
    bars: bool  # highs, lows and realized variance are read
    paths: bool  # the horizon is reached along volatility's path, and not by the square root

    @cached_property
    def assets(self) -> AssetRisks:
        return AssetRisks(self.constants, self.request, self.book, self.bars)

    @cached_property
    def periods(self) -> SharedPeriods:
        return SharedPeriods(self.book)

    @cached_property
    def exposures(self) -> Floats:
        """(n + 1, F) by origin."""
        return exposures_at(self.book, np.arange(self.request.origins[-1] + 1))

    @property
    def span(self) -> int:
        return min(self.request.window or SPAN, SPAN)

    def risk(self, origins: Ints, exposures: Floats, needed: Bools) -> JointRisk:
        return JointRisk(self.assets, origins, exposures, self.periods.before(origins, needed, self.span))

    def outlook(self, origins: Ints, exposures: Floats, needed: Bools) -> Outlook | None:
        if not self.paths:
            return None
        return book_outlook(replace(self.request, origins=origins), self.book, exposures, needed)

    def anchors(self, request: Request) -> Forecast:
        """The 99% and the 95% VaR of the first-order P&L over one period, before steering."""
        origins, needed = request.origins, self.book.needs(request.origins)
        var, unmeasured = np.empty((2, len(origins))), np.empty(len(origins), dtype=bool)
        for part in chunks(len(origins)):
            risk = self.risk(origins[part], self.exposures[origins[part]], needed[part])
            var[:, part], unmeasured[part] = risk.var, risk.unmeasured
        stale = np.asarray((self.assets.stale[origins] & needed).any(axis=1))
        notes = dated_note(stale, "stale_prices", _STALE) + dated_note(unmeasured, "stand_in", _UNMEASURED)
        return Forecast(var, var, fallback=stale | unmeasured, notes=notes)

    def stretches(self, var99: Floats, outlook: Outlook | None) -> Floats:
        """(T,) the square of what one period's moves are multiplied by, to reach the horizon."""
        horizon = self.request.horizon
        return outlook.growth(var99, horizon) ** 2 if outlook else np.full(len(var99), float(horizon))

    def scenarios(self, origin: int, exposures: Floats, needed: Bools, var: Floats, stretch: float) -> Floats:
        """(m, F) moves over the horizon. `var`, (2, 1), has the steered anchors of one period."""
        (shared,) = self.periods.before(np.array([origin]), needed[None], self.span)
        shared |= np.count_nonzero(shared) < MIN_WINDOW
        past = self.assets.shocks.window(origin, self.span)[shared] * self.assets.scale[origin]
        moves = joint_moves(past, period_weights(shared[None])[0, shared], exposures, var)
        return self.book.stretched(np.where(self.book.compounding, np.maximum(moves, -1.0), moves), stretch)

    def revalued(self, request: Request, var: Floats, stretches: Floats) -> Forecast:
        """VaR and ES from the book's P&L in each origin's scenarios."""
        figures, needed = (
            np.empty((2, len(request.tails), len(request.origins))),
            self.book.needs(request.origins),
        )
        for column, origin in enumerate(request.origins.tolist()):
            moves = self.scenarios(
                origin, self.exposures[origin], needed[column], var[:, [column]], stretches[column]
            )
            figures[:, :, column] = scenario_tail(self.book.revalue(origin, moves), request.tails)
        return Forecast(*figures)


class JointPositions(PositionRisk):
    """The risk of a book without options or bonds. `factors`, (2, 1), steer it, and are held still."""

    def __init__(self, joint: JointBook, origin: int, parts: Parts, tail: float, factors: Floats) -> None:
        self.joint, self.origin, self.parts, self.tails = joint, origin, parts, np.array([tail])
        self.units = parts.unit_exposures(joint.book.moves.shape[1])
        self.held = joint.book.needs(np.array([origin]))[0]
        self.steering = np.cumprod(factors, axis=0)

    def _cases(self, exposures: Floats, sizes: Floats) -> tuple[Ints, Floats, Bools]:
        """Each row of `exposures` as an origin of its own, on the periods of the book at these sizes."""
        needed = self.held | (sizes @ self.units != 0)
        return np.full(len(exposures), self.origin), exposures, np.tile(needed, (len(exposures), 1))

    def _figures(self, var: Floats, cases: tuple[Ints, Floats, Bools]) -> Floats:
        """(2, m) VaR and ES over the horizon, from the anchors of one period before steering."""
        var, horizon, outlook = self.steering * var, self.joint.request.horizon, self.joint.outlook(*cases)
        var = outlook.anchors(var, horizon) if outlook else np.sqrt(horizon) * var
        return np.asarray(var[0] * np.array(TailThrough(*var).tail(self.tails))[:, 0])

    def _vars(self, exposures: Floats, sizes: Floats) -> Floats:
        cases = self._cases(exposures, sizes)
        return np.asarray(self._figures(self.joint.risk(*cases).var, cases)[0])

    def var(self, sizes: Floats) -> float:
        return float(self._vars((sizes @ self.units)[None], sizes)[0])

    def gradients(self, sizes: Floats) -> Floats:
        """The anchors' derivatives are a formula. Differences carry them through the horizon and the tail."""
        exposures = sizes @ self.units
        risk = self.joint.risk(*self._cases(exposures[None], sizes))
        steps, slopes = (
            quotient(np.full(len(exposures), STEP * risk.var[0, 0]), risk.own[0, 0]),
            risk.gradient(),
        )
        up, down = (
            self._figures(risk.var + step * slopes, self._cases(exposures + np.diag(step), sizes))
            for step in (steps, -steps)
        )
        return np.asarray(quotient(up - down, 2 * steps) @ self.units.T)

    def alone_and_closed(self, sizes: Floats) -> Floats:
        own = sizes[:, None] * self.units
        return np.array([self._vars(own, sizes), self._vars(own.sum(axis=0) - own, sizes)])

    def revalued(self) -> PositionRisk:
        """The risk with options and bonds revalued in full, in scenarios that are made anew for each size."""
        joint, origin = self.joint, self.origin

        def ask(_: Floats, sizes: Floats) -> Floats:
            cases = self._cases((sizes @ self.units)[None], sizes)
            var = self.steering * joint.risk(*cases).var
            (stretch,) = joint.stretches(var[0], joint.outlook(*cases))
            moves = joint.scenarios(origin, cases[1][0], cases[2][0], var, stretch)
            return scenario_tail(self.parts.unit_pnl(moves) @ sizes, self.tails)[:, 0]

        return Repriced(self.parts.unit_pnl(joint.assets.moves.window(origin, joint.span)), ask)
