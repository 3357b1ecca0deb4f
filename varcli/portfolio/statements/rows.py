"""One table that lists positions by row: each row becomes a position, or is passed over with a reason."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.data.cells.dates import Times
from varcli.data.cells.numerals import is_missing, is_number, is_spoilt_number
from varcli.data.cells.stamps import DAY
from varcli.data.columns.identifiers import combine
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import loose, quoted
from varcli.errors import InputError
from varcli.notices import fact, warning
from varcli.portfolio.instruments import ROUND_MULTIPLIERS, PassedOver
from varcli.portfolio.statements.amounts import Amounts, read_amounts, written_sizes
from varcli.portfolio.statements.choice import Listing
from varcli.portfolio.statements.dating import distinct_dates, times_of
from varcli.portfolio.statements.entries import StatementEntry, fractions, identifying, read_entries
from varcli.portfolio.statements.sums import Totals, find_lots
from varcli.portfolio.statements.tables import row_cells
from varcli.portfolio.statements.vocabulary import CASH, CURRENCIES, ONLY_TOTAL, is_any_header, is_header
from varcli.words import counted

_TICKER = re.compile(r"[A-Z]{1,4}|[A-Z]+[.\d][A-Z.\d]*")


@dataclass(frozen=True)
class Rows:
    """The rows of one table that are positions."""

    amounts: Amounts
    places: list[str]  # of each instrument's last row
    details: list[dict[str, str]]  # each instrument's text cells, by header
    volatilities: Floats  # (rows,)
    accounts: list[str]
    account: Ints  # (rows,) among the accounts
    times: Times | None
    snapshot: str
    like_trades: bool  # it has prices and no values


_SERIAL_DAYS = range(32_874, 51_137)  # a spreadsheet's numbers for the days of 1990 to 2039


class RowReader:
    """Reads one table. `earlier` is the value of those above it, which a grand total includes."""

    def __init__(self, listing: Listing, earlier: float) -> None:
        assert listing.size_column is not None
        self.columns, self.size_column, self.dates = listing.columns, listing.size_column, listing.dates
        self.table, self.market, self.notices = self.columns.table, self.columns.market, self.columns.notices
        self.totals = Totals(self.market, earlier)
        self.passed_over: list[PassedOver] = []
        self.account_names: set[str] = set()
        self._titles = dict(listing.section.titles)  # by the first row under each; a line of its own adds one
        self._written = (
            distinct_dates(self.columns.labels(self.dates), self.columns.config) if self.dates else []
        )
        self._history = len(self._written) > 1

    def _pass_over(self, rows: Ints, reason: str) -> None:
        for row in rows.tolist():
            text = ", ".join(cell for cell in row_cells(self.table, row) if not is_missing(cell))
            self.passed_over.append(PassedOver(self.table.place(row), text, reason))

    def _warn_of_unread(self, rows: Ints, repeated: bool) -> None:
        """A column of numbers under an unknown header may change the book, where its values look the part."""
        columns = self.columns
        unchecked = columns.value is None and columns.number("multiplier") is None
        for column in columns.numeric:
            if column in (self.size_column, columns.price, columns.value) or is_any_header(column.label):
                continue
            values = columns.values(column)[rows]
            values, meaning = values[~np.isnan(values)], ""
            if unchecked and (values > 1).any() and np.isin(values, (1, *ROUND_MULTIPLIERS)).all():
                meaning = "multiplier"
            elif repeated and self.dates is None and len(values) and np.isin(values, _SERIAL_DAYS).all():
                meaning = "date"
            if meaning:
                words = 'the column {name} is not read: if it is the {meaning}, head it "{meaning}"'
                self.notices.append(
                    warning("unread_column", words, name=quoted(column.name), meaning=meaning)
                )

    def read(self) -> Rows:
        columns = self.columns
        sizes = written_sizes(columns, self.size_column)
        rows = self._without_lots(sizes)
        last, which = self._alike(rows, sizes)
        entries = read_entries(columns, last, sizes)
        reasons = list(map(self._reason, entries, last.tolist()))
        for reason in dict.fromkeys(filter(None, reasons)):
            self._pass_over(rows[np.array([one == reason for one in reasons])[which]], reason)
        self.notices += self.totals.check() if columns.size == "quantity" else []
        used = np.array([not reason for reason in reasons])[which]
        assert columns.asset is not None
        assets = columns.labels(columns.asset).codes[rows[used]]
        self._warn_of_unread(rows[used], repeated=len(np.unique(assets)) < len(assets))
        accounts, account, wanted = self._accounts(rows, used)
        self._pass_over(rows[used & ~wanted], "it is in another account")

        used &= wanted
        kept, which = np.unique(which[used], return_inverse=True)
        rows, last, entries = rows[used], last[kept], [entries[index] for index in kept]
        times, snapshot = self._times(rows)
        if times is not None:
            days = times.local[np.minimum(rows.searchsorted(last), len(rows) - 1)] // DAY
            for entry, day in zip(entries, days.astype("datetime64[D]"), strict=True):
                entry.date = day
        return Rows(
            read_amounts(columns, entries, rows, which, sizes[rows]),
            [entry.place for entry in entries],
            self._details(last, several_accounts=len(accounts) > 1),
            fractions(columns, "volatility")[rows],
            accounts,
            account[used],
            times,
            snapshot,
            like_trades=columns.price is not None and columns.value is None,
        )

    def _without_lots(self, sizes: Floats) -> Ints:
        columns = self.columns
        groups = [columns.labels(column) for column in columns.accounts]
        if self._history and self.dates is not None:
            dates = columns.labels(self.dates)
            # The executions of one order have times of their own.
            days = np.unique([name[:10] for name in dates.names], return_inverse=True)[1]
            groups.append(replace(dates, codes=days[dates.codes]) if columns.trades else dates)
        lots, doubts = find_lots(columns, sizes, combine(groups, len(sizes)))
        self.notices += doubts * (not columns.trades)
        self._pass_over(np.flatnonzero(lots), "it is part of the row above")
        return np.flatnonzero(~lots)

    def _alike(self, rows: Ints, sizes: Floats) -> tuple[Ints, Ints]:
        """The rows that stand for the others, and each row's. In a history that is a position's last."""
        if not self._history:
            return rows, np.arange(len(rows))
        columns = self.columns
        kinds = combine(list(map(columns.labels, identifying(columns))), len(sizes))
        # A row that may be a total or a fault stands only for itself.
        odd = np.isinf(sizes) | np.isin(self.table.lines, list(self.table.ragged))
        if (bad := columns.numbers(self.size_column).bad) is not None:
            odd[bad] = True
        for labels in map(columns.labels, filter(None, (*columns.texts, self.table.key))):
            odd |= np.array([bool(ONLY_TOTAL.fullmatch(name)) for name in labels.names])[labels.codes]
        backwards = np.where(odd, 2 * (len(sizes) + np.arange(len(sizes))), 2 * kinds + np.isnan(sizes))[
            rows
        ][::-1]
        _, last, which = np.unique(backwards, return_index=True, return_inverse=True)
        return rows[::-1][last], which[::-1]

    def _details(self, rows: Ints, several_accounts: bool) -> list[dict[str, str]]:
        found: list[dict[str, str]] = [{} for _ in rows]
        for column in self.columns.texts:
            if several_accounts and column in self.columns.accounts[:1]:
                continue  # an asset may be in several
            labels, header = self.columns.labels(column), column.name
            for own, code in zip(found, labels.codes[rows].tolist(), strict=True):
                if not is_missing(cell := labels.names[code]) or cell == "NA":
                    own[header] = cell
        return found

    def _reason(self, entry: StatementEntry, row: int) -> str:
        """Why the row is no position; empty if it is one."""
        priced = next(filter(self.market.has, entry.codes), "")
        sized = math.isfinite(entry.size) or math.isfinite(entry.sensitivity)
        if not sized and (reason := self._without_amounts(entry, row, bool(priced))):
            return reason
        if self.totals.take_total(entry):
            return "it is a total"
        if (fields := self.table.ragged.get(int(self.table.lines[row]))) is not None:
            raise InputError(
                f"{entry.place} has {counted(fields, 'field')}, but the table has {self.table.width}.",
                f"Put quotes round cells that hold the separator, or set {option('separator')}.",
            )
        if not sized:
            self.columns.require_numbers(self.size_column, np.arange(len(self.table.lines)) == row)
            security = priced and priced.upper() not in (*CURRENCIES, "CASH")
            if security or entry.price > 1 or math.isinf(entry.size):
                raise InputError(
                    f'{entry.place}: "{entry.label}" has no {self.columns.size}.',
                    "Write 0 for an asset that is not held, or remove the row.",
                )
            if self.columns.size == "weight":
                return "it has no weight"
        if self._history:
            return ""
        self.totals.count(entry)
        return "it is worth nothing" if entry.value == 0 and not (priced or entry.price > 0) else ""

    def _without_amounts(self, entry: StatementEntry, row: int, priced: bool) -> str:
        """The reason for a row without a size, unless it may be cash, a total or a fault."""
        cell = self.size_column.cell(row)
        spoilt = is_spoilt_number(cell) and not is_number(cell)
        if self.columns.trades:
            return "" if priced and spoilt else "it is no trade"
        if priced or spoilt or not math.isnan(entry.value):
            return ""
        if len(written := list(filter(None, row_cells(self.table, row)))) == 1:
            self._titles.setdefault(row + 1, written[0])
        if _TICKER.fullmatch(entry.label) and not CASH.search(entry.label):
            words = "passes over {rows}, with no {size} and no prices"
            self.notices.append(warning("no_size", words, rows=[entry.label], size=self.columns.size))
        return "it has no amounts"

    def _accounts(self, rows: Ints, used: Bools) -> tuple[list[str], Ints, Bools]:
        """The accounts, each row's, and whether it is asked for. A title names one if no column does."""
        columns = [self.columns.labels(column) for column in self.columns.accounts]
        spellings = [(one.names, one.codes[rows]) for one in columns]
        if not spellings:
            starts = sorted(self._titles)
            spellings = [([self._titles[row] for row in starts], np.searchsorted(starts, rows, "right") - 1)]
        listed = (names[code] for names, codes in spellings for code in np.unique(codes[used]))
        self.account_names = set(filter(None, listed))
        asked = loose(self.market.config.account or "")
        # A part of a name will do, such as the last digits, if only one has it.
        having = {loose(name) for name in self.account_names if asked and asked in loose(name)}
        asked = having.pop() if len(having) == 1 else asked
        wanted = [np.array([loose(name) == asked for name in names])[codes] for names, codes in spellings]
        return *spellings[0], np.any(wanted, axis=0) | (not asked)

    def _times(self, rows: Ints) -> tuple[Times | None, str]:
        """Of these rows, and the date as written if all have the same."""
        if self.dates is None or not len(rows):
            if self.table.key is not None and not is_header(self.table.key.label, "expiry"):
                words = "takes {file} as undated: {column} dates no row"
                names = {"file": self.table.origin, "column": quoted(self.table.key.name)}
                self.notices.append(fact("undated_statement", words, **names))
            return None, ""
        log = DecisionLog()
        snapshot = self._written[0] if len(self._written) == 1 and not self.columns.trades else ""
        try:
            times = times_of(self.table, self.dates, rows, self.columns.config, log)
        except InputError:
            if not snapshot:  # one date cannot show whether its day or its month comes first
                raise
            return None, snapshot
        self.notices += log.notices
        return times, snapshot
