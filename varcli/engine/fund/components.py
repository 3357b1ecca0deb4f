"""What both explanations are asked: a portfolio under one method, level and horizon, cut into parts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from varcli.arrays import Ints, Row
from varcli.config.run import Candidate, RunConfig
from varcli.engine.requests import level_notes, predict, request_at
from varcli.engine.subject import Subject
from varcli.models.books.book import Book
from varcli.models.books.parts import Parts
from varcli.models.driver.components import Components
from varcli.models.notes import Notes
from varcli.portfolio.labels import Grouping
from varcli.portfolio.parts import by_group, with_currencies
from varcli.validation.track import Key
from varcli.words import short_amount


class ComponentVar(NamedTuple):
    """VaR at one origin, and its components."""

    var: float
    parts: dict[str, float]  # by the name of each part that is held
    notes: Notes


@dataclass(frozen=True)
class ExplainRequest:
    subject: Subject
    candidate: Candidate
    horizon: int
    config: RunConfig  # with one confidence level
    groups: Mapping[str, Grouping]  # as on `Portfolio`
    factor_names: Sequence[str]
    drifts: bool  # its weights are not rebalanced
    value: float | None  # the worth of its weights

    @property
    def key(self) -> Key:
        label, _, window, _ = self.candidate
        return Key(self.subject.series.name, label, window, self.config.confidence[0], self.horizon)

    @property
    def book(self) -> Book:
        assert self.subject.book is not None  # a portfolio without one has no VaR to explain
        return self.subject.book

    def parts(self, book: Book, origin: int) -> Parts:
        """As `decompose` cuts the book."""
        if self.config.by:
            return by_group(book, origin, self.groups, self.config.by)
        return with_currencies(book, origin, self.factor_names)

    def row(self, asset: str, figures: Mapping[str, float | None]) -> Row:
        """A part's row, with its figures in money too."""
        worth = 1.0 if self.subject.series.kind == "pnl" else self.value
        amounts = {
            f"{name}_amount": worth * cell for name, cell in figures.items() if worth and cell is not None
        }
        return self.key._asdict() | {"asset": asset, "kind": self.subject.series.kind, **figures, **amounts}

    def amount(self, figure: float, sign: str = "") -> str:
        """A figure for a sentence: in money, if the portfolio has a worth."""
        if self.value and self.subject.series.kind != "pnl":
            return short_amount(self.value * figure, "pnl", sign)
        return short_amount(figure, self.subject.series.kind, sign)


class VarPath:
    """The VaR of a request's subject at origins that have one. Its components are worked out on demand."""

    def __init__(self, asked: ExplainRequest, origins: Ints) -> None:
        self.asked = asked
        self._request = request_at(asked.subject, asked.candidate, origins, asked.horizon, asked.config)
        self._prediction, self._forecast = predict(asked.candidate, self._request)
        self.var = self._forecast.var[0]

    def components(self, column: int) -> ComponentVar:
        """Raises CannotRun for a method that cannot be split."""
        asked, request, var = self.asked, self._request.at([column]), float(self.var[column])
        parts = asked.parts(asked.book.ahead(asked.horizon), int(request.origins[0]))
        notes = level_notes(asked.candidate, request, self._forecast.at(slice(column, column + 1)), 0)
        if not parts.sizes.any():
            return ComponentVar(var, {}, notes)
        risk = Components(self._prediction, column, parts, request.tails, 0)
        figures = zip(parts.names, parts.sizes, risk.marginal(parts.sizes)[0], strict=True)
        named = {name: float(size * marginal) + 0.0 for name, size, marginal in figures if size}
        return ComponentVar(var, named, notes + risk.scaling_note())
