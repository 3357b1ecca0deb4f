"""A portfolio of the config as one more series, together with the book behind it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from varcli.arrays import Bools, Floats, Ints, ReturnKind
from varcli.config.portfolio import PortfolioConfig
from varcli.data.dataset import Dataset, Series, Source
from varcli.data.series.returns import when
from varcli.errors import CannotRun, InputError
from varcli.models.books.book import Book
from varcli.notices import Notice, merged, note, warning
from varcli.portfolio.align import Aligned, align
from varcli.portfolio.assemble import Positions
from varcli.portfolio.bars import book_bars
from varcli.portfolio.factors import Factor
from varcli.portfolio.labels import Grouping
from varcli.portfolio.sizes import drifted, sum_notes
from varcli.portfolio.timing import Dating, rows_at, undated, unused_rows


@dataclass(frozen=True)
class Portfolio:
    series: Series  # its realised returns; `problem` says why there are none
    book: Book | None = None
    notices: tuple[Notice, ...] = ()
    sources: tuple[Source, ...] = ()
    factors: tuple[Factor, ...] = ()  # behind the columns of `book.moves`
    groups: dict[str, Grouping] = field(default_factory=dict)
    valuation: tuple[Notice, ...] = ()  # the note on which prices its positions have now
    positions: Positions | None = None  # as they were understood
    dating: Dating | None = None

    @property
    def dataset(self) -> Dataset:
        """The data on the book's clock, which the rows of its `factors` follow."""
        assert self.positions is not None
        return self.positions.dataset


def build_portfolio(name: str, config: PortfolioConfig, dataset: Dataset) -> Portfolio:
    """A fault in the config is an error; one in the assets' data only skips this portfolio."""
    try:
        return _Builder(Positions(config, dataset)).portfolio(name)
    except CannotRun as error:
        return Portfolio(
            Series(name, "returns", "returns", dataset.dates[:0], np.empty(0), problem=error.one_line)
        )
    except InputError as error:
        raise InputError(f'portfolio "{name}": {error.message}', error.fix) from None


class _Builder:
    """Puts the positions on their dates."""

    def __init__(self, positions: Positions) -> None:
        self.positions, self.config, self.dataset = positions, positions.config, positions.dataset
        self.statement, self.targets, self.factors = positions.statement, positions.targets, positions.factors
        self.notices = positions.notices

    def _by_row(self, own: Ints) -> Floats:
        """(rows of the data, P) what is held over a period that begins there."""
        sizes = self.targets[np.maximum(rows_at(self.statement, self.dataset.dates), 0)]
        lost = {}
        for place, factor in enumerate(self.factors[index] for index in own):
            if factor.ruin is not None:
                if sizes[max(factor.ruin - 1, 0), place]:
                    lost[factor.name] = f"{factor.name} {when(self.dataset.dates[factor.ruin])}"
                sizes[factor.ruin :, place] = 0.0
        if lost:
            words = (
                "a total loss of {assets}, after which {then}"
                " (if 0 stands for no price, use --missing-values 0)"
            )
            then = "it is not held" if self.config.in_money else "any weight on it is cash"
            self.notices.append(warning("total_loss", words, assets=list(lost.values()), then=then))
        return sizes

    def portfolio(self, name: str) -> Portfolio:
        config, positions, own = self.config, self.positions, self.positions.own
        held = positions.held_factors(self._by_row(own))
        aligned, statement = align(self.factors, self.dataset, held), self.statement
        if statement.snapshot and rows_at(statement, aligned.starts)[-2] < 0:
            self.statement = positions.statement = statement = undated(statement, positions.size)
            self.notices.append(statement.notices[-1])
        rows = rows_at(statement, aligned.starts)
        self.notices += [
            *aligned.notices,
            *unused_rows(statement, positions.size, aligned.starts, self.dataset.config.end),
        ]

        holdings = self.targets[np.maximum(rows, 0)] * self._alive(own, aligned)
        moves, gaps = aligned.kept_moves()
        book = Book(
            positions.names,
            moves,
            holdings,
            int(np.count_nonzero(aligned.kept & (rows[:-1] < 0))),
            tuple(factor.role for factor in self.factors),
            positions.rates,
            gaps,
            funded=positions.funded,
        )
        kind: ReturnKind = "pnl"
        if config.in_money:
            book = positions.priced(self._kept(book, aligned), aligned, rows)
            returns = book.held_outcomes(np.arange(len(moves)), 1)
        else:
            book, returns, kind = self._weighted(book, aligned, rows, positions.ever)
        positions.state_rates(aligned)
        valuation = note(
            "valuation", "positions are valued at their prices {when}", when=when(aligned.starts[-1])
        )
        return Portfolio(
            Series(name, kind, kind, aligned.dates[aligned.kept], returns),
            replace(book, bars=book_bars(self.factors, self.dataset, aligned)),
            tuple(merged(self.notices)),
            statement.sources,
            tuple(self.factors),
            positions.groups,
            (valuation,) * config.in_money,
            positions,
            self._dating(aligned, int(rows[-1]), held[:, -1]),
        )

    def _dating(self, aligned: Aligned, row: int, held: Bools) -> Dating:
        statement, latest = self.statement, aligned.starts[-1]
        if self.dataset.config.frequency:
            now = (factor for factor, used in zip(self.factors, held, strict=True) if used and factor.column)
            latest = min((self.dataset.latest(factor.column) for factor in now), default=latest)
        holdings = statement.snapshot_date if statement.dates is None else statement.dates[row]
        return Dating(aligned.starts[aligned.kept_origins], latest, holdings, aligned.late)

    def _alive(self, own: Ints, aligned: Aligned) -> Bools:
        ruins = [self.factors[index].ruin for index in own]
        return aligned.rows[:, None] < np.array([np.inf if ruin is None else ruin for ruin in ruins])

    def _kept(self, book: Book, aligned: Aligned) -> Book:
        holdings = book.holdings[aligned.kept_origins] + 0.0
        fixed = self.statement.dates is None and (holdings == holdings[0]).all()
        return replace(book, holdings=holdings[:1].copy() if fixed else holdings)

    def _weighted(
        self, book: Book, aligned: Aligned, rows: Ints, ever: Sequence[bool]
    ) -> tuple[Book, Floats, ReturnKind]:
        config = self.config
        assets = [factor for factor, used in zip(self.factors, ever, strict=False) if used]
        money = [factor.name for factor in assets if factor.role == "change"]
        if money and len(money) < len(assets):
            raise InputError(
                f'"{money[0]}" is in money while other assets are returns.', "Set data.kind, or leave it out."
            )
        if money and (config.value is not None or config.rebalance == "never" or book.rates is not None):
            raise InputError("its assets are already in money.", "Remove value, rebalance and rates.")
        # Amounts of money are added up, so their weights need not come to 1.
        self.notices[:0] = [
            replace(one, level="fact") if money else one
            for one in sum_notes(self.statement, rows[aligned.kept_origins])
        ]
        if config.rebalance == "never":
            weights = drifted(book.holdings, rows, book.unit_pnl(0, aligned.moves), aligned.dates)
            if self.dataset.first_row and self.statement.dates is None:
                words = "the weights are those {first}, and have drifted since, before --start too"
                self.notices.append(note("drift_before_start", words, first=when(aligned.starts[0])))
            # Left alone, a long book makes much the same as one that is rebalanced; a short does not.
            shorts = np.logical_or.accumulate((weights < 0).any(axis=1))[aligned.kept_origins]
            book = replace(book, holdings=weights, holds=bool(shorts[-1]), turning_point=int(shorts.argmax()))
        book = self._kept(book, aligned)
        if len(book.holdings) == 1:
            returns = book.revalue(0, book.moves)
        else:
            returns = np.einsum("np,np->n", book.unit_pnl(0, book.moves), book.holdings[:-1])
        return book, returns, "pnl" if money else "returns"
