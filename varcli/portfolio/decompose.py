"""Where a book's VaR comes from, and what a change of positions would do to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from varcli.arrays import Floats, Row
from varcli.data.names import find_name
from varcli.errors import InputError
from varcli.models.books.book import Book
from varcli.models.books.parts import Parts
from varcli.models.driver.components import Components

TOTAL = "TOTAL"
DECOMPOSITION_COLUMNS: dict[str, type] = {
    "asset": str,
    "weight": float,
    "standalone_var": float,
    "marginal_var": float,
    "component_var": float,
    "component_es": float,
    "var_without": float,
    "var_closed": float,
    "share": float,
    "diversification": float,
}
WHAT_IF_COLUMNS: dict[str, type] = {
    "var_before": float,
    "var_after": float,
    "change": float,
    "relative_change": float,
}


def _refill(wanted: float, rest: Floats | float, gross: float) -> Floats:
    """The factor that scales the other weights from `rest` to `wanted`; NaN if it would be negative."""
    rest = np.where(np.abs(rest) > 1e-12 * gross, rest, np.nan)
    factor = (wanted if abs(wanted) > 1e-12 * gross else 0.0) / rest
    return np.where(factor >= 0, factor, np.nan)


def decomposition(
    risk: Components, parts: Parts, rescale: bool, whole: Components | None = None
) -> list[Row]:
    """A row per part, then the total. `rescale`: the weights are shares of a whole, which is kept.

    Where currencies are parts of their own, `whole` has the positions with them, as they would be closed.
    """
    sizes, weights = parts.sizes, parts.weights
    total, total_es = risk.total
    marginal, marginal_es = risk.marginal(sizes)
    alone, closed = risk.alone_and_closed(sizes)
    owned = weights if whole is None else whole.sizes
    if whole is not None:
        closed[: len(owned)] = whole.alone_and_closed(owned)[1]
    without = closed.copy()
    if rescale:
        factor = _refill(owned.sum(), owned.sum() - owned, np.abs(owned).sum())
        without[: len(owned)] *= np.where(factor > 0, factor, np.nan)
    per_weight = np.where(sizes == weights, 1.0, sizes / np.where(weights == 0, np.nan, weights))
    columns = {
        "asset": parts.names,
        "weight": weights,
        "standalone_var": alone,
        "marginal_var": marginal * per_weight,
        "component_var": sizes * marginal + 0.0,
        "component_es": sizes * marginal_es + 0.0,
        "var_without": without,
        "var_closed": closed,
        "share": sizes * marginal / (total or np.nan) + 0.0,
    }
    rows: list[Row] = [
        dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)
    ]
    last = {
        "asset": TOTAL,
        "weight": round(owned.sum(), 12),
        "standalone_var": alone.sum(),
        "component_var": total,
        "component_es": total_es,
        "share": 1.0 if total else None,
        "diversification": alone.sum() - total,
    }
    return [*rows, last]


def changed_sizes(
    book: Book, origin: int, without: Sequence[str], reweight: Mapping[str, float], rescale: bool
) -> Floats:
    """The named positions set as asked. With `rescale`, the others are scaled to keep the total."""
    before = book.sizes(origin)
    after, fixed = before.copy(), np.zeros(len(before), dtype=bool)
    for name, size in [*((name, 0.0) for name in without), *reweight.items()]:
        index = book.names.index(find_name(name, book.names, "asset", "the portfolio"))
        if fixed[index]:
            raise InputError(f'"{name}" is changed twice.', "Name it once, in --without or in --reweight.")
        after[index], fixed[index] = size, True
    if not rescale:
        return after
    gross, wanted = np.abs(before).sum(), before.sum() - after[fixed].sum()
    if abs(wanted - before[~fixed].sum()) > 1e-12 * gross:
        after[~fixed] *= _refill(wanted, before[~fixed].sum(), gross)
        if fixed.all() or not np.isfinite(after).all() or not after.any():
            raise InputError(
                f"the other weights sum to {round(before[~fixed].sum(), 9):g} and cannot be scaled to"
                f" {round(wanted, 9):g}, which would keep the total.",
                "Give the new weights in full; or read var_closed, which leaves the rest unchanged.",
            )
    return after


def what_if(risk: Components, after: Floats) -> Row:
    old, new = risk.total[0], risk.var(after)
    return {
        "var_before": old,
        "var_after": new,
        "change": new - old,
        "relative_change": (new - old) / old if old else None,
    }
