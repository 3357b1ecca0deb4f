"""Ways to cut a book into parts whose P&L adds up to the whole: positions, currencies, groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from varcli.arrays import Floats
from varcli.data.names import loose
from varcli.errors import InputError, suggest
from varcli.models.books.book import Book
from varcli.models.books.parts import Parts as Parts
from varcli.portfolio.labels import Grouping


def by_position(book: Book, origin: int) -> Parts:
    sizes = book.sizes(origin)
    return Parts(book.names, sizes, sizes, lambda moves: book.unit_pnl(origin, moves))


def with_currencies(book: Book, origin: int, factor_names: Sequence[str]) -> Parts:
    """Each position with its exchange rate held still, and then all that each rate adds."""
    sizes, worth = book.sizes(origin), book.worth(origin)
    foreign = {rate: places for rate, places in book.foreign.items() if sizes[places].any()}
    if not foreign:
        return by_position(book, origin)

    def unit_pnl(moves: Floats) -> Floats:
        hedged = book.hedged_pnl(origin, moves)
        added = (moves[:, rate] * ((worth[at] + hedged[:, at]) @ sizes[at]) for rate, at in foreign.items())
        return np.column_stack((hedged, *added))

    return Parts(
        (*book.names, *(f"{factor_names[rate]} (currency)" for rate in foreign)),
        np.append(sizes, np.ones(len(foreign))),
        np.append(sizes, [worth[places] @ sizes[places] for places in foreign.values()]),
        unit_pnl,
    )


def by_group(book: Book, origin: int, groups: Mapping[str, Grouping], title: str) -> Parts:
    """A group holds its positions whole, with their currency risk."""
    found = [labels for name, labels in groups.items() if loose(name) == loose(title)]
    if not found:
        raise InputError(
            f'the portfolio has no grouping "{title}".',
            suggest(title, groups) or f"Add a column {title} to the file, or set groups on the portfolio.",
        )
    sizes, grouping = book.sizes(origin), found[0]
    if not isinstance(grouping, dict):
        labels = np.array(grouping, dtype=object)
        grouping = {name: 1.0 * (labels == name) for name in dict.fromkeys(labels[sizes != 0])}
    names = tuple(name for name, shares in grouping.items() if (sizes * shares).any())
    members = sizes[:, None] * np.array([grouping[name] for name in names]).reshape(-1, len(sizes)).T
    weights = np.round(book.worth(origin) @ members, 12) + 0.0
    return Parts(names, np.ones(len(names)), weights, lambda moves: book.unit_pnl(origin, moves) @ members)
