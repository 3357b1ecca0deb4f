"""A portfolio as a subject, with what its risk is held against."""

from __future__ import annotations

from dataclasses import dataclass, field

from varcli.arrays import Floats
from varcli.data.dataset import Series
from varcli.engine.subject import Subject
from varcli.models.books.book import Book
from varcli.notices import Notice


@dataclass(frozen=True)
class Fund:
    nav: Floats | None  # (n + 1,) by origin, NaN before the first; None for weights that state none
    value: float | None  # the worth of weights
    holdings_date: str | None
    benchmark: tuple[Series, Book | None] | None
    notices: tuple[Notice, ...]  # for the rows that use its NAV or its benchmark


@dataclass(frozen=True)
class FundSubject(Subject):
    """A portfolio that can run. One that cannot is a plain `Subject`, whose series has a `problem`."""

    fund: Fund = field(kw_only=True)
