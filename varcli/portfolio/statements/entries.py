"""A row of a statement, with its cells sorted by what they mean."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.data.cells.numerals import is_missing
from varcli.data.cells.table import Column, encode
from varcli.errors import InputError
from varcli.portfolio.labels import currency_code
from varcli.portfolio.statements.columns import Columns, headed
from varcli.portfolio.statements.vocabulary import CURRENCY_SIGNS, currency_in, is_header
from varcli.startup import pc

_NOT_THE_PRICES = re.compile("(?i)base|report|settle|account|fund|cost|book")
_MOST_CLASSES = 50  # a column with more distinct texts holds remarks or references
_MOST_FRACTIONS = {"volatility": 3, "interest": 0.25, "dividend": 0.25}  # what is usually higher is percent


@dataclass
class StatementEntry:
    codes: list[str]  # the cell of the asset column, and of other columns of tickers or ISINs
    place: str = ""  # as messages name the row
    names: list[str] = field(default_factory=list)  # descriptions
    types: list[str] = field(default_factory=list)  # the cells under "type" or "class"
    others: list[str] = field(default_factory=list)  # any other text
    currency: str = ""
    book_currency: str = ""  # from a second column of currencies, which is the same in every row
    underlying: str = ""
    expiry: str = ""
    units: str = ""
    size: float = math.nan  # the weight or the quantity
    quantity: float = math.nan
    price: float = math.nan
    value: float = math.nan
    notional: float = math.nan
    multiplier: float = math.nan
    rate: float = math.nan  # of exchange
    strike: float = math.nan
    volatility: float = math.nan
    interest: float = math.nan
    dividend: float = math.nan
    sensitivity: float = math.nan
    by_face: bool = False  # the header calls the quantity a face value
    date: np.datetime64 | None = None

    @property
    def label(self) -> str:
        return next(iter((*self.codes, *self.names)), "")


def _currency_columns(columns: Columns) -> list[Column]:
    """The one that goes with the prices comes first: it varies, and it stands next to them."""
    anchor = columns.price or columns.value or columns.asset
    assert anchor is not None

    def rank(column: Column) -> tuple[bool, int, float]:
        kinds = sum(len(name) == 3 and not is_missing(name) for name in columns.labels(column).names)
        return bool(_NOT_THE_PRICES.search(column.name)), -kinds, abs(column.position - anchor.position - 0.5)

    return sorted((column for column in columns.currencies if column is not columns.asset), key=rank)


def _written_currencies(columns: Columns, rows: Ints) -> list[str]:
    """From amounts such as "USD 788.55" or "€12". A sign tells little unless it differs between rows."""
    found = [""] * len(rows)
    for column in (columns.price, columns.value):
        if column is not None and column.text is not None:
            marks, which = encode(pc.replace_substring_regex(column.text.take(rows), r"[-+()\d., ]", ""))
            differ = len({CURRENCY_SIGNS[mark] for mark in marks if mark in CURRENCY_SIGNS}) > 1
            named = [currency_in(mark) or CURRENCY_SIGNS.get(mark, "") * differ for mark in marks]
            found = [before or named[index] for before, index in zip(found, which.tolist(), strict=True)]
    return found


def identifying(columns: Columns) -> list[Column]:
    """The columns in which rows of one position agree, on whatever date."""
    fields = ("name", "type", "underlying", "expiry", "strike", "multiplier", "units")
    described = [column for field in fields for column in headed(columns.table.columns, field)]
    classes = [column for column in columns.texts if len(columns.labels(column).names) <= _MOST_CLASSES]
    return list(dict.fromkeys((*columns.codes, *columns.currencies, *described, *classes)))


def fractions(columns: Columns, field: str) -> Floats:
    """(rows,) a column of volatilities or rates, which may be in percent."""
    column = columns.number(field)
    values = columns.values(column)
    known = np.abs(values[np.nan_to_num(values) != 0])
    percent = column and (columns.numbers(column).percent or "%" in column.name)
    return values / 100 if len(known) and (percent or np.median(known) > _MOST_FRACTIONS[field]) else values


def sensitivities(columns: Columns) -> Floats:
    """(rows,) from whichever column of dv01 or cs01 has one."""
    found = columns.values(None)
    for column in headed(columns.numeric, "sensitivity"):
        own = columns.values(column)
        if (twice := np.abs(found * own) > 0).any() and columns.quantity is None:
            message = f"{columns.table.place(int(twice.argmax()))} has two sensitivities to one series."
            raise InputError(
                message, "Give the dv01 and the cs01 a row each, under the yield and the spread."
            )
        found = np.where(np.isnan(found) | (np.abs(own) > 0), own, found)
    return found


def read_entries(columns: Columns, rows: Ints, sizes: Floats) -> list[StatementEntry]:
    table, market = columns.table, columns.market

    def cells(wanted: list[Column]) -> list[list[str]]:
        """For each row, those of its cells that say something. NA may be a ticker."""
        found: list[list[str]] = [[] for _ in rows]
        for labels in map(columns.labels, wanted):
            names = ["" if is_missing(name) and not market.has(name) else name for name in labels.names]
            for own, code in zip(found, labels.codes[rows].tolist(), strict=True):
                if names[code]:
                    own.append(names[code])
        return found

    def first(wanted: list[Column]) -> list[str]:
        return [own[0] if own else "" for own in cells(wanted[:1])]

    assert columns.asset is not None
    codes = sorted(columns.codes, key=lambda column: column is not columns.asset)
    texts = [c for c in columns.texts if c not in (*codes, *columns.accounts)]
    names = headed(texts, "name")
    texts = [column for column in texts if column not in (*names, *columns.currencies)]
    types = headed(texts, "type")
    currencies = [column for column in _currency_columns(columns) if column not in names]
    constant = [c for c in currencies[1:] if len(set(columns.labels(c).names) - {"", "-"}) == 1]
    listed = zip(first(currencies), _written_currencies(columns, rows), strict=True)
    numbers = {
        "size": sizes,
        "quantity": sizes if columns.size == "quantity" else columns.values(columns.quantity),
        "price": columns.values(columns.price),
        "value": columns.values(columns.value),
        **{one: fractions(columns, one) for one in _MOST_FRACTIONS},
        "sensitivity": sensitivities(columns),
        **{one: columns.values(columns.number(one)) for one in ("notional", "multiplier", "rate", "strike")},
    }
    fields = {
        # A short code in a further column may be a flag, such as O for opening, as well as a ticker.
        "codes": [
            [*own, *(code for code in more if len(code) > 2)]
            for own, more in zip(cells(codes[:1]), cells(codes[1:]), strict=True)
        ],
        "place": [table.place(row) for row in rows],
        "names": cells(names),
        "types": cells(types),
        # "Total" may stand in the column of dates.
        "others": cells([column for column in (*texts, table.key) if column and column not in types]),
        "currency": [currency_code(own or written) for own, written in listed],
        "book_currency": list(map(currency_code, first(constant))),
        "underlying": first(headed(columns.texts, "underlying")),
        "expiry": first(headed(table.columns, "expiry")),
        "units": first(headed(columns.texts, "units")),
        **{name: values[rows].tolist() for name, values in numbers.items()},
    }
    by_face = columns.quantity is not None and is_header(columns.quantity.label, "face")
    each = zip(*fields.values(), strict=True)
    return [StatementEntry(**dict(zip(fields, row, strict=True)), by_face=by_face) for row in each]
