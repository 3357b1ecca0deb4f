"""Which of a file's tables list its positions. The others are trades, summaries, or about something else."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varcli.config.data import DataConfig
from varcli.data.cells.stamps import read_stamp
from varcli.data.cells.table import Column
from varcli.data.cells.vocabulary import fold
from varcli.errors import InputError
from varcli.notices import warning
from varcli.portfolio.instruments import PassedOver, Size
from varcli.portfolio.market import Market
from varcli.portfolio.statements import sides
from varcli.portfolio.statements.columns import Columns
from varcli.portfolio.statements.dating import row_dates, with_dates
from varcli.portfolio.statements.tables import StatementSection, row_cells
from varcli.portfolio.statements.vocabulary import CASH, CURRENCIES, TOTAL, is_header
from varcli.words import listing

_SAME_HEADER = "Give the tables one header to add them up, or remove one."
_DATE = re.compile(r"(?<![\d-])(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})(?![\d-])")


@dataclass(eq=False)
class Listing:
    """A table, as far as it must be read to tell whether it lists positions."""

    section: StatementSection
    columns: Columns
    size_column: Column | None
    dates: Column | None

    @classmethod
    def of(cls, section: StatementSection, size: Size, market: Market, config: DataConfig) -> Listing:
        columns = Columns(with_dates(section.table, config), size, market, config)
        if columns.asset is None or not columns.numeric:
            return cls(section, columns, None, None)
        return cls(section, columns, columns.sizes(guess=False), row_dates(columns, columns.trades))

    @cached_property
    def is_trades(self) -> bool:
        return self.dates is not None and sides.shows_trades(self.columns)

    @cached_property
    def assets(self) -> dict[str, int]:
        """The priced assets that it holds, each with its first row."""
        columns = self.columns
        assert columns.asset is not None
        labels, held = columns.labels(columns.asset), np.nan_to_num(columns.values(self.size_column)) != 0
        rows = np.flatnonzero(held | (self.size_column is None))
        codes, firsts = np.unique(labels.codes[rows], return_index=True)
        # "Cash" is a class of assets, though CASH is a ticker.
        names = (
            columns.market.spelling(cell) * (cell != "Cash") for cell in np.array(labels.names, object)[codes]
        )
        return {name: int(row) for name, row in zip(names, rows[firsts], strict=True) if name}

    @property
    def merit(self) -> tuple[bool, ...]:
        """Positions have a value today, and no date of their own."""
        columns, column = self.columns, self.size_column
        named = column is not None and is_header(column.label, columns.size)
        events = self.dates is not None and sides.is_trade_date(self.dates)
        return not events, columns.value is not None, named, self.dates is None, bool(columns.hits)

    def row_of(self, assets: Iterable[str]) -> str:
        """The first of these, with its place."""
        asset = next(iter(assets))
        return f'{self.section.table.place(self.assets[asset])}: "{asset}"'

    def repeats(self, other: Listing, asset: str) -> bool:
        sizes = (one.columns.values(one.size_column)[one.assets[asset]] for one in (self, other))
        return asset in other.assets and math.isclose(*sizes)

    def is_like(self, other: Listing) -> bool:
        ours, theirs = ({*map(fold, one.section.headers)} for one in (self, other))
        return len(ours & theirs) >= 0.7 * len(ours | theirs)

    def as_balances(self) -> Column | None:
        """The column of amounts, if the table has nothing but balances of cash."""
        columns = self.columns
        amounts = columns.value or next(
            (c for c in columns.numeric if fold(c.label) in ("amount", "cash")), None
        )
        if columns.asset is None or amounts is None or self.dates or columns.size == "weight":
            return None
        labels = columns.labels(columns.asset)
        names = [labels.names[code] for code in labels.codes[~np.isnan(columns.values(amounts))]]
        if not all(name in CURRENCIES or CASH.search(name) or TOTAL.fullmatch(name) for name in names):
            return None
        columns.value = amounts
        return amounts

    def names_cash(self) -> bool:
        names = (name for column in self.columns.texts for name in self.columns.labels(column).names)
        return self.dates is None and any(len(name) < 20 and CASH.search(name) for name in names)

    def passed_over(self, reason: str) -> PassedOver:
        table = self.section.table
        place = table.place(0) + f" to {table.lines[-1]}" * (len(table.lines) > 1)
        reason = reason if self.section.headers or self.columns.numeric else "it has no amounts"
        return PassedOver(place, ", ".join(filter(None, self.section.headers or row_cells(table, 0))), reason)


def not_holdings(origin: str) -> InputError:
    return InputError(
        f"{origin} looks like a list of trades, and holdings are what is held after them.",
        "Give it as --trades (trades)."
        " If each date does list the whole book, add the values, and write 0 for what is closed.",
    )


def choose(candidates: list[Listing], trades: bool) -> tuple[list[Listing], list[PassedOver]]:
    """The tables to add up, in the order of the file, and the others."""
    usable = [one for one in candidates if one.columns.asset is not None and one.columns.numeric]
    if not any(one.size_column and (trades or not one.is_trades) for one in usable):
        for one in [one for one in usable if one.columns.hits] or usable[-1:]:
            one.size_column = one.size_column or one.columns.sizes(guess=True)
    sized = [one for one in usable if one.size_column is not None]
    if not sized:
        raise max(candidates, key=lambda one: (one.columns.hits, len(one.section.headers))).columns.unclear()
    held = [one for one in sized if not one.is_trades or one.columns.size == "weight"]
    if not (trades or held):
        unclear = [one for one in usable if one.columns.hits and one.dates is None]
        raise unclear[0].columns.unclear() if unclear else not_holdings(sized[0].section.table.origin)
    chosen = _trades(sized) if trades else _positions(max(held, key=lambda one: one.merit), usable)
    wanted = "trades" if trades else "further positions"
    passed = [
        one.passed_over("it lists trades" if one.is_trades and not trades else f"it lists no {wanted}")
        for one in candidates
        if one not in chosen
    ]
    return [one for one in candidates if one in chosen], passed


def _trades(sized: list[Listing]) -> list[Listing]:
    dated = [one for one in sized if one.dates is not None]
    marked = [one for one in dated if one.is_trades]
    chosen = [one for one in marked if one.columns.price] or marked or dated
    if not chosen:
        origin = sized[0].section.table.origin
        raise InputError(
            f"{origin} has no trades with dates.", "Add a date column, or give it as --holdings."
        )
    for one in dated:
        if one not in chosen and one.assets and one.columns.value and row_dates(one.columns, trades=False):
            message = f"{one.row_of(one.assets)} changes in a table that is not of trades."
            raise InputError(message, "Move the row among the trades.")
    return chosen


def _positions(best: Listing, usable: list[Listing]) -> list[Listing]:
    """The best table, those under the same header, which are other accounts, and those with other assets."""
    rest = [one for one in usable if not one.is_trades or one is best]
    chosen = [one for one in rest if one is best or (one.size_column and one.is_like(best))]
    titles = (title for one in chosen for title in one.section.titles.values())
    dates = {found[0] for title in titles if (found := _DATE.search(title)) and read_stamp(found[0])}
    if len(dates) > 1:
        message = f"{best.section.table.origin} has positions as of {listing(sorted(dates))}."
        raise InputError(message, "Keep one of the tables, or give their rows a date column.")
    for one in sorted((one for one in rest if one not in chosen), key=lambda one: one.merit, reverse=True):
        listed = {asset for other in chosen for asset in other.assets}
        one.size_column = one.size_column or one.as_balances()
        new = [asset for asset in one.assets if asset not in listed]
        # Beside undated positions, a table with dates is a list of events, such as dividends.
        events = one.columns.table.key is not None and one.columns.value is None
        if (events or one.dates is not None) and best.dates is None:
            continue
        if one.size_column and len(new) == len(one.assets) and (new or one.columns.value):
            chosen.append(one)
        elif one.assets and (one.is_like(best) or (new and (one.size_column or len(new) == len(one.assets)))):
            message = f"{one.row_of(new or one.assets)} is in a table that cannot be added to the positions."
            raise InputError(message, _SAME_HEADER)
        elif one.size_column and one.assets and one.merit == best.merit:
            message = f"{one.row_of(one.assets)} is in two tables, which may be two accounts or two views."
            raise InputError(message, _SAME_HEADER)
        elif one.size_column and (
            others := [a for a in one.assets if not any(one.repeats(c, a) for c in chosen)]
        ):
            words = "{row} has another {size} in a table that is passed over"
            best.columns.notices.append(
                warning("other_table", words, row=one.row_of(others), size=one.columns.size)
            )
    return chosen
