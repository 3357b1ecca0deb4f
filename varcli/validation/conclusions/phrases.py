"""Lists and counts as they read in a sentence."""

from __future__ import annotations

from collections.abc import Sequence


def joined(names: Sequence[str], others: str = "more", most: int = 3) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} {others}"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def hypothetical_name(desk: str) -> str:
    """The series that tests a desk's VaR on its hypothetical P&L."""
    return f"{desk} (hypothetical)"


def share_of_series(count: int, names: Sequence[str]) -> str:
    """So many of the series `names`. A desk that is tested on two P&Ls is still one desk."""
    total, desks = len(names), len(set(names) & set(map(hypothetical_name, names)))
    if count == total == 2 * desks:
        which = "" if desks == 1 else "both desks, on " if desks == 2 else f"all {desks:,} desks, on "
        return f"{which}actual and hypothetical P&L"
    noun = "P&L records" if desks else "series"
    if count == total:
        return f"both {noun}" if total == 2 else f"all {total:,} {noun}"
    return f"{count:,} of {total:,} {noun}" if count else f"no {noun}"
