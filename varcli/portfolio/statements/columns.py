"""What each column of a table holds: by its header, by its cells, or by quantity x price = value."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from varcli.arrays import Bools, Floats, Ints
from varcli.config.data import DataConfig
from varcli.data.cells.numerals import NumberReader, Numbers, is_missing, is_number, number_reader
from varcli.data.cells.table import Column, Table
from varcli.data.cells.vocabulary import ID_WORDS, fold, is_label_word, word
from varcli.data.columns.identifiers import Labels
from varcli.data.columns.timeline import is_row_number
from varcli.data.decisions import DecisionLog
from varcli.data.names import find_name, loose, quoted
from varcli.errors import InputError
from varcli.notices import Notice, fact, warning
from varcli.portfolio.instruments import PER_HUNDRED, ROUND_MULTIPLIERS, Size
from varcli.portfolio.market import Market
from varcli.portfolio.statements.vocabulary import CURRENCIES, header_rank, is_currency_header, is_header
from varcli.words import listing

_OTHER_AMOUNT = re.compile("value|price|cost|notional|amount|exposure|pnl|return|close|^mv")
_EXACT, _NEAR = 0.01, 0.05  # beside the file's own price, and beside the data's
_MOST_MULTIPLES = 1000


def is_text(column: Column, rows: Ints) -> bool:
    """Whether most of its first cells in these rows are no numbers."""
    if column.text is None:
        return False
    rows = rows[column.filled()[rows]][:30]
    cells = [cell for cell in column.take(rows).strings().to_pylist() if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) < len(cells)


def as_counted(column: Column) -> Column:
    """Whole numbers say nothing of the decimal mark, and searching a long history for one is slow."""
    if column.text is not None and column.native is None and is_number(column.cell(0)):
        with contextlib.suppress(pa.ArrowInvalid):
            whole = column.text.cast(pa.int64()).to_numpy()
            return replace(column, native=whole.astype(np.float64), text=None)
    return column


def headed(columns: Iterable[Column], field: str) -> list[Column]:
    """The columns whose header names the field, best first."""
    ranks = {column: header_rank(column.label, field) for column in columns}
    return sorted((column for column, rank in ranks.items() if rank is not None), key=lambda c: ranks[c] or 0)


def _agreeing(found: Floats, expected: Floats, tolerance: float) -> float:
    """How many are as expected. One that is a round multiple of that counts for a little less."""
    ratios = found / np.where(expected == 0, np.nan, expected)
    plain = np.abs(ratios - 1) <= tolerance
    others = ratios[~plain & (ratios > 0)][:_MOST_MULTIPLES]
    multiples = np.count_nonzero(np.abs(others[:, None] / (PER_HUNDRED, *ROUND_MULTIPLIERS) - 1) < _EXACT / 2)
    return np.count_nonzero(plain) + 0.9 * int(multiples)


class Columns:
    """One table's columns by their meaning. Each is None where the table has no such column."""

    def __init__(self, table: Table, size: Size, market: Market, config: DataConfig) -> None:
        self.table, self.size, self.market, self.config = table, size, market, config
        self.trades = market.config.trades is not None
        self.notices: list[Notice] = []
        self._labels: dict[Column, Labels] = {}
        self._numbers: dict[Column, Numbers] = {}
        columns = [column for column in table.columns if column is not table.key and column.filled().any()]
        # A title or a footer stands in the first column, and says nothing of what that holds.
        self._body = np.flatnonzero(np.sum([column.filled() for column in columns], axis=0) > 1)
        self.texts = [column for column in columns if is_text(column, self._body)]
        self.currencies = [column for column in self.texts if self._holds_currencies(column)]
        self.asset, self.hits = self._asset(columns)
        self.codes = [column for column in columns if column is self.asset or self._identifies(column)]
        self.accounts = [
            c for c in headed(columns, "account") if c in self.texts or header_rank(c.label, "account")
        ]
        self.accounts = [column for column in self.accounts if column is not self.asset]
        labels = {*self.texts, *self.codes, *self.accounts}
        self.numeric = [
            column
            for column in columns
            if column not in labels and (is_header(column.label, size) or not is_row_number(column, table))
        ]
        self.price: Column | None = None
        self.quantity: Column | None = None
        self.value: Column | None = None
        if self.asset is not None and self.numeric:
            self._reader = self._number_reader()
            self._find_amounts()

    def labels(self, column: Column) -> Labels:
        if column not in self._labels:
            self._labels[column] = Labels.of(column)
        return self._labels[column]

    def numbers(self, column: Column) -> Numbers:
        if column not in self._numbers:
            self._numbers[column] = self._reader.read(column)
        return self._numbers[column]

    def values(self, column: Column | None) -> Floats:
        """(rows,) NaN for a cell that is no number, and throughout without a column."""
        return np.full(len(self.table.lines), np.nan) if column is None else self.numbers(column).values

    def require_numbers(self, column: Column, rows: Bools) -> None:
        bad = self.numbers(column).bad
        if bad is not None and rows[bad].any():
            raise self._reader.error(column, int(bad[rows[bad]][0]))

    def number(self, field: str) -> Column | None:
        return next(iter(headed(self.numeric, field)), None)

    def _holds_currencies(self, column: Column) -> bool:
        if is_currency_header(column.name):
            return True
        labels = self.labels(column)
        names = [labels.names[code] for code in labels.codes[self._body[:1000]].tolist()]
        codes, cells = (
            sum(name.upper() in CURRENCIES for name in names),
            sum(not is_missing(name) for name in names),
        )
        return codes > 0.7 * cells and not (_is_code_header(column) or is_header(column.label, "name"))

    def _identifies(self, column: Column) -> bool:
        """Whether it is a further ticker or ISIN of each row. The fund's own ticker goes with many assets."""
        if self.asset is None or not _is_code_header(column) or column in self.currencies:
            return False
        own, assets = self.labels(column), self.labels(self.asset)
        rows = ~np.array([*map(is_missing, own.names)])[own.codes]
        pairs = np.unique(own.codes[rows] * len(assets.names) + assets.codes[rows])
        return column not in self.texts or len(pairs) == len(np.unique(own.codes[rows]))

    def _asset(self, columns: list[Column]) -> tuple[Column | None, int]:
        """The column that names most of the data's series, and how many it names."""
        wanted = self.market.config.asset_column
        ranked = []
        for place, column in enumerate(columns if len(columns) > 1 else ()):
            if loose(column.name) != loose(wanted or column.name):
                continue
            if wanted or column in self.texts or is_label_word(column.label) or place == 0:
                hits = sum(map(self.market.has, self.labels(column).names))
                coded = _is_code_header(column) or is_header(column.label, "name")
                aside = is_header(column.label, "underlying") or column in self.currencies
                if wanted or hits or coded or (column in self.texts and not self.market.has(column.name)):
                    order = (not (hits or coded), aside, -hits, not _is_code_header(column), not coded, place)
                    ranked.append((order, column, hits))
        return min(ranked, key=lambda one: one[0])[1:] if ranked else (None, 0)

    @cached_property
    def closes(self) -> Floats:
        """(rows,) the data's last price of each row's asset; NaN without one."""
        assert self.asset is not None
        labels = self.labels(self.asset)
        return np.array([self.market.last_price(name) for name in labels.names])[labels.codes]

    def _number_reader(self) -> NumberReader:
        """Where no cell shows the decimal mark, the sizes must not depend on it, or the values must tell."""
        table, config, alike = self.table, self.config, self.size == "weight"
        try:
            return number_reader(table, self.numeric, config, DecisionLog(), alike)
        except InputError as doubt:
            readers = [NumberReader(table, mark, config.missing_values) for mark in ".,"]
            fits = []
            for self._reader in readers:
                self._numbers.clear()
                fits.append(self._best_product(self.numeric, self.numeric, self.closes, _NEAR)[0])
            self._numbers.clear()
            if fits[0] != fits[1]:
                return readers[int(fits[1] > fits[0])]
            sizes = headed(self.numeric, self.size)[:1]
            if not sizes and self.hits:
                raise doubt
            return replace(number_reader(table, sizes, config, DecisionLog(), alike), inferred=True)

    def _best_product(
        self, quantities: list[Column], values: list[Column], prices: Floats, tolerance: float
    ) -> tuple[float, Column | None, Column | None]:
        """In how many rows a quantity x these prices is a value, and the two columns that do best."""
        ranked = [
            (
                _agreeing(self.values(value), self.values(quantity) * prices, tolerance),
                is_header(value.label, "value"),
                float(np.nansum(np.abs(self.values(value)))),
                quantity,
                value,
            )
            for quantity in quantities
            for value in values
            if value is not quantity
        ]
        best = max(ranked, key=lambda one: one[:3], default=None)
        return (0, None, None) if best is None else (best[0], best[3], best[4])

    def _find_amounts(self) -> None:
        wanted = self.market.config.quantity_column
        chosen = [column for column in self.numeric if wanted and loose(column.name) == loose(wanted)]
        named = chosen if wanted and self.size == "quantity" else headed(self.numeric, "quantity")
        self.quantity = next(iter(named), None)
        if len(self.numeric) == 1 and self.quantity is not None:
            return
        others = ("past", "weight", "multiplier", "strike", "sensitivity", "notional", "rate", "volatility")
        free = [
            column
            for column in self.numeric
            if column is not self.quantity and "%" not in column.name and not self.numbers(column).percent
            if not any(is_header(column.label, field) for field in others)
        ]
        priced = int(np.count_nonzero(~np.isnan(self.closes)))
        gaps = {column: np.abs(self.values(column) / self.closes - 1) for column in free}
        near = [c for c in free if len(free) > 1 and 2 * np.count_nonzero(gaps[c] < _NEAR) > priced]
        offered = headed(free, "price") or [column for column in near if not is_header(column.label, "value")]
        self.price = min(offered, key=lambda column: np.fmin(gaps[column], 1).sum(), default=None)
        free = [column for column in free if column is not self.price]

        multipliers = np.nan_to_num(self.values(self.number("multiplier")), nan=1.0)
        prices = (self.closes if self.price is None else self.values(self.price)) * multipliers
        guessing = self.quantity is None and not wanted
        quantities = [c for c in free if not is_header(c.label, "value")] if guessing else named[:1]
        tolerance, share = (_NEAR, 0.8) if self.price is None else (_EXACT, 0.3)
        count, quantity, value = self._best_product(quantities, free, prices, tolerance)
        if count and count >= share * np.count_nonzero(~np.isnan(prices)):
            assert quantity is not None and value is not None
            if guessing and self.size == "quantity":
                words = "takes {quantity} as the quantity, as that times the price is {value}"
                names = {"quantity": quoted(quantity.name), "value": quoted(value.name)}
                self.notices.append(fact("size_column", words, **names))
            self.quantity, self.value = quantity, value
        else:
            self.value = next(iter(headed(free, "value")), None)

    def sizes(self, guess: bool) -> Column | None:
        """The weights or quantities. `guess`: a table's only column of amounts will do."""
        wanted = self.market.config.quantity_column
        if wanted:
            return next((column for column in self.numeric if loose(column.name) == loose(wanted)), None)
        found = (
            self.number("weight") if self.size == "weight" else self.quantity or self.number("sensitivity")
        )
        if found is not None or not guess or self.asset is None:
            return found
        whole = [
            column
            for column in (self.numeric if self.size == "weight" else ())
            if (self.numbers(column).percent or "%" in column.name)
            and 90 < np.nansum(self.values(column)) < 110
        ]
        if len(whole) == 1:
            self.notices.append(fact("size_column", "takes {name} as the weight", name=quoted(whole[0].name)))
            return whole[0]
        if len(self.numeric) != 1 or self.number("quantity" if self.size == "weight" else "weight"):
            return None
        only, header = self.numeric[0], fold(self.numeric[0].label)
        if (_OTHER_AMOUNT.search(header) or only is self.value) and (header, self.size) != (
            "value",
            "weight",
        ):
            return None
        if header and not header.isdigit():
            words = "takes {column} as the {size}; --quantity-column confirms it"
            self.notices.append(
                warning("guessed_size_column", words, column=quoted(only.name), size=self.size)
            )
        return only

    def unclear(self) -> InputError:
        """Why no positions can be read from the table."""
        origin, names = self.table.origin, [column.name for column in self.table.columns]
        for wanted in filter(None, (self.market.config.asset_column, self.market.config.quantity_column)):
            find_name(wanted, names, "column", origin)
        other, flag = ("quantity", "holdings") if self.size == "weight" else ("weight", "weights")
        if found := self.number(other):
            message = f"{origin} has the column {quoted(found.name)}, and none called {self.size}."
            return InputError(message, f"Give it as --{flag} ({flag}), or set --quantity-column.")
        return InputError(
            f"{origin} has no clear column of {'weights' if self.size == 'weight' else 'quantities'}"
            f" among {listing([quoted(name) for name in names], 8)}.",
            f"Name them with --asset-column and --quantity-column, or give it the columns"
            f" asset and {self.size}, or a date column and a column per asset.",
        )


def _is_code_header(column: Column) -> bool:
    """Ticker, ISIN and the like, but not the underlying's."""
    named = word(column.label) in ID_WORDS or re.search(
        r"(?i)symbo|ticker|\bisin|cusip|factor$", column.label
    )
    return bool(named) and not any(is_header(column.label, field) for field in ("underlying", "multiplier"))
