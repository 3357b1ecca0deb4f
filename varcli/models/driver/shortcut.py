"""A costly method's distribution behind the request's `shortcut`, which may know its figures already."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.models.base import Forecast, Method, Request, Runner
from varcli.models.books.book import Book
from varcli.models.books.parts import Parts
from varcli.models.distributions.base import Distribution, Joined
from varcli.models.distributions.position_risk import PositionRisk


def is_costly(method: Method, book: Book | None) -> bool:
    """True if its forecasts are worth keeping for `--reuse`. None may depend on the other origins asked.

    One that combines other methods, or its own record, leaves that to its parts. A user's class sees all
    origins at once, so nothing shows that it treats each alone.
    """
    if method.inner_methods() or method.data_needs().history == "record":
        return False
    return method.workload != "light" or (
        book is not None and len(book.state) > 1 and not method.user_defined
    )


class Fits:
    """The distributions made so far for one method on one subject, so that no origin is fitted twice."""

    def __init__(self, method: Method, runner: Runner) -> None:
        self.method, self.runner = method, runner
        self.made: list[tuple[Ints, Distribution]] = []

    def covering(self, request: Request) -> Distribution:
        pieces: list[Distribution] = []
        owners = np.full(len(request.origins), -1)
        for origins, distribution in list(self.made):
            if (found := (owners < 0) & np.isin(request.origins, origins)).any():
                owners[found] = len(pieces)
                whole = np.count_nonzero(found) == len(origins)
                columns = origins.searchsorted(request.origins[found])
                pieces.append(distribution if whole else distribution.at(columns))
        if (new := owners < 0).any():
            owners[new] = len(pieces)
            pieces.append(
                self.runner(self.method, replace(request, origins=request.origins[new], shortcut=None))
            )
            self.made.append((request.origins[new], pieces[-1]))
        return pieces[0] if len(pieces) == 1 else Joined(pieces, owners)


class Shortcut(Distribution):
    """Only the origins whose figures the shortcut lacks are fitted."""

    def __init__(self, fits: Fits, request: Request) -> None:
        self.fits, self.request, self.horizon = fits, request, request.horizon

    def forecast(self, tails: Floats) -> Forecast:
        assert self.request.shortcut is not None
        return self.request.shortcut(
            lambda _, asked: self.fits.covering(asked).forecast(tails),
            self.fits.method,
            replace(self.request, tails=tails),
        )

    def has_cdf(self) -> bool:
        # Any origin can tell.
        return (
            self.fits.made[0][1] if self.fits.made else self.fits.covering(self.request.at([0]))
        ).has_cdf()

    def cdf(self, outcomes: Floats) -> Floats:
        return self.fits.covering(self.request).cdf(outcomes)

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        return self.fits.covering(self.request.at([column])).by_position(0, parts, tail)

    def at(self, columns: Ints) -> Distribution:
        return Shortcut(self.fits, self.request.at(columns))
