"""A forecast's notices. One that counts dates knows which, so forecasts can be cut and joined by origin."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from varcli.arrays import Bools, Ints
from varcli.notices import Level, Notice, note

Notes: TypeAlias = tuple[Notice | str, ...]  # plain text comes from users' methods


@dataclass(frozen=True)
class DatedNotice(Notice):
    """A notice whose first value is `dates`, the number of its `marks`, (T,)."""

    marks: Bools = field(kw_only=True, compare=False, repr=False)

    @property
    def undated(self) -> Notice:
        """The notice without its count, which is alike for every part of a forecast."""
        return Notice(self.kind, self.level, self.template, self.values[1:])

    def __reduce__(self) -> tuple[Any, ...]:
        # A finished row needs only the count.
        return Notice, (self.kind, self.level, self.template, self.values, self.series, self.where)


def on_dates(notice: Notice, marks: Bools) -> Notes:
    """The notice counting the marked dates, or nothing if there are none."""
    if not (count := int(np.count_nonzero(marks))):
        return ()
    values = (("dates", count), *notice.values)
    return (DatedNotice(notice.kind, notice.level, notice.template, values, marks=np.array(marks, bool)),)


def dated_note(marks: Bools, kind: str, template: str, level: Level = "note", **values: Any) -> Notes:
    """A notice in whose words {dates} reads as "3 dates", or nothing if no date is marked."""
    template = template.replace("{dates}", "{dates:# date}")
    return on_dates(Notice(kind, level, template, tuple(values.items())), marks)


def as_notice(remark: Notice | str) -> Notice:
    return note("remark", remark) if isinstance(remark, str) else remark


def attributed(author: str, remark: Notice | str) -> Notice:
    """The notice with the name of the method that gave it in front."""
    notice = as_notice(remark)
    name = author.replace("{", "{{").replace("}", "}}") if notice.values else author
    return replace(notice, template=f"{name}: {notice.template}")


def notes_at(notes: Notes, dates: slice | Ints) -> Notes:
    """The notes of some of a forecast's dates. One that counts none of them is left out."""
    cut = (
        on_dates(one.undated, one.marks[dates]) if isinstance(one, DatedNotice) else (one,) for one in notes
    )
    return tuple(one for kept in cut for one in kept)


def joined_notes(parts: Iterable[tuple[Notes, int]]) -> Notes:
    """The notes of consecutive forecasts, each given with its number of dates. Counts are added up."""
    marked: dict[Notice | str, list[Ints]] = {}
    total = 0
    for notes, size in parts:
        for one in notes:
            if isinstance(one, DatedNotice):
                marked.setdefault(one.undated, []).append(total + np.flatnonzero(one.marks))
            else:
                marked.setdefault(one, [])
        total += size
    joined: Notes = ()
    for one, columns in marked.items():
        if columns:
            joined += on_dates(as_notice(one), np.bincount(np.concatenate(columns), minlength=total) > 0)
        else:
            joined += (one,)
    return joined
