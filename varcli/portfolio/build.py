"""A portfolio of the config as one more series, together with the book behind it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from varcli.arrays import Bools, Floats, Ints, ReturnKind
from varcli.config.data import DataConfig
from varcli.config.portfolio import AssetPosition, BondPosition, OptionPosition, PortfolioConfig, Position
from varcli.data.dataset import Dataset, Series, Source
from varcli.data.series.returns import when
from varcli.errors import CannotRun, InputError
from varcli.models.books.book import BASE_CURRENCY, Book
from varcli.notices import Notice, fact, note, warning
from varcli.portfolio.align import Aligned, align
from varcli.portfolio.factors import Factor, asset_factor, quoted_factor, rate_factor
from varcli.portfolio.labels import check_labels, currencies_of, groups_of
from varcli.portfolio.layouts import Size, Statement
from varcli.portfolio.positions import Leg, PricedBook, size_and_name
from varcli.portfolio.sizes import drifted, read_sizes, rows_at, sum_notes, timing_notes


@dataclass(frozen=True)
class Portfolio:
    series: Series  # its realised returns; `problem` says why there are none
    book: Book | None = None
    notices: tuple[Notice, ...] = ()
    sources: tuple[Source, ...] = ()
    factors: tuple[Factor, ...] = ()  # behind the columns of `book.moves`
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)  # each (P,)
    valuation: tuple[Notice, ...] = ()  # the note on which prices its positions have now


def build_portfolio(name: str, config: PortfolioConfig, dataset: Dataset, data: DataConfig) -> Portfolio:
    """A fault in the config is an error; one in the assets' data only skips this portfolio."""
    try:
        return _Builder(config, dataset, data).portfolio(name)
    except CannotRun as error:
        return Portfolio(
            Series(name, "returns", "returns", dataset.dates[:0], np.empty(0), problem=error.one_line)
        )
    except InputError as error:
        raise InputError(f'portfolio "{name}": {error.message}', error.fix) from None


def _column(position: Position) -> str:
    if isinstance(position, OptionPosition):
        return position.underlying
    return position.bond if isinstance(position, BondPosition) else position.asset


class _Builder:
    """The positions are the assets of the weights or holdings, and then those listed as `positions`."""

    def __init__(self, config: PortfolioConfig, dataset: Dataset, data: DataConfig) -> None:
        self.config, self.dataset = config, dataset
        self.size: Size = "quantity" if config.in_money else "weight"
        self.rates = {code: rate_factor(dataset, code, quote) for code, quote in config.rates.items()}
        self.statement, notices = self._statement(data)
        self.notices = [*self.statement.notices, *notices]
        self.factors: list[Factor] = []
        self.places: dict[tuple[str, str], int] = {}

        assets, extra = self.statement.assets, [size_and_name(position) for position in config.positions]
        self.listed: list[Position | None] = [*[None] * len(assets), *config.positions]
        self.names = (*assets, *(name for _, name in extra))
        if len(set(self.names)) < len(self.names):
            twice = max(self.names, key=self.names.count)
            raise InputError(f'two positions are both called "{twice}".', "Merge them, or give each a label.")
        self.columns = (*assets, *(dataset.resolve(_column(position)) for position in config.positions))
        self.uses: dict[str, list[Position | None]] = defaultdict(list)
        for column, position in zip(self.columns, self.listed, strict=True):
            self.uses[column].append(position)
        fixed = np.tile([size for size, _ in extra], (len(self.statement.sizes), 1))
        self.targets: Floats = np.hstack((self.statement.sizes, fixed))  # (rows of the statement, P)

    def _statement(self, data: DataConfig) -> tuple[Statement, list[Notice]]:
        config = self.config
        given = config.holdings if config.in_money else config.weights
        if given is None:
            return Statement((), np.empty((1, 0))), []
        if given == "equal" and not config.in_money:
            rates = {rate.column for rate in self.rates.values()}
            assets = (
                config.assets or [name for name in self.dataset.names if name not in rates] or list(rates)
            )
            if len(set(assets)) < len(assets):
                raise InputError(f'"{max(assets, key=assets.count)}" is given twice.', "Keep one of them.")
            given = dict.fromkeys(assets, 1 / len(assets))
        return read_sizes(given, self.size, self.dataset, data)

    def _add(self, factor: Factor) -> int:
        place = self.places.setdefault((factor.role, factor.name), len(self.factors))
        if place == len(self.factors):
            self.factors.append(factor)
        elif not np.array_equal(self.factors[place].values, factor.values, equal_nan=True):
            raise InputError(
                f'"{factor.name}" is given two different units.', "Use the same in every position."
            )
        return place

    def _quoted(self, column: str, position: OptionPosition | BondPosition) -> int:
        bond = isinstance(position, BondPosition)
        factor = quoted_factor(self.dataset, column, position.units, "yield" if bond else "volatility")
        if position.units == "auto" and not self.dataset.columns[factor.name].percent:
            unit = "percent" if factor.units == "percent" else "fractions"
            words = 'reads the {role} "{name}" as {unit}'
            self.notices.append(note("factor_units", words, role=factor.role, name=factor.name, unit=unit))
        return self._add(factor)

    def _asset(self, column: str) -> int:
        factor = asset_factor(self.dataset, column)
        if not self.config.in_money:
            return self._add(factor)
        uses = self.uses[column]
        by_value = [getattr(one, "value", None) is not None for one in uses]
        by_quantity = not any(by_value) and not any(isinstance(one, OptionPosition) for one in uses)
        fits = (
            ("prices", "levels") if by_quantity else ("prices", *("returns", "log_returns") * all(by_value))
        )
        if factor.kind not in fits:
            raise InputError(
                f'"{factor.name}" holds {factor.kind}, and this position needs its price.',
                "Supply prices; on returns, only weights and asset positions given by value work.",
            )
        if not (by_quantity and factor.kind == "prices" and (factor.values < 0).any()):
            return self._add(factor)
        factor = factor._replace(values=self.dataset.column(column), signed=True, ruin=None)
        place = self._add(factor)
        self._add(factor._replace(kind="levels", role="change"))
        return place

    def _link(self, currencies: Sequence[str], ever: Sequence[bool]) -> tuple[Ints, Ints, dict[int, Leg]]:
        """Each position's own factor and exchange rate, and the options and bonds."""
        own, rates, legs = np.arange(len(self.names)), np.full(len(self.names), BASE_CURRENCY), {}
        places = list(range(len(self.names)))
        for place in sorted(places, key=currencies.__getitem__) if self.config.in_money else places:
            position, column = self.listed[place], self.columns[place]
            if isinstance(position, BondPosition):
                own[place] = self._quoted(column, position)
                legs[place] = Leg(position, int(own[place]))
                continue
            volatility = None
            if isinstance(position, OptionPosition) and isinstance(position.volatility, str):
                volatility = self._quoted(position.volatility, position)
            try:
                own[place] = self._asset(column)
            except InputError:
                if ever[place]:
                    raise
                own[place] = self._add(
                    Factor(column, "prices", np.full(len(self.dataset.dates), np.nan), "return")
                )
            if isinstance(position, OptionPosition):
                legs[place] = Leg(position, int(own[place]), volatility, position.moneyness or 1.0)
        for place, currency in enumerate(currencies):
            if currency:
                rates[place] = self._add(self.rates[currency])
        return own, rates, legs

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
        config, dataset, statement = self.config, self.dataset, self.statement
        check_labels(config, self.names, self.columns, list(dataset.columns))
        reached = self.targets[: rows_at(statement, dataset.dates[-1:])[0] + 1]
        ever: list[bool] = np.asarray(reached.any(axis=0)).tolist()
        currencies, base, notes = currencies_of(config, statement.details, self.names, self.columns, ever)
        self.notices += notes
        own, rates, legs = self._link(currencies, ever)
        sizes = self._by_row(own)

        held = np.zeros((len(self.factors), len(dataset.dates)), dtype=bool)
        for place, holding in enumerate(np.ascontiguousarray(sizes.T != 0)):
            volatility = legs[place].volatility if place in legs else None
            second = own[place] + 1 if self.factors[own[place]].signed else None
            for factor in (own[place], second, volatility, rates[place]):
                if factor is not None and factor != BASE_CURRENCY:
                    held[factor] |= holding
        aligned = align(self.factors, dataset.dates, dataset.max_gap, held)
        rows = rows_at(statement, aligned.starts)
        self.notices += [*aligned.notices, *timing_notes(statement, self.size, aligned.starts)]

        holdings = self.targets[np.maximum(rows, 0)] * self._alive(own, aligned)
        moves, gaps = aligned.kept_moves()
        book = Book(
            self.names,
            moves,
            holdings,
            int(np.count_nonzero(aligned.kept & (rows[:-1] < 0))),
            tuple(factor.role for factor in self.factors),
            rates if any(currencies) else None,
            gaps,
        )
        kind: ReturnKind = "pnl"
        if config.in_money:
            book = self._priced(self._kept(book, aligned), aligned, own, legs)
            returns = book.held_outcomes(np.arange(len(moves)), 1)
        else:
            book, returns, kind = self._weighted(book, aligned, rows, ever)
        self._state_rates(aligned, base)
        valuation = note(
            "valuation", "positions are valued at their prices {when}", when=when(aligned.starts[-1])
        )
        return Portfolio(
            Series(name, kind, kind, aligned.dates[aligned.kept], returns),
            book,
            tuple(dict.fromkeys(self.notices)),
            statement.sources,
            tuple(self.factors),
            groups_of(config, statement.details, self.names, self.columns, [c or base for c in currencies]),
            (valuation,) * config.in_money,
        )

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
        config, assets = (
            self.config,
            [factor for factor, used in zip(self.factors, ever, strict=False) if used],
        )
        money = [factor.name for factor in assets if factor.role == "change"]
        if money and len(money) < len(assets):
            raise InputError(
                f'"{money[0]}" is in money while other assets are returns.', "Set data.kind, or leave it out."
            )
        if money and (config.value is not None or config.rebalance == "never" or book.rates is not None):
            raise InputError("its assets are already in money.", "Remove value, rebalance and rates.")
        # Amounts of money are added up, so their weights need not come to 1.
        self.notices[:0] = [
            replace(one, level="fact") if money else one for one in sum_notes(self.statement, rows)
        ]
        if config.rebalance == "never":
            weights = drifted(book.holdings, rows, book.unit_pnl(0, aligned.moves), aligned.dates)
            # Left alone, a long book makes much the same as one that is rebalanced; a short does not.
            book = replace(book, holdings=weights, holds=bool((weights < 0).any()))
        book = self._kept(book, aligned)
        if len(book.holdings) == 1:
            returns = book.revalue(0, book.moves)
        else:
            returns = np.einsum("np,np->n", book.unit_pnl(0, book.moves), book.holdings[:-1])
        return book, returns, "pnl" if money else "returns"

    def _priced(self, book: Book, aligned: Aligned, own: Ints, legs: dict[int, Leg]) -> PricedBook:
        for place, leg in legs.items():
            if strike := getattr(leg.position, "strike", None):
                legs[place] = replace(leg, moneyness=strike / (aligned.levels[-1, leg.factor] or strike))
                words = "holds {option} at its last moneyness, {ratio:.4f}, on every date"
                self.notices.append(
                    note("moneyness", words, option=self.names[place], ratio=legs[place].moneyness)
                )
        by_value = np.array([isinstance(one, AssetPosition) and one.value is not None for one in self.listed])
        for place in np.flatnonzero(~by_value).tolist() if book.rates is not None else ():
            assert book.rates is not None
            if book.rates[place] >= 0 and (rate := self.factors[book.rates[place]]).kind != "prices":
                message = f'"{rate.column}" holds {rate.kind}, and a quantity needs the exchange rate itself.'
                raise InputError(message, "Supply the rate, or set --kind prices.")
        differenced = None
        if (signed := np.array([self.factors[index].signed for index in own])).any():
            priced = np.maximum.accumulate(aligned.levels[:, own] != 0)
            since = np.maximum.accumulate(priced & (aligned.levels[:, own] <= 0)) & signed
            differenced = since[aligned.kept_origins]
            firsts = [
                f"{self.names[place]} {when(aligned.starts[since[:, place].argmax()])}"
                for place in np.flatnonzero(since[-1])
            ]
            words = "past changes in money, not returns, are applied once a price is not above zero: {assets}"
            self.notices += [note("negative_prices", words, assets=firsts)] * bool(firsts)
        return PricedBook(
            *(book.names, book.moves, book.holdings, book.start, book.roles, book.rates, book.gaps),
            holds=True,
            levels=aligned.levels[aligned.kept_origins],
            factors=own,
            by_value=by_value,
            legs=legs,
            differenced=differenced,
        )

    def _state_rates(self, aligned: Aligned, base: str) -> None:
        """With its latest value, so that an inverted quote is seen at once."""
        for factor, level in zip(self.factors, aligned.levels[-1], strict=True):
            if factor.role == "rate":
                source = self.config.rates[factor.name]
                figure = f"{level:,.0f}" if level >= 99.95 else f"{level:#.3g}"
                latest = f"1 {factor.name} = {figure} {base}".strip()
                words = (
                    "by {source}: {latest} {when}"
                    if factor.kind == "prices"
                    else "by the returns of {source}"
                )
                values = {"source": source, "latest": latest, "when": when(aligned.starts[-1])}
                self.notices.append(
                    fact("conversion", "converts {currency} " + words, currency=factor.name, **values)
                )
