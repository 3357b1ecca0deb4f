"""The size and the stated value of each row that is a position."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.data.cells.table import Column
from varcli.notices import fact, warning
from varcli.portfolio.instruments import Instrument
from varcli.portfolio.statements import sides
from varcli.portfolio.statements.columns import Columns, headed
from varcli.portfolio.statements.entries import StatementEntry, sensitivities
from varcli.portfolio.statements.kinds import GUESSED_CASH, identify
from varcli.portfolio.statements.reconcile import Reconciler
from varcli.portfolio.statements.vocabulary import currency_in


class Amounts(NamedTuple):
    instruments: list[Instrument]  # one for each entry
    which: Ints  # (rows,) among the instruments
    sizes: Floats
    values: Floats  # as stated, in the instrument's currency

    def rows_of(self, test: Callable[[Instrument], object]) -> Bools:
        return np.array([bool(test(one)) for one in self.instruments], dtype=bool)[self.which]


def written_sizes(columns: Columns, column: Column) -> Floats:
    """(rows,) of the whole table, with their signs; NaN where a row has no weight, quantity or trade."""
    if column is columns.number("sensitivity") and columns.size == "quantity":
        return columns.values(None)
    sizes, values = columns.values(column).copy(), columns.values(columns.value)
    if columns.size == "quantity" and (face := columns.number("face")) and columns.value:
        sizes = np.where(np.isnan(sizes), columns.values(face), sizes)  # bonds have a column of their own
    if columns.size == "weight" and (bad := columns.numbers(column).bad) is not None:
        # A weight of "<0.01%" follows from the value.
        small = [row for row in bad.tolist() if column.cell(row).startswith("<")]
        both = ~np.isnan(sizes + values)
        sizes[small] = np.nan_to_num(values[small]) * sizes[both].sum() / (values[both].sum() or math.inf)
    if columns.trades:
        sizes[sides.other_events(columns)] = np.nan
    return sides.signed(columns, sizes)


def read_amounts(
    columns: Columns, entries: Sequence[StatementEntry], rows: Ints, which: Ints, sizes: Floats
) -> Amounts:
    """`which` is the entry that stands for each of the table's `rows`, and `sizes` are as written."""
    market = columns.market
    for entry in entries if columns.trades else ():
        entry.value = entry.notional = math.nan  # what a trade cost includes its fees
    priced = [entry for entry in entries if any(map(market.has, entry.codes))]
    securities = {cell for entry in priced for cell in (*entry.types, *entry.others)}
    instruments = [identify(entry, market, securities) for entry in entries]
    if guessed := [one.name for one in instruments if one.note == GUESSED_CASH]:
        columns.notices.append(warning("guessed_cash", "{rows}: " + GUESSED_CASH, rows=guessed))
    if cash := [one.name for one in instruments if one.type == "cash" and not one.note]:
        columns.notices.append(fact("cash", "{rows}: taken as cash", rows=cash))
    amounts = Amounts(
        instruments, which, sizes, columns.values(None if columns.trades else columns.value)[rows]
    )
    return (
        _weights(columns, amounts, rows)
        if columns.size == "weight"
        else _quantities(columns, amounts, entries, rows)
    )


def _quantities(columns: Columns, amounts: Amounts, entries: Sequence[StatementEntry], rows: Ints) -> Amounts:
    reconciler = Reconciler(columns.market, entries, currency_in(columns.value.name) if columns.value else "")
    instruments = list(map(reconciler.check, entries, amounts.instruments))
    for column in headed(columns.numeric, "value"):
        if (currency := currency_in(column.name)) and len(entries) == len(rows):
            for entry, value in zip(entries, columns.values(column)[rows].tolist(), strict=True):
                reconciler.check_rate(entry, value, currency)
    columns.notices += reconciler.notices

    def to_own_currency(entry: StatementEntry, one: Instrument) -> float:
        return (
            1 / reconciler.cash_rate(one)
            if one.type == "cash"
            else one.stated_value / (entry.value or math.nan)
        )

    values = amounts.values * np.array(list(map(to_own_currency, entries, instruments)))[amounts.which]
    # A balance is the quantity of a currency, and the value of anything else that is cash.
    cash = amounts.rows_of(lambda one: one.type == "cash") & ~np.isnan(values)
    currencies = amounts.rows_of(lambda one: one.type == "cash" and currency_in(one.name))
    counted = currencies & ~np.isnan(amounts.sizes)
    sizes = np.where(cash & ~counted, values, amounts.sizes)
    dv01s = sensitivities(columns)[rows]
    sizes = np.where(amounts.rows_of(lambda one: one.type == "sensitivity") & ~np.isnan(dv01s), dv01s, sizes)
    return Amounts(instruments, amounts.which, np.nan_to_num(sizes), np.where(cash, sizes, values))


def _weights(columns: Columns, amounts: Amounts, rows: Ints) -> Amounts:
    """A fund lists a future at a weight of 0, beside its notional value."""
    sizes, worth = amounts.sizes, np.nansum(amounts.values)
    notionals = columns.values(columns.number("notional"))[rows]
    futures = amounts.rows_of(lambda one: one.type == "future") & (sizes == 0)
    known = futures & amounts.rows_of(lambda one: one.column) & ~np.isnan(notionals) & (worth != 0)
    if unknown := [amounts.instruments[index].name for index in np.unique(amounts.which[futures & ~known])]:
        words = "leaves out the futures {assets}, whose weight is 0; with --proxy their notional counts"
        columns.notices.append(warning("unpriced", words, assets=unknown))
    weights = np.where(known, notionals * sizes.sum() / (worth or 1.0), sizes)
    # A fund's values are all in its own currency, and are not checked against weights.
    return amounts._replace(sizes=weights, values=columns.values(None)[rows])
