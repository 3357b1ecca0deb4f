"""Today's holdings at the latest prices, and the whole past of the factors that they depend on."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.config.portfolio import OptionPosition, parse_proxy
from varcli.data.dataset import Dataset
from varcli.data.names import loose
from varcli.data.series.returns import when
from varcli.errors import CannotRun
from varcli.models.books.book import Book
from varcli.notices import Notice, note
from varcli.portfolio.align import align
from varcli.portfolio.factors import (
    Factor,
    as_levels,
    first_row,
    quoted_factor,
    rate_factor,
    stand_in,
    with_beta,
)
from varcli.portfolio.positions import PricedBook

FIXED_VOLATILITY = "volatility"


class Past(NamedTuple):
    dates: Dates  # (n,) the end of each period
    moves: Floats  # (n, factors)
    notes: tuple[Notice, ...]


@dataclass(frozen=True)
class Today:
    book: Book
    factors: tuple[Factor, ...]  # (F,)
    used: Ints  # the factors that the holdings depend on
    dataset: Dataset
    stand_ins: Mapping[str, str]  # the proxy of each asset that has no prices at all

    @classmethod
    def of(
        cls, book: Book, factors: Sequence[Factor], dataset: Dataset, stand_ins: Mapping[str, str]
    ) -> Today:
        if isinstance(book, PricedBook):
            book, factors = _with_every_volatility(book, list(factors), len(dataset.dates))
        used = np.flatnonzero(book.needs(np.array([len(book.moves)]))[0])
        if not len(used):
            raise CannotRun("it holds nothing now.", "Use --end to look at an earlier date.")
        return cls(book, tuple(factors), used, dataset, stand_ins)

    @property
    def origin(self) -> int:
        return len(self.book.moves)

    @property
    def held(self) -> list[Factor]:
        return [self.factors[index] for index in self.used]

    def on_all_factors(self, moves: Floats) -> Floats:
        """(m, F) from moves whose first columns are those of the `held` factors."""
        full = np.zeros((len(moves), len(self.factors)))
        full[:, self.used] = moves[:, : len(self.used)]
        return full

    def proxy(self, factor: Factor, proxies: Mapping[str, str]) -> Factor | None:
        """The column that the user names for it, read as the factor itself is."""
        for name, text in proxies.items():
            if loose(name) in (loose(factor.name), loose(factor.column)):
                beta, column = parse_proxy(text, self.dataset.columns)
                found = with_beta(self._read_as(factor, name, column), beta)
                return found if beta == 1 else found._replace(name=text)
        return None

    def _read_as(self, factor: Factor, name: str, column: str) -> Factor:
        if factor.role == "rate":
            flipped = factor.inverse and loose(name) != loose(factor.name)
            return rate_factor(self.dataset, column, "1/" * flipped + column)
        if factor.role == "yield" or factor.role == "volatility":
            return quoted_factor(self.dataset, column, "auto", factor.role)
        return stand_in(self.dataset, column, factor)

    def past(self, proxies: Mapping[str, str], periods: int, others: Sequence[Factor] = ()) -> Past:
        """The moves of the `held` factors and then of `others`, on the dates that all of them share."""
        dates, factors, stood_in = self.dataset.dates, [], []
        for factor in (*self.held, *others):
            proxy, first = self.proxy(factor, proxies), first_row(factor)
            if proxy is not None and first_row(proxy) < first - 1:
                stood_in.append(f"{proxy.name} for {factor.name} before {dates[first]}")
                factor = _extended(factor, proxy)
            factors.append(factor)
        aligned = align(factors, self.dataset)
        newest = max(factors, key=first_row)
        fix = f"--proxy {newest.name}=COLUMN lets another stand in"
        late = first_row(newest) > self.dataset.first_row + self.dataset.max_gap
        if (found := int(aligned.kept.sum())) < periods:
            raise CannotRun(
                f"window {periods} needs {periods:,} returns, and the assets held share {found:,}.",
                f"Use a shorter window{f'; or, as {newest.name} starts last, {fix}' * late}.",
            )
        notes = [note("proxies", "proxies stand in: {assets}", assets=stood_in)] * bool(stood_in)
        if late:
            start = when(dates[first_row(newest)])
            words = "the history starts {start}, as {asset} has none before ({fix})"
            notes.append(note("short_history", words, start=start, asset=newest.name, fix=fix))
        notes += [notice for notice in aligned.notices if notice.kind != "lost_rows"]  # the book has its own
        return Past(aligned.dates[aligned.kept], aligned.moves[aligned.kept], tuple(notes))


def _extended(factor: Factor, proxy: Factor) -> Factor:
    """The factor, led up to by the proxy's moves."""
    factor, theirs = as_levels(factor), as_levels(proxy).values
    values, first = factor.values.copy(), first_row(factor)
    joint = int(np.flatnonzero(~np.isnan(theirs[: first + 1]))[-1])
    if factor.kind == "prices":
        values[:joint] = theirs[:joint] * (values[first] / theirs[joint])
    else:
        values[:joint] = theirs[:joint] + (values[first] - theirs[joint])
    return factor._replace(values=values)


def _with_every_volatility(book: PricedBook, factors: list[Factor], rows: int) -> tuple[Book, list[Factor]]:
    """A volatility that was given as a number becomes a constant factor, so that it can be shocked."""
    legs, known = dict(book.legs), len(factors)
    for place, leg in legs.items():
        if isinstance(leg.position, OptionPosition) and leg.volatility is None:
            fixed = leg.volatilities[-1]
            legs[place] = replace(leg, volatility=len(factors))
            factors.append(Factor(FIXED_VOLATILITY, "levels", np.full(rows, math.log(fixed)), "volatility"))
    if len(factors) == known:
        return book, factors
    levels = np.tile([factor.values[0] for factor in factors[known:]], (len(book.levels), 1))
    extended = replace(
        book,
        moves=np.pad(book.moves, ((0, 0), (0, len(factors) - known))),
        levels=np.hstack((book.levels, levels)),
        roles=tuple(factor.role for factor in factors),
        gaps=None,
        legs=legs,
    )
    return extended, factors
