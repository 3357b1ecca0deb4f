"""A combination of methods that no single member can ruin."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from varcli.arrays import Floats, Ints
from varcli.errors import CannotRun
from varcli.models.base import DataNeeds, DirectRule, Forecast, Method, Request
from varcli.models.books.book import Book
from varcli.models.books.parts import Parts
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.position_risk import PositionRisk
from varcli.models.driver.components import Components
from varcli.models.driver.run import Prediction
from varcli.models.notes import Notes, attributed, dated_note
from varcli.models.spec import AnyMethod, describe
from varcli.notices import Notice
from varcli.schema import Many

DEFAULT_MEMBERS = (
    "fhs",
    "garch:model=gjr:dist=t",
    "garch:model=gjr:dist=evt",
    "garch:model=egarch:dist=t:refit_every=10",
)


class Ensemble(Method):
    """The median of other methods, which no single bad fit can ruin.

    On each date and at each level, VaR = median of the members' VaR, and ES = median of their ES.
    A median or a mean rises with each member, so ES >= VaR and VaR rises with confidence, as theirs do.
    """

    name = "ensemble"

    members: Many[AnyMethod] = Field(
        DEFAULT_MEMBERS,
        validate_default=True,
        description="the methods combined; three or more outvote a bad one",
    )
    combine: Literal["median", "mean"] = Field("median", description="one bad member can ruin a mean")

    @field_validator("members")
    @classmethod
    def _several(cls, members: tuple[Method, ...]) -> tuple[Method, ...]:
        if len(members) < 2:
            raise ValueError("an ensemble needs at least two members, as in ensemble:members=fhs+ewma+garch")
        return members

    def first_origin(self, window: int) -> int:
        return max(member.first_origin(window) for member in self.members)

    def data_needs(self) -> DataNeeds:
        needs = [member.data_needs() for member in self.members]
        return DataNeeds(
            columns=tuple(dict.fromkeys(column for one in needs for column in one.columns)),
            intraday=any(one.intraday for one in needs),
            history="record" if any(one.history == "record" for one in needs) else "window",
        )

    def direct_rule(self) -> DirectRule:
        return None

    def level_note(self, tail: float, window: int) -> str:
        warned: dict[str, list[str]] = {}
        for member in self.members:
            if words := member.level_note(tail, window):
                warned.setdefault(words, []).append(describe(member))
        return "; ".join(f"{' and '.join(names)}: {words}" for words, names in warned.items())

    def forecast_distribution(self, request: Request) -> Distribution:
        """Each member reaches the horizon, and treats a portfolio, in its own way."""
        predictions: list[Distribution] = []
        for member in self.members:
            with _blamed(member):
                predictions.append(Prediction(member, request, bound=False))
        return _Combined(self, request, predictions)

    def book_distribution(self, request: Request, book: Book) -> Distribution:
        return self.forecast_distribution(request)

    def combined(self, figures: Floats) -> Floats:
        """The members' figures, along the first axis, as one."""
        return np.asarray(np.median(figures, axis=0) if self.combine == "median" else figures.mean(axis=0))


@contextlib.contextmanager
def _blamed(member: Method) -> Iterator[None]:
    try:
        yield
    except CannotRun as error:
        raise CannotRun(f"ensemble member {describe(member)}: {error.message}", error.fix) from error


class _Combined(Distribution):
    def __init__(self, ensemble: Ensemble, request: Request, predictions: list[Distribution]) -> None:
        self.ensemble, self.request, self.predictions = ensemble, request, predictions
        self.horizon = request.horizon

    def has_cdf(self) -> bool:
        return all(prediction.has_cdf() for prediction in self.predictions)

    def at(self, columns: Ints) -> Distribution:
        return _Combined(
            self.ensemble, self.request.at(columns), [one.at(columns) for one in self.predictions]
        )

    def forecast(self, tails: Floats) -> Forecast:
        figures, fallback = [], np.zeros(len(self.request.origins), dtype=bool)
        parameters: dict[str, Floats] = {}
        said: dict[Notice | str, list[str]] = {}
        for number, (member, prediction) in enumerate(
            zip(self.ensemble.members, self.predictions, strict=True), 1
        ):
            with _blamed(member):
                forecast = prediction.forecast(tails)
            figures.append((forecast.var, forecast.es))
            if forecast.fallback is not None:
                fallback |= forecast.fallback
            parameters |= {f"{member.name}{number}_{key}": x for key, x in forecast.parameters.items()}
            for remark in forecast.notes:
                said.setdefault(remark, []).append(describe(member))
        var, es = self.ensemble.combined(np.array(figures))
        notes: Notes = tuple(attributed(" and ".join(names), remark) for remark, names in said.items())
        words = "the combined ES is infinite on {dates}"
        notes += dated_note(np.isinf(es).any(axis=0), "infinite_es", words, "warning")
        return Forecast(var, es, fallback=fallback, parameters=parameters, notes=notes)

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        tails, members = np.union1d(self.request.tails, [tail]), []
        for member, prediction in zip(self.ensemble.members, self.predictions, strict=True):
            with _blamed(member):
                members.append(Components(prediction, column, parts, tails, int(tails.searchsorted(tail))))
        return _CombinedRisk(self.ensemble, members)


class _CombinedRisk(PositionRisk):
    """A median jumps between members as a size changes, so the members are split, and not the ensemble."""

    def __init__(self, ensemble: Ensemble, members: list[Components]) -> None:
        self.ensemble, self.members = ensemble, members

    def var(self, sizes: Floats) -> float:
        return float(self.ensemble.combined(np.array([member.var(sizes) for member in self.members])))

    def gradients(self, sizes: Floats) -> Floats:
        """The mean derivative of the members that make up VaR, and that of those that make up ES."""
        count, found = len(self.members), []
        middle = slice((count - 1) // 2, count // 2 + 1) if self.ensemble.combine == "median" else slice(None)
        for row, figures in enumerate(np.transpose([(one.var(sizes), one.total[1]) for one in self.members])):
            chosen = np.argsort(figures, kind="stable")[middle]
            found.append(np.mean([self.members[index].marginal(sizes)[row] for index in chosen], axis=0))
        return np.array(found)

    def alone_and_closed(self, sizes: Floats) -> Floats:
        return self.ensemble.combined(np.array([member.alone_and_closed(sizes) for member in self.members]))
