"""Workings that no formula of a single series gives: draws, products of other workings, and odd statistics.

Each sign would be too weak alone. It counts only to the right of a column that was proved to be computed.
"""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats
from varcli.data.columns.helpers.derived import CandidateColumn
from varcli.data.columns.helpers.formulas import RECENT
from varcli.data.columns.helpers.patterns import is_drawn_from, turns

_ROWS = 30  # from which these signs mean something
_NEAR = 8  # columns to the left that a formula is looked for in
_POWERS = np.array([1, -1, 0.5, -0.5])


def draws_and_products(
    candidates: list[CandidateColumn], proved: set[CandidateColumn], unclear: set[CandidateColumn]
) -> dict[CandidateColumn, str]:
    """What each helper column is, among those to the right of one that is `proved` to be computed.

    `unclear` are those that could be read neither as prices nor as returns.
    """
    found: dict[CandidateColumn, str] = {}
    draws: list[CandidateColumn] = []
    for index, column in enumerate(candidates):
        left = candidates[:index]
        workings = [c for c in left if c in proved]
        if not workings or not len(column.known):
            continue
        series = [c for c in left if c not in proved and c not in found]
        numbered = column.place > left[-1].place + 1  # a counter or uniform draws came between
        if _is_drawn(column, workings, series, numbered) or any(_follows(column, drawn) for drawn in draws):
            found[column] = "simulated"
            draws.append(column)
        elif column in proved:
            continue
        elif _is_product(column, workings[-_NEAR:], left[-_NEAR:]):
            found[column] = "a product of other columns"
        elif _is_statistic(column, series, column in unclear):
            found[column] = "a statistic among the workings"
    return found


def _correlation(first: Floats, second: Floats) -> tuple[float, int]:
    """The absolute correlation of two columns, and the number of rows that both have."""
    both = np.isfinite(first + second)
    pairs = int(both.sum())
    return abs(float(np.corrcoef(first[both], second[both])[0, 1])) if pairs > 2 else 0.0, pairs


def _is_drawn(
    column: CandidateColumn, workings: list[CandidateColumn], series: list[CandidateColumn], numbered: bool
) -> bool:
    """Whether a column holds random draws.

    Resampled returns; or normal, unrelated to the one asset, and as wide as its returns or as 1.
    """
    own = column.known
    returns = [c for c in (*workings, *series) if c.scatters]
    if not column.scatters or len(own) < _ROWS or not returns:
        return False
    related = (_correlation(column.values, c.values) for c in returns)
    if any(size > 2.8 / max(pairs, 1) ** 0.5 for size, pairs in related):
        return False
    if any(is_drawn_from(own, c.known) for c in returns):
        return True
    # Draws have all their digits and no blank first cell. A few months of real returns can look normal.
    whole = len(own) > len(returns[0].known) and np.mean(own != np.round(own, 4)) > 0.9
    if len(series) != 1 or not whole or not (numbered or len(own) >= 200):
        return False
    error = len(own) ** -0.5
    kurtosis = np.mean((own - own.mean()) ** 4) / own.var() ** 2
    width = returns[0].known.std()
    alike = any(abs(own.std() / other - 1) < 2 * error for other in (1, width, width / 100))
    return bool(alike and kurtosis < 3 + 2.5 * 24**0.5 * error)


def _follows(column: CandidateColumn, drawn: CandidateColumn) -> bool:
    """Whether a column holds outcomes of the draws, or a path made of them in either direction."""
    steps = np.diff(np.log(abs(column.values)))
    pairs = (column.values, drawn.values), (steps, drawn.values[1:]), (steps, drawn.values[:-1])
    return any(size > 0.98 and rows >= _ROWS for size, rows in (_correlation(*pair) for pair in pairs))


def _is_product(
    column: CandidateColumn, workings: list[CandidateColumn], others: list[CandidateColumn]
) -> bool:
    """Whether a column is a product of others: a return over its volatility, say, or VaR times a price."""
    own, *logs = (np.log(abs(c.values[-RECENT:])) for c in (column, *others))
    rests = own - np.array(logs)
    for working in workings:
        factor = np.log(abs(working.values[-RECENT:]))
        rows = np.isfinite(rests + factor).all(axis=0)
        if rows.sum() < _ROWS:
            continue
        left = _unsteadiness(rests[:, None, rows] - _POWERS[:, None] * factor[rows]).min()
        # A geared fund is a multiple of one column, and needs no second.
        alone = min(_unsteadiness(rests[:, rows]).min(), _unsteadiness(own[rows]))
        if left < 0.4 * alone and alone > 1e-4:
            return True
    return False


def _unsteadiness(values: Floats) -> Floats:
    return np.asarray(np.median(abs(np.diff(values)), axis=-1))


def _is_statistic(column: CandidateColumn, series: list[CandidateColumn], unclear: bool) -> bool:
    """Whether a column is neither returns nor a price: often below zero, say, or small and smooth."""
    own = column.known
    if column.scatters:
        middle = abs(np.median(own))
        return bool(
            middle > 2 * np.mean(abs(abs(own) - middle)) and middle > 1 and abs(np.sign(own).mean()) > 0.8
        )
    most = max((len(c.known) for c in series), default=0)
    if len(own) < most / 2 and (len(own) < 3 or turns(own) == 0 or own.min() == 0):
        return True  # results, or a list by level or horizon
    return bool(
        unclear
        or (np.mean(own < 0) > 0.1 and len(own) >= _ROWS)
        or (len(own) < most and own.max() < 0.1 and not column.is_plain)
    )
