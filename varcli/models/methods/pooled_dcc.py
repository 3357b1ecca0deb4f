"""`pooled` for each asset of a book, joined by correlations that move."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.arrays import Floats
from varcli.models.base import Forecast, Request
from varcli.models.books.book import Book, stretched_note
from varcli.models.books.parts import Parts
from varcli.models.distributions.base import Distribution, OnDemand, WithPositions
from varcli.models.distributions.position_risk import PositionRisk
from varcli.models.methods.pooled import HorizonRule, Pooled
from varcli.models.notes import Notes
from varcli.models.pooled.joint_book import BookAnchors, JointBook, JointPositions
from varcli.models.pooled.paths import Outlook
from varcli.notices import note


class PooledDcc(Pooled):
    """`pooled` for each asset, joined by correlations that move; the recommended choice for a portfolio.

    `pooled.joint` has the formula for the 99% and the 95% VaR. They are steered by the book's own breaches
    and joined by one tail, as in `pooled`. Options and bonds are revalued in full, under `pooled.scenarios`.
    On one series it is `pooled`, with `horizon_rule: paths`.
    """

    name = "pooled_dcc"

    horizon_rule: HorizonRule = "paths"

    def book_distribution(self, request: Request, book: Book) -> Distribution:
        origins, one_period = request.origins, replace(request, horizon=1)
        known, paths = self._known(request, book), self.follows_paths(request)
        joint = JointBook(known, request, book.ahead(request.horizon), paths)

        def anchors(asked: Request) -> Forecast:
            if asked.shortcut and book.linear and len(book.state) > 1:
                return asked.shortcut(lambda _, new: known.forecast(new.origins), self, asked)
            return known.forecast(asked.origins)

        outcomes = request.returns
        if not book.linear:
            # Steering corrects the factors' moves, so it follows the P&L that the anchors describe.
            outcomes = (known.exposures[: origins[-1]] * book.moves[: origins[-1]]).sum(axis=1)
        plain, factors = self._steered(one_period, anchors, outcomes)
        outlook = joint.outlook(origins, known.exposures[origins], book.needs(origins))
        found = self._through(request if paths else one_period, plain, factors, outlook)
        if book.linear:
            found = found.over(request.horizon)
        else:
            found = self._revalued(joint, found, np.cumprod(factors, axis=0) * plain.var, outlook)

        def split(one: Request, parts: Parts, tail: float) -> PositionRisk:
            steering = factors[:, origins.searchsorted(one.origins)]
            risk = JointPositions(joint, int(one.origins[0]), parts, tail, steering)
            return risk if book.linear else risk.revalued()

        notes = (_inputs_note(joint) if self.inputs == "auto" else ()) + self._better_rule(request)
        return WithPositions(found, request, split).noted(notes)

    def _known(self, request: Request, book: Book) -> BookAnchors:
        """The book's anchors, which it keeps for later requests. One about early origins needs few rows."""
        count = min(2 * int(request.origins[-1]), len(book.moves))
        settings = count, request.window, self.inputs == "auto"
        if (key := (self.name, *settings)) not in book.memo:
            book.memo[key] = BookAnchors(self.constants, book, *settings)
        found: BookAnchors = book.memo[key]
        return found if found.book is book else found.for_holdings_of(book)

    def _revalued(
        self, joint: JointBook, linear: Distribution, var: Floats, outlook: Outlook | None
    ) -> Distribution:
        """The `linear` distribution's notes, with figures from scenarios around its one-period anchors."""
        request, stretches = joint.request, joint.stretches(var[0], outlook)

        def figures(_: object, asked: Request) -> Forecast:
            columns = request.origins.searchsorted(asked.origins)
            return joint.revalued(asked, var[:, columns], stretches[columns])

        def forecast(asked: Request) -> Forecast:
            found = asked.shortcut(figures, self, asked) if asked.shortcut else figures(self, asked)
            described = linear.at(request.origins.searchsorted(asked.origins)).forecast(asked.tails)
            return replace(described, var=found.var, es=found.es)

        notes: Notes = (note("revalued", "options and bonds are revalued in full under joint scenarios"),)
        notes += () if outlook else stretched_note(request.horizon)
        return OnDemand(request, forecast, request.horizon).noted(notes)


def _inputs_note(joint: JointBook) -> Notes:
    """Counts the factors of the last origin that had more than a close in its window."""
    book, origin = joint.book, joint.request.origins[-1:]
    held, rows = (
        np.flatnonzero(book.needs(origin)[0] & ~book.has_role("cash")),
        slice(max(origin[0] - joint.anchors.span, 0), origin[0]),
    )
    count = sum(
        any(np.isfinite(values[rows]).any() for values in book.intraday(one).values())
        for one in held.tolist()
    )
    words = "uses highs and lows, or realized variance, for {count} of {held:# risk factor}"
    return (note("inputs", words, count=count, held=len(held)),) * (count > 0)
