"""Ties each position to the risk factors that move it, and values the positions on a book's dates."""

from __future__ import annotations

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.config.portfolio import BondPosition, OptionPosition, PortfolioConfig, parse_proxy
from varcli.data.dataset import Dataset, on_calendar
from varcli.data.series.clocks import on_one_clock
from varcli.data.series.returns import when
from varcli.errors import InputError
from varcli.models.books.book import BASE_CURRENCY, Book
from varcli.notices import Notice, fact, note
from varcli.portfolio.align import Aligned
from varcli.portfolio.factors import Factor, asset_factor, cash_factor, quoted_factor, rate_factor
from varcli.portfolio.instruments import Instrument, Size, Statement
from varcli.portfolio.labels import check_labels, currencies_of, groups_of
from varcli.portfolio.market import Market, setting
from varcli.portfolio.positions import Leg, PricedBook
from varcli.portfolio.proxies import with_proxies
from varcli.portfolio.sizes import read_positions, without_base_cash
from varcli.portfolio.splits import with_splits
from varcli.portfolio.timing import in_force, rows_reached

TRADING_DAYS = 252
_BASIS_POINTS = 1e4
_HIGHEST_YIELD = 0.15  # above it, a spread in basis points is as likely
_DAY = np.timedelta64(1, "D")
_UNIT_NAMES = {"percent": "percent", "fraction": "fractions", "bp": "basis points"}


class Positions:
    """A portfolio's positions and their factors. `dataset` is its own: split, filled and on one clock."""

    def __init__(self, config: PortfolioConfig, dataset: Dataset) -> None:
        self.config, self.market = config, Market(config, dataset)
        self.size: Size = "quantity" if config.in_money else "weight"
        statement = read_positions(self.market, self.size)
        dataset, joining = on_one_clock(dataset, _columns(statement, self.market))
        statement, dataset = with_splits(statement, dataset, self.market)
        dataset, proxies = with_proxies(statement, dataset, self.market)
        if not config.in_money:
            held = np.asarray(statement.sizes[: rows_reached(statement, dataset)].any(axis=0)).tolist()
            statement = without_base_cash(statement, currencies_of(config, statement.instruments, held).keys)
        self.dataset, self.statement = dataset, in_force(statement, dataset)
        self.instruments, self.names = statement.instruments, statement.names
        self.notices: list[Notice] = [*statement.notices, *joining, *proxies]
        check_labels(config, statement, list(dataset.columns))
        multipliers = [one.multiplier if config.in_money else 1.0 for one in self.instruments]
        self.targets: Floats = statement.sizes * multipliers  # (rows of the statement, P)
        reached = self.targets[: rows_reached(statement, dataset)]
        self.ever: list[bool] = np.asarray(reached.any(axis=0)).tolist()  # held on some date of the data
        self.currencies = currencies_of(config, self.instruments, self.ever)
        self.notices += self.currencies.notices
        unfunded = np.array([one.type in ("future", "sensitivity") for one in self.instruments])
        self.funded: Bools | None = ~unfunded if unfunded.any() else None
        self.groups = groups_of(config, statement, self.currencies)

        self.factors: list[Factor] = []
        self._places: dict[tuple[str, str], int] = {}
        self._needs_returns = {
            one.column for one in self.instruments if one.by_value or isinstance(one.terms, OptionPosition)
        }
        self.own: Ints = np.arange(len(self.names))  # the factor that each position follows
        self._volatilities: dict[int, int] = {}
        # A currency's factors lie side by side, which `Book.revalue` needs for speed.
        keys, places = self.currencies.keys, range(len(self.names))
        for place in sorted(places, key=keys.__getitem__) if config.in_money else places:
            self.own[place] = self._link(place)
        rates = {code: rate_factor(dataset, code, quote) for code, quote in config.rates.items()}
        converted = {key: self._add(rates[key]) for key in dict.fromkeys(keys) if key}
        self.rates = np.array([converted.get(key, BASE_CURRENCY) for key in keys]) if converted else None

    def _add(self, factor: Factor) -> int:
        place = self._places.setdefault((factor.role, factor.name), len(self.factors))
        if place == len(self.factors):
            self.factors.append(factor)
        elif not np.array_equal(self.factors[place].values, factor.values, equal_nan=True):
            raise InputError(
                f'"{factor.name}" is given two different units.', "Use the same in every position."
            )
        return place

    def _link(self, place: int) -> int:
        one = self.instruments[place]
        if one.type == "cash":
            return self._add(cash_factor(self.dataset, one.name))
        if one.type == "sensitivity" or isinstance(one.terms, BondPosition):
            return self._quoted(one.column, one)
        if one.terms is not None and isinstance(one.terms.volatility, str):
            self._volatilities[place] = self._quoted(one.terms.volatility, one)
        try:
            return self._asset(one)
        except InputError:
            if self.ever[place]:
                raise
            return self._add(Factor(one.column, "prices", np.full(len(self.dataset.dates), np.nan), "return"))

    def _quoted(self, column: str, one: Instrument) -> int:
        factor = quoted_factor(
            self.dataset, column, one.units, "volatility" if one.type == "option" else "yield"
        )
        if one.units == "auto" and not self.dataset.columns[factor.name].marked:
            if one.type == "sensitivity" and np.nanmedian(factor.values) > _HIGHEST_YIELD:
                message = f'cannot tell whether "{factor.name}" is in percent or in basis points.'
                raise InputError(message, "Give the position units: percent or bp; in a file, as a column.")
            words, unit = 'reads the {role} "{name}" as {unit}', _UNIT_NAMES[factor.units]
            self.notices.append(note("factor_units", words, role=factor.role, name=factor.name, unit=unit))
        return self._add(factor)

    def _asset(self, one: Instrument) -> int:
        factor = asset_factor(self.dataset, one.column)
        if not self.config.in_money:
            return self._add(factor)
        by_quantity = one.column not in self._needs_returns
        others = ("levels",) if by_quantity else ("returns", "log_returns") if one.by_value else ()
        if factor.kind not in ("prices", *others):
            raise InputError(
                f'"{factor.name}" holds {factor.kind}, and this position needs its price.',
                "Supply prices; on returns, only weights and asset positions given by value work.",
            )
        if not (by_quantity and factor.kind == "prices" and (factor.values < 0).any()):
            return self._add(factor)
        factor = factor._replace(values=self.dataset.column(one.column), signed=True, ruin=None)
        place = self._add(factor)
        self._add(factor._replace(kind="levels", role="change"))
        return place

    def held_factors(self, sizes: Floats) -> Bools:
        """(F, rows) the factors that these (rows, P) sizes need a value of."""
        held = np.zeros((len(self.factors), len(sizes)), dtype=bool)
        for place, holding in enumerate(np.ascontiguousarray(sizes.T != 0)):
            own = self.own[place]
            if self.factors[own].role != "cash":
                held[own : own + 1 + self.factors[own].signed] |= holding
            if place in self._volatilities:
                held[self._volatilities[place]] |= holding
            if self.rates is not None and self.rates[place] != BASE_CURRENCY:
                held[self.rates[place]] |= holding
        return held

    def priced(self, book: Book, aligned: Aligned, rows: Ints) -> PricedBook:
        """The book in money. `rows` is the statement's row at each of `aligned.starts`."""
        self._check_rates()
        kept = aligned.kept_origins
        levels, starts = aligned.levels[kept], aligned.starts[kept]
        levels[:, book.has_role("cash")] = 1.0
        for place, factor in enumerate(self.factors):
            # Moves come from the adjusted close, but a share costs the close.
            if factor.role == "return" and "closes" in (column := self.dataset.columns[factor.name]).intraday:
                ratios = on_calendar(
                    column.closes() / np.where(column.values > 0, column.values, np.nan),
                    column.dates,
                    self.dataset.dates,
                )
                levels[:, place] *= np.nan_to_num(aligned.latest(ratios)[kept], nan=1.0)
        types = np.array([one.type for one in self.instruments])
        scales = np.array([one.scale for one in self.instruments]) * self.currencies.scales
        legs = {
            place: self._leg(place, levels, starts, np.maximum(rows[kept], 0))
            for place, one in enumerate(self.instruments)
            if one.terms is not None
        }
        holdings = book.holdings
        for place, leg in legs.items():
            if leg.decays and (expired := leg.lives <= 0).any():
                holdings = holdings * np.where(expired[:, None] & (np.arange(len(types)) == place), 0.0, 1.0)
        return PricedBook(
            *(book.names, book.moves, holdings, book.start, book.roles, book.rates, book.gaps),
            holds=True,
            turning_point=int(holdings[:, list(legs)].any(axis=1).argmax()),
            levels=levels,
            factors=self.own,
            by_value=np.array([one.by_value for one in self.instruments]),
            scales=np.where(types == "sensitivity", -_BASIS_POINTS, scales),
            funded=self.funded,
            legs=legs,
            differenced=self._differenced(aligned),
            period=_years_a_period(starts),
        )

    def _check_rates(self) -> None:
        for one, place in zip(self.instruments, () if self.rates is None else self.rates, strict=False):
            if place >= 0 and not one.by_value and (rate := self.factors[place]).kind != "prices":
                message = f'"{rate.column}" holds {rate.kind}, and a quantity needs the exchange rate itself.'
                raise InputError(message, "Supply the rate, or set --kind prices.")

    def _leg(self, place: int, levels: Floats, starts: Dates, rows: Ints) -> Leg:
        """An undated list is today's book, so an option in it keeps today's life and moneyness."""
        one, factor = self.instruments[place], int(self.own[place])
        terms = one.terms
        assert terms is not None
        if isinstance(terms, BondPosition):
            return Leg(terms, factor)
        dated = one.volatilities is not None and self.statement.dates is not None
        origins = slice(None) if dated else slice(-1, None)
        spots = levels[origins, factor]
        moneyness = np.full(len(spots), terms.moneyness or 1.0)
        if terms.strike:
            np.divide(terms.strike, spots, out=moneyness, where=spots != 0)
        if terms.strike and not dated:
            words = "holds {option} at its last moneyness, {ratio:.4f}, on every date"
            say = note if terms.expiry is None else fact
            self.notices.append(say("moneyness", words, option=one.name, ratio=float(moneyness[0])))
        if terms.expiry is None:
            words = "time decay is left out of {options}; give expiry instead of maturity to include it"
            self.notices.append(note("no_decay", words, options=[one.name]))
            lives = np.array([terms.maturity])
        elif starts.dtype.kind != "M":
            raise InputError(f"{one.name} has an expiry, and the data has no dates.", "Give its maturity.")
        else:
            lives = (np.datetime64(terms.expiry) - starts[origins].astype("datetime64[D]")) / _DAY / 365
            if not dated and lives[0] < 0:
                raise InputError(
                    f"{one.name} expired on {terms.expiry}, before the last prices, {when(starts[-1])}.",
                    f"Remove it, or use --end {terms.expiry}.",
                )
        if one.volatilities is not None:
            volatilities = one.volatilities[rows[origins]]
        else:
            volatilities = np.array([np.nan if isinstance(terms.volatility, str) else terms.volatility])
        return Leg(terms, factor, self._volatilities.get(place), moneyness, lives, volatilities)

    def _differenced(self, aligned: Aligned) -> Bools | None:
        signed = np.array([self.factors[index].signed for index in self.own])
        if not signed.any():
            return None
        priced = np.maximum.accumulate(aligned.levels[:, self.own] != 0)
        since = np.maximum.accumulate(priced & (aligned.levels[:, self.own] <= 0)) & signed
        firsts = [
            f"{self.names[place]} {when(aligned.starts[since[:, place].argmax()])}"
            for place in np.flatnonzero(since[-1])
        ]
        words = "past changes in money, not returns, are applied once a price is not above zero: {assets}"
        self.notices += [note("negative_prices", words, assets=firsts)] * bool(firsts)
        return np.asarray(since[aligned.kept_origins])

    def state_rates(self, aligned: Aligned) -> None:
        """Each conversion with its latest value, so that an inverted quote is seen at once."""
        for factor, level in zip(self.factors, aligned.levels[-1], strict=True):
            if factor.role == "rate":
                figure = f"{level:,.0f}" if level >= 99.95 else f"{level:#.3g}"
                latest = f"1 {factor.name} = {figure} {self.currencies.base}".strip()
                how = "{source}: {latest} {when}" if factor.kind == "prices" else "the returns of {source}"
                source, date = self.config.rates[factor.name], when(aligned.starts[-1])
                values = {"currency": factor.name, "source": source, "latest": latest, "when": date}
                self.notices.append(fact("conversion", "converts {currency} by " + how, **values))


def _columns(statement: Statement, market: Market) -> list[str]:
    """The columns of the data whose dates the book must join."""
    dataset, proxies = market.dataset, market.config.proxy
    named = [one.column for one in statement.instruments] + [rate.column for rate in market.rates.values()]
    others = [getattr(one.terms, "volatility", None) for one in statement.instruments]
    others += [parse_proxy(text, dataset.columns)[1] for name in named if (text := setting(proxies, name))]
    own = [name for name in named if name in dataset.columns]
    return own + [dataset.resolve(name) for name in others if isinstance(name, str)]


def _years_a_period(starts: Dates) -> float:
    """A day is 1/252 of a year, as its move is. Other periods count by the calendar, and months alike."""
    days = float(np.median(np.diff(starts[:21]) / _DAY)) if starts.dtype.kind == "M" else 1.0
    return 1 / TRADING_DAYS if 0.5 < days < 4 else 1 / 12 if 27 < days < 34 else days / 365
