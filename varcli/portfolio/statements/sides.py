"""Signs that stand in a column of their own, long or short and buy or sell; and whether rows are trades."""

from __future__ import annotations

import re

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.data.cells.table import Column
from varcli.data.cells.vocabulary import fold
from varcli.data.names import quoted
from varcli.errors import InputError
from varcli.notices import fact, warning
from varcli.portfolio.statements.columns import Columns, headed
from varcli.portfolio.statements.vocabulary import BUY, SELL, is_header

_SIDES = {"long": 1.0, "l": 1.0, "short": -1.0, "s": -1.0}
_TRADE_DATE = re.compile("trade|transact|execut|fill|order|deal|datetime")
_NO_TRADE = re.compile(r"(?i)\b(?:div(?:idend)?s?|interest|fees?|tax|deposit|withdrawal|closed ?lot)\b")


def _trade_signs(columns: Columns, column: Column) -> Floats:
    labels = columns.labels(column)
    signs = [1.0 if BUY.match(name) else -1.0 if SELL.match(name) else 0.0 for name in labels.names]
    return np.array(signs)[labels.codes]


def action_column(columns: Columns) -> Column | None:
    """The column that says buy or sell in most rows. An analyst's rating is none."""
    texts = [c for c in columns.texts if c not in columns.codes and not re.search("rat|recom", fold(c.label))]
    counts = {}
    for column in texts:
        names = set(columns.labels(column).names) - {""}
        if any(len(name) > 1 for name in names if BUY.match(name) or SELL.match(name)) or names <= {*"BSbs"}:
            counts[column] = np.count_nonzero(_trade_signs(columns, column)) / (
                1 + is_header(column.label, "name")
            )
    best = max(counts, key=counts.__getitem__, default=None)
    return best if best is not None and counts[best] > 0.2 * len(columns.table.lines) else None


def is_trade_date(column: Column) -> bool:
    return bool(_TRADE_DATE.search(fold(column.label)))


def shows_trades(columns: Columns) -> bool:
    """By a column that only trades have. Whether the rows are dated is for the caller to say."""
    costs = columns.values(columns.quantity) * columns.values(columns.price)
    # A purchase takes money out, so its amount has the sign opposite to its quantity's.
    paid = (np.abs(columns.values(one) + costs) < 0.02 * np.abs(costs) for one in columns.numeric)
    return (
        bool(headed(columns.table.columns, "trade"))
        or action_column(columns) is not None
        or (columns.price is not None and any(rows.mean() > 0.5 for rows in paid))
    )


def other_events(columns: Columns) -> Bools:
    """(rows,) dividends, fees and the like, whose quantity is no trade."""
    found = np.zeros(len(columns.table.lines), dtype=bool)
    action = action_column(columns)
    for column in columns.texts:
        if column is action or not (column in columns.codes or is_header(column.label, "name")):
            labels = columns.labels(column)
            found |= np.array([bool(_NO_TRADE.search(name)) for name in labels.names])[labels.codes]
    return found if action is None else found & (_trade_signs(columns, action) == 0)


def signed(columns: Columns, sizes: Floats) -> Floats:
    """Some systems give every size as positive, and say in another column which are short, or sold."""
    trades = columns.trades
    sides = [action_column(columns)] if trades else headed(columns.texts, "side")
    for column in filter(None, sides):
        labels, signs = columns.labels(column), _trade_signs(columns, column)
        if not trades:
            signs = np.where(
                signs, signs, np.array([_SIDES.get(fold(n), 0.0) for n in labels.names])[labels.codes]
            )
        if not (short := (signs < 0) & (sizes > 0)).any():
            continue
        assert columns.asset is not None
        named = columns.asset.filled() & ~np.isnan(columns.closes + columns.values(columns.quantity))
        if (odd := ((signs != 0) & (sizes < 0)) | ((signs == 0) & (sizes != 0) & named)).any():
            words = "buy or sell" if trades else "long or short"
            raise InputError(
                f"{columns.table.place(int(odd.argmax()), column)}: the side is unclear,"
                f" as other {'sales' if trades else 'shorts'} have no minus sign.",
                f"Write {words} beside a positive {columns.size}, or give each of them a minus sign.",
            )
        words = "takes {rows:# row} as {side}, by {column}"
        values = {
            "rows": int(short.sum()),
            "side": "sold" if trades else "short",
            "column": quoted(column.name),
        }
        columns.notices.append(fact("short_positions", words, **values))
        return np.where(short, -sizes, sizes)
    if not (any(sides) or (sizes < 0).any()):
        words = "takes every {size} as positive; if {column} gives the sign, call it side and write {sides}"
        values = {"size": columns.size, "sides": "buy or sell" if trades else "long or short"}
        if doubtful := next((c for c in columns.texts if _may_be_side(columns, c, sizes > 0)), None):
            columns.notices.append(warning("unread_side", words, column=quoted(doubtful.name), **values))
    return sizes


def _may_be_side(columns: Columns, column: Column, rows: Bools) -> bool:
    """Long and short, unless they are a tax term; or two words, in any language, among one asset's trades."""
    assert columns.asset is not None
    labels = columns.labels(column)
    codes, assets = labels.codes[rows], columns.labels(columns.asset).codes[rows]
    if len(cells := np.unique(codes)) != 2 or column in columns.accounts:
        return False
    if columns.trades:
        return len(np.intersect1d(assets[codes == cells[0]], assets[codes == cells[1]])) > 0
    words = {fold(labels.names[code]) for code in cells}
    return words == {"long", "short"} and not re.search("term|period", fold(column.label))
