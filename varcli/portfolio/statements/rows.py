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
from varcli.data.cells.table import Column
from varcli.data.columns.identifiers import combine
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import loose, quoted
from varcli.errors import InputError
from varcli.notices import Notice, fact, note, warning
from varcli.portfolio.instruments import Instrument, PassedOver
from varcli.portfolio.statements import sides
from varcli.portfolio.statements.columns import Columns
from varcli.portfolio.statements.dating import distinct_dates, times_of
from varcli.portfolio.statements.entries import (
    StatementEntry,
    identifying,
    read_entries,
    sensitivities,
    volatilities,
)
from varcli.portfolio.statements.kinds import GUESSED_CASH, identify
from varcli.portfolio.statements.reconcile import Reconciler
from varcli.portfolio.statements.sums import Totals, find_lots
from varcli.portfolio.statements.tables import row_cells
from varcli.portfolio.statements.vocabulary import CASH, CURRENCIES, currency_in
from varcli.words import counted

_TICKER = re.compile(r"[A-Z]{1,4}|[A-Z]+[.\d][A-Z.\d]*")


@dataclass(frozen=True)
class Rows:
    """The rows of one table that are positions."""

    instruments: list[Instrument]
    places: list[str]  # of each instrument's last row
    details: list[dict[str, str]]  # each instrument's text cells, by header
    which: Ints  # (rows,) among the instruments
    sizes: Floats
    values: Floats  # as stated, in the instrument's currency
    volatilities: Floats
    accounts: list[str]
    account: Ints  # (rows,) among the accounts
    times: Times | None
    snapshot: str
    like_trades: bool  # it has prices and no values


class RowReader:
    """Reads one table. `earlier` is the value of those above it, which a grand total includes."""

    def __init__(
        self,
        columns: Columns,
        size_column: Column,
        dates: Column | None,
        titles: dict[int, str],
        earlier: float,
    ) -> None:
        self.columns, self.size_column, self.dates = columns, size_column, dates
        self.table, self.market = columns.table, columns.market
        self.trades = self.market.config.trades is not None
        self.totals = Totals(self.market, earlier)
        self.notices: list[Notice] = []
        self.passed_over: list[PassedOver] = []
        self.account_names: set[str] = set()
        self._titles = dict(titles)  # by the first row under each; a line of its own adds one
        self._written = [] if dates is None else distinct_dates(columns.labels(dates), columns.config)

    def _pass_over(self, rows: Ints, reason: str) -> None:
        for row in rows.tolist():
            text = ", ".join(cell for cell in row_cells(self.table, row) if not is_missing(cell))
            self.passed_over.append(PassedOver(self.table.place(row), text, reason))

    def _sizes(self) -> Floats:
        columns, column = self.columns, self.size_column
        if column is columns.number("sensitivity") and columns.size == "quantity":
            return columns.values(None)
        sizes, values = columns.values(column), columns.values(columns.value)
        if columns.size == "weight" and (bad := columns.numbers(column).bad) is not None:
            # A weight of "<0.01%" follows from the value.
            small, both = (
                [row for row in bad.tolist() if column.cell(row).startswith("<")],
                ~np.isnan(sizes + values),
            )
            sizes = sizes.copy()
            sizes[small] = np.nan_to_num(values[small]) * sizes[both].sum() / (values[both].sum() or math.inf)
        if self.trades:
            sizes = np.where(sides.other_events(columns), np.nan, sizes)
        return sides.signed(columns, sizes, self.trades)

    def read(self) -> Rows:
        columns, count = self.columns, len(self.table.lines)
        sizes = self._sizes()
        history = len(self._written) > 1
        grouped = [columns.labels(column) for column in columns.accounts]
        if history and self.dates is not None:
            written = columns.labels(self.dates)
            days = np.unique([name[:10] for name in written.names], return_inverse=True)[1]
            grouped.append(replace(written, codes=days[written.codes]) if self.trades else written)
        lots, doubts = find_lots(columns, sizes, combine(grouped, count))
        self.notices += doubts * (not self.trades)
        self._pass_over(np.flatnonzero(lots), "it is part of the row above")
        rows = np.flatnonzero(~lots)
        # In a history the rows of one position are alike, so that its last stands for them all.
        kinds = (
            combine(list(map(columns.labels, identifying(columns))), count) if history else np.arange(count)
        )
        _, last, which = np.unique(
            (2 * kinds + np.isnan(sizes))[rows][::-1], return_index=True, return_inverse=True
        )
        last, which = rows[::-1][last], which[::-1]
        entries = read_entries(columns, last, sizes)
        reasons = [
            self._reason(entry, row, history) for entry, row in zip(entries, last.tolist(), strict=True)
        ]
        for reason in dict.fromkeys(filter(None, reasons)):
            self._pass_over(rows[np.array([one == reason for one in reasons])[which]], reason)
        if columns.size == "quantity":
            self.notices += self.totals.check()
        used = np.array([not reason for reason in reasons])[which]
        accounts, account, wanted = self._accounts(rows, used)
        self._pass_over(rows[used & ~wanted], "it is in another account")
        rows, account = rows[used & wanted], account[used & wanted]
        kept, which = np.unique(which[used & wanted], return_inverse=True)
        times, snapshot = self._times(rows)
        entries, last = [entries[index] for index in kept], last[kept]
        for entry, row in zip(entries, last, strict=True) if times is not None else ():
            assert times is not None
            entry.date = np.datetime64(
                int(times.local[min(rows.searchsorted(row), len(rows) - 1)] // DAY), "D"
            )
        instruments, sizes, values = self._positions(entries, rows, which, sizes[rows])
        cells = [
            (column.name, columns.labels(column))
            for column in columns.texts
            if column not in columns.accounts[:1] or len(accounts) == 1
        ]
        details = [
            {
                header: cell
                for header, own in cells
                if not is_missing(cell := own.names[own.codes[row]]) or cell == "NA"
            }
            for row in last.tolist()
        ]
        places, implied = [entry.place for entry in entries], volatilities(columns)[rows]
        self.notices += columns.notices
        return Rows(
            instruments,
            places,
            details,
            which,
            sizes,
            values,
            implied,
            accounts,
            account,
            times,
            snapshot,
            columns.price is not None and columns.value is None,
        )

    def _reason(self, entry: StatementEntry, row: int, history: bool) -> str:
        """Why the row is no position; empty if it is one."""
        columns, cell = self.columns, self.size_column.cell(row)
        priced = next(filter(self.market.has, entry.codes), "")
        spoilt = is_spoilt_number(cell) and not is_number(cell)
        sized = not (math.isnan(entry.size) and math.isnan(entry.sensitivity))
        if not sized and (self.trades or not (priced or spoilt or entry.value == entry.value)):
            if _TICKER.fullmatch(entry.label) and not self.trades and not CASH.search(entry.label):
                words = "passes over {rows}, with no {size} and no prices"
                self.notices.append(warning("no_size", words, rows=[entry.label], size=columns.size))
            if not (self.trades and priced and spoilt):
                if len(written := list(filter(None, row_cells(self.table, row)))) == 1:
                    self._titles.setdefault(row + 1, written[0])
                return "it is no trade" if self.trades else "it has no amounts"
        if self.totals.take_total(entry):
            return "it is a total"
        if (fields := self.table.ragged.get(int(self.table.lines[row]))) is not None:
            raise InputError(
                f"{entry.place} has {counted(fields, 'field')}, but the table has {self.table.width}.",
                f"Put quotes round cells that hold the separator, or set {option('separator')}.",
            )
        if not sized or math.isinf(entry.size):
            columns.require_numbers(self.size_column, np.arange(len(self.table.lines)) == row)
            if (
                (priced and priced.upper() not in (*CURRENCIES, "CASH"))
                or entry.price > 1
                or math.isinf(entry.size)
            ):
                raise InputError(
                    f'{entry.place}: "{entry.label}" has no {columns.size}.',
                    "Write 0 for an asset that is not held, or remove the row.",
                )
            if columns.size == "weight":
                return "it has no weight"
        if not history:
            self.totals.count(entry)
        worthless = entry.value == 0 and not entry.price > 0 and not history
        return "it is worth nothing" if worthless and not priced else ""

    def _accounts(self, rows: Ints, used: Bools) -> tuple[list[str], Ints, Bools]:
        """The accounts, each row's, and whether it is asked for. A title names one if no column does."""
        columns = [self.columns.labels(column) for column in self.columns.accounts]
        spellings = [(one.names, one.codes[rows]) for one in columns]
        if not spellings:
            starts = sorted(self._titles)
            spellings = [([self._titles[row] for row in starts], np.searchsorted(starts, rows, "right") - 1)]
        self.account_names = {
            names[code] for names, codes in spellings for code in np.unique(codes[used])
        } - {""}
        asked = loose(self.market.config.account or "")
        wanted = [np.array([loose(name) == asked for name in names])[codes] for names, codes in spellings]
        return *spellings[0], np.any(wanted, axis=0) | (not asked)

    def _times(self, rows: Ints) -> tuple[Times | None, str]:
        """Of these rows, and the date as written if all have the same."""
        if self.dates is None or not len(rows):
            if self.table.key is not None:
                words = "takes {file} as undated: {column} dates no row"
                names = {"file": self.table.origin, "column": quoted(self.table.key.name)}
                self.notices.append(note("undated_statement", words, **names))
            return None, ""
        log, snapshot = DecisionLog(), self._written[0] if len(self._written) == 1 and not self.trades else ""
        try:
            times = times_of(self.table, self.dates, rows, self.columns.config, log)
        except InputError:
            if not snapshot:  # one date cannot show whether its day or its month comes first
                raise
            return None, snapshot
        self.notices += log.notices
        return times, snapshot

    def _positions(
        self, entries: list[StatementEntry], rows: Ints, which: Ints, sizes: Floats
    ) -> tuple[list[Instrument], Floats, Floats]:
        """Each entry's instrument, and each row's size and stated value."""
        columns, market = self.columns, self.market
        stated = columns.values(None if self.trades else columns.value)[rows]
        for entry in entries if self.trades else ():
            entry.value = entry.notional = math.nan  # what a trade cost includes its fees
        priced = [entry for entry in entries if any(map(market.has, entry.codes))]
        securities = {cell for entry in priced for cell in (*entry.types, *entry.others)}
        instruments = [identify(entry, market, securities) for entry in entries]
        if guessed := [one.name for one in instruments if one.note == GUESSED_CASH]:
            self.notices.append(warning("guessed_cash", "{rows}: " + GUESSED_CASH, rows=guessed))
        if cash := [one.name for one in instruments if one.type == "cash" and not one.note]:
            self.notices.append(fact("cash", "{rows}: taken as cash", rows=cash))
        if columns.size == "weight":
            return instruments, self._notional_weights(instruments, rows, which, sizes), stated
        reconciler = Reconciler(market, entries, currency_in(columns.value.name) if columns.value else "")
        pairs = list(zip(entries, instruments, strict=True))
        instruments = [one if one.type == "cash" else reconciler.check(entry, one) for entry, one in pairs]
        self.notices += reconciler.notices
        scales = np.array(
            [
                1 / reconciler.cash_rate(one)
                if one.type == "cash"
                else one.stated_value / (entry.value or math.nan)
                for entry, one in zip(entries, instruments, strict=True)
            ]
        )
        values = stated * scales[which]
        # A balance is the quantity of a currency, and the value of anything else that is cash.
        cash_rows = np.array([one.type == "cash" for one in instruments], dtype=bool)[which]
        balances = np.array([bool(currency_in(one.name)) for one in instruments], dtype=bool)[which]
        sizes = np.where(cash_rows & ~np.isnan(values) & (np.isnan(sizes) | ~balances), values, sizes)
        sizes = np.where(np.isnan(sizes), sensitivities(columns)[rows], sizes)
        return instruments, np.nan_to_num(sizes), np.where(cash_rows & ~np.isnan(values), sizes, values)

    def _notional_weights(
        self, instruments: list[Instrument], rows: Ints, which: Ints, sizes: Floats
    ) -> Floats:
        """A fund lists a future at a weight of 0, beside its notional value."""
        columns = self.columns
        values, notionals = (columns.values(one)[rows] for one in (columns.value, columns.number("notional")))
        futures = np.array([one.type == "future" for one in instruments], dtype=bool)[which] & (sizes == 0)
        priced = np.array([bool(one.column) for one in instruments], dtype=bool)[which]
        known = futures & priced & ~np.isnan(notionals) & (np.nansum(values) != 0)
        if unknown := [instruments[index].name for index in np.unique(which[futures & ~known])]:
            words = "leaves out the futures {assets}, whose weight is 0; with --proxy their notional counts"
            self.notices.append(warning("unpriced", words, assets=unknown))
        return np.where(known, notionals * sizes.sum() / (np.nansum(values) or 1.0), sizes)
