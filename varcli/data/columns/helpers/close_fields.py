"""Beside the only close of a table, the other columns are that instrument's fields."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from varcli.arrays import Floats
from varcli.data.cells.vocabulary import Role, role
from varcli.data.columns.bars import MOST_FIELDS
from varcli.data.columns.fields import subjects_and_fields
from varcli.data.columns.helpers.patterns import ENOUGH
from varcli.data.dataset import DatedColumn
from varcli.data.names import quoted

_CLOSES = (Role.ADJUSTED, Role.CLOSE, Role.LAST)


def without_fields(columns: list[DatedColumn]) -> list[DatedColumn]:
    """The same columns, with `helper` set on the fields.

    A column that moves like a price may be a second instrument. It stays a series if its header names a close
    too, or if nothing else, such as an open or a volume, shows that the table is about one instrument.
    """
    titles = [column.label or column.name for column in columns]
    ticker = re.sub(r"(?<=[ ._]).*", "", titles[0])  # as in SPY.Close and SPY.rv5
    shared = ticker if all(title.startswith(ticker) for title in titles) and len(titles) > 1 else ""
    roles = [_role(title.removeprefix(shared)) for title in titles]
    closes = [index for index, found in enumerate(roles) if found in _CLOSES and columns[index].default]
    if not closes or len({roles[index] for index in closes}) < len(closes) or len(columns) > MOST_FIELDS:
        return columns
    close = min(closes, key=lambda index: roles[index] or 0)
    has_fields = sum(found is not None for found in roles) > 1
    named_close = [
        bool(pair and role(pair[1]) in _CLOSES) for pair in subjects_and_fields([(t,) for t in titles])
    ]

    def is_field(index: int) -> bool:
        if index == close or not columns[index].default:
            return False
        could_be_series = roles[index] is None and (named_close[index] or not has_fields)
        return not (could_be_series and _moves_like_a_price(columns[index].values))

    helper = f"a field of {quoted(titles[close])}"
    return [replace(c, default=False, helper=helper) if is_field(i) else c for i, c in enumerate(columns)]


def _role(title: str) -> Role | None:
    """The role of a header, but for a ticker such as SON, which is also Turkish for "last"."""
    found = role(title)
    return None if found is Role.LAST and title.isupper() and len(title) < 4 else found


def _moves_like_a_price(values: Floats) -> bool:
    """Positive, with small steps that last. A short column gets the benefit of the doubt."""
    known = values[np.isfinite(values) & (values != 0)]
    if len(known) < ENOUGH or not np.ptp(known):
        return len(known) > 0
    if np.mean(known < 0) > 0.05:
        return False
    logs = np.log(known[known > 0])
    steps = np.diff(logs)
    # A random walk of n steps has an autocorrelation below 1 - 30 / n about once in a thousand times.
    lasting = np.mean(steps**2) <= 2 * max(0.1, 30 / len(logs)) * np.var(logs)
    return bool(lasting and np.median(abs(steps)) < 0.15)
