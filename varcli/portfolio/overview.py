"""The book as it was understood: a row for each position, beside the value that its statement gives."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from varcli.arrays import Floats, Row
from varcli.models.books.book import Book
from varcli.portfolio.instruments import MINOR_UNITS, Instrument
from varcli.portfolio.positions import PricedBook

if TYPE_CHECKING:
    from varcli.portfolio.build import Portfolio

TOTAL = "TOTAL"
BOOK_COLUMNS: dict[str, type] = {
    "asset": str,
    "type": str,
    "quantity": float,
    "multiplier": float,
    "currency": str,
    **dict.fromkeys(("price", "value", "exposure", "stated_value"), float),
    "note": str,
}


def _exposures(book: Book, origin: int) -> Floats:
    """(P,) the money that moves with each price: an option's is its delta's."""
    slopes = book.slopes(origin).copy()
    for place, leg in book.legs.items() if isinstance(book, PricedBook) else ():
        assert isinstance(book, PricedBook)
        is_bond = book.roles[leg.factor] == "yield"
        slopes[place] = book.worth(origin)[place] if is_bond else book.leg_slopes(origin, place)[leg.factor]
    return book.sizes(origin) * slopes * ~book.has_role("cash")[book.own_factors(origin)]


def _row(one: Instrument, quantity: float, rate: float, note: str) -> Row:
    currency = MINOR_UNITS.get(one.currency, one.currency)
    given = {"asset": one.name, "type": one.type, "quantity": quantity, "currency": currency}
    return given | {"stated_value": one.stated_value * rate, "note": note}


def position_rows(portfolio: Portfolio) -> list[Row]:
    """What is held at the last prices, then what was left out, and TOTAL. Money is in the base currency.

    `multiplier` is all that turns quantity x price into money. A sensitivity's exposure is its dv01.
    """
    book, positions = portfolio.book, portfolio.positions
    assert book is not None and positions is not None
    origin, worth = len(book.moves), positions.config.value or 1.0
    sizes, exposures = book.sizes(origin), _exposures(book, origin) * worth
    values = sizes * book.worth(origin) * worth
    prices = book.prices(origin) if isinstance(book, PricedBook) else None
    rows = []
    for place in np.flatnonzero(sizes).tolist():
        one, rate = positions.instruments[place], positions.market.rate(positions.currencies.keys[place])
        row = _row(one, sizes[place] / one.multiplier, rate, one.note)
        row |= {"value": values[place] + 0.0, "exposure": exposures[place] + 0.0}
        row["currency"] = positions.currencies.keys[place] or positions.currencies.base
        if prices is not None and not one.by_value:
            row |= {
                "multiplier": one.multiplier * one.scale * positions.currencies.scales[place],
                "price": prices[place],
            }
        if one.type == "sensitivity":
            row |= {"exposure": sizes[place] * rate, "note": "its exposure is money per basis point"}
        rows.append(row)
    for one, size in positions.statement.left_out:
        cash = one.type == "cash"
        note = one.note if cash else f"left out: {one.note or 'the data has no prices for it'}"
        row = _row(one, size, positions.market.rate(one.currency), note)
        rows += [row | ({"value": size * worth, "exposure": 0.0} if cash else {})] * bool(size)

    def total(column: str) -> float:
        # A future's stated value is its notional, which is no part of the book's worth.
        apart = ("sensitivity", "future" if column == "stated_value" else "")
        known = [row.get(column, math.nan) for row in rows if row["type"] not in apart]
        return float(np.nansum(known)) if not np.isnan(known).all() or column != "stated_value" else math.nan

    return [*rows, {"asset": TOTAL, **{one: total(one) for one in ("value", "exposure", "stated_value")}}]
