"""A book under `pooled_dcc`: its anchors at many origins, and its risk at one origin for any sizes."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace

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


class BookAnchors:
    """The 99% and the 95% VaR of a book's first-order P&L over one period, before steering.

    Each origin up to `count` is worked out once, whatever levels, horizons and explanations then ask for it.
    """

    def __init__(self, constants: Constants, book: Book, count: int, window: int | None, bars: bool) -> None:
        self.book, self.span = book, min(window or SPAN, SPAN)
        self.assets, self.periods = AssetRisks(constants, book, count, window, bars), SharedPeriods(book)
        self.exposures = exposures_at(book, np.arange(count + 1))  # (count + 1, F)
        self._var, self._unmeasured = np.full((2, count + 1), np.nan), np.zeros(count + 1, dtype=bool)

    def for_holdings_of(self, book: Book) -> BookAnchors:
        """The anchors of a book on the same factors. They are known wherever it holds the same."""
        other, count = copy(self), len(self.exposures)
        other.book, other.exposures = book, exposures_at(book, np.arange(count))
        same = (book.holdings == self.book.holdings).all(axis=1)[:count]
        other._var, other._unmeasured = np.where(same, self._var, np.nan), self._unmeasured.copy()
        return other

    def risk(self, origins: Ints, exposures: Floats, needed: Bools) -> JointRisk:
        return JointRisk(self.assets, origins, exposures, self.periods.before(origins, needed, self.span))

    def forecast(self, origins: Ints) -> Forecast:
        new = origins[np.isnan(self._var[0, origins])]
        for some in (new[part] for part in chunks(len(new))):
            risk = self.risk(some, self.exposures[some], self.book.needs(some))
            self._unmeasured[some], self._var[:, some] = risk.unmeasured, risk.var
        var, unmeasured = self._var[:, origins], self._unmeasured[origins]
        stale = np.asarray((self.assets.stale[origins] & self.book.needs(origins)).any(axis=1))
        notes = dated_note(stale, "stale_prices", _STALE) + dated_note(unmeasured, "stand_in", _UNMEASURED)
        return Forecast(var, var, fallback=stale | unmeasured, notes=notes)


@dataclass
class JointBook:
    """A book over the horizon of a request."""

    anchors: BookAnchors
    request: Request
    book: Book  # revalued at the end of the horizon
    paths: bool  # the horizon is reached along volatility's path, and not by the square root

    def outlook(self, origins: Ints, exposures: Floats, needed: Bools) -> Outlook | None:
        if not self.paths:
            return None
        return book_outlook(replace(self.request, origins=origins), self.book, exposures, needed)

    def stretches(self, var99: Floats, outlook: Outlook | None) -> Floats:
        """(T,) the square of what one period's moves are multiplied by, to reach the horizon."""
        horizon = self.request.horizon
        return outlook.growth(var99, horizon) ** 2 if outlook else np.full(len(var99), float(horizon))

    def scenarios(self, origin: int, exposures: Floats, needed: Bools, var: Floats, stretch: float) -> Floats:
        """(m, F) moves over the horizon. `var`, (2, 1), has the steered anchors of one period."""
        assets, span = self.anchors.assets, self.anchors.span
        (shared,) = self.anchors.periods.before(np.array([origin]), needed[None], span)
        shared |= np.count_nonzero(shared) < MIN_WINDOW
        past = assets.shocks.window(origin, span)[shared] * assets.scale[origin]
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
                origin, self.anchors.exposures[origin], needed[column], var[:, [column]], stretches[column]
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
        return np.asarray(self._figures(self.joint.anchors.risk(*cases).var, cases)[0])

    def var(self, sizes: Floats) -> float:
        return float(self._vars((sizes @ self.units)[None], sizes)[0])

    def gradients(self, sizes: Floats) -> Floats:
        """The anchors' derivatives are a formula. Differences carry them through the horizon and the tail."""
        exposures = sizes @ self.units
        risk = self.joint.anchors.risk(*self._cases(exposures[None], sizes))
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
            var = self.steering * joint.anchors.risk(*cases).var
            (stretch,) = joint.stretches(var[0], joint.outlook(*cases))
            moves = joint.scenarios(origin, cases[1][0], cases[2][0], var, stretch)
            return scenario_tail(self.parts.unit_pnl(moves) @ sizes, self.tails)[:, 0]

        return Repriced(self.parts.unit_pnl(joint.book.moves[max(origin - SPAN, 0) : origin]), ask)
