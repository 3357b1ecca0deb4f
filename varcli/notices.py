"""Notices: what a run has to say beside its figures, kept as records until it is printed or stored.

- A warning says that a figure may be wrong. It goes into the `note` of each row that it touches, run.json
  and the report, and to stderr even in a quiet run.
- A note changes how a figure is read, though nothing is wrong. It goes into those rows' `note`.
- A fact is routine, such as a currency conversion, and no row repeats it.

Notes and facts about the input also go to run.json, the report and, unless the run is quiet, stderr.
"""

from __future__ import annotations

import string
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

from varcli.words import counted, listing

Level: TypeAlias = Literal["warning", "note", "fact"]
MOST_LISTED = 3


class _Formatter(string.Formatter):
    """`str.format`, where "{lost:# row}" gives "2 rows", and a tuple gives "a, b, c and 4 more"."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, tuple):
            return listing(value, int(format_spec or MOST_LISTED))
        if format_spec.startswith("# "):
            return counted(value, format_spec[2:])
        return format(value, format_spec)


@dataclass(frozen=True)
class Notice:
    kind: str  # what code and run.json know it by: "split"
    level: Level
    template: str  # its words, with a {field} for each value; taken literally if there are no values
    values: tuple[tuple[str, Any], ...] = ()
    series: tuple[str, ...] = ()  # the columns or portfolios that it concerns; none means all
    where: str = ""  # what must be named when it is read away from its row: "fund", or "SP500, garch"

    def __str__(self) -> str:
        """The words as a part of a row's `note`."""
        words = _Formatter().format(self.template, **dict(self.values)) if self.values else self.template
        return words.removesuffix(".")

    @property
    def sentence(self) -> str:
        """The words as they stand alone, on stderr or in run.json."""
        words = f"{self.where}: {self}" if self.where else str(self)
        return words if words.endswith(("?", ".")) else f"{words}."

    @property
    def counts(self) -> dict[str, int]:
        return {name: value for name, value in self.values if type(value) is int}

    def of(self, *series: str) -> Notice:
        """The same notice, concerning only these series."""
        return replace(self, series=series)

    def about(self, series: str, *details: str) -> Notice:
        """The same notice, concerning one series that its words do not name."""
        return replace(self, series=(series,), where=", ".join((series, *details)))


def _notice(kind: str, level: Level, template: str, values: dict[str, Any]) -> Notice:
    frozen = ((name, tuple(value) if isinstance(value, list) else value) for name, value in values.items())
    return Notice(kind, level, template, tuple(frozen))


def warning(kind: str, template: str, /, **values: Any) -> Notice:
    """Something that may make a figure wrong. Users' text goes in `values`, as it may hold braces."""
    return _notice(kind, "warning", template, values)


def note(kind: str, template: str, /, **values: Any) -> Notice:
    """Something that a reader of a figure must know, though nothing is wrong."""
    return _notice(kind, "note", template, values)


def fact(kind: str, template: str, /, **values: Any) -> Notice:
    """A routine step, which no row needs to repeat."""
    return _notice(kind, "fact", template, values)


def warnings_among(notices: Iterable[Notice | str]) -> list[Notice]:
    return [notice for notice in notices if isinstance(notice, Notice) and notice.level == "warning"]


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """One notice for all that differ only in their lists and series, such as a split in each of 40 stocks."""
    groups: dict[Notice, list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        shared = tuple((name, () if isinstance(value, tuple) else value) for name, value in notice.values)
        groups.setdefault(replace(notice, values=shared, series=()), []).append(notice)
    return [_joined(shared, members) for shared, members in groups.items()]


def _joined(shared: Notice, members: list[Notice]) -> Notice:
    values = dict(shared.values)
    for name in (name for name, value in shared.values if isinstance(value, tuple)):
        values[name] = tuple(dict.fromkeys(item for one in members for item in dict(one.values)[name]))
    named = dict.fromkeys(name for one in members for name in one.series)
    series = tuple(named) if all(one.series for one in members) else ()
    return replace(shared, values=tuple(values.items()), series=series)


class NoteCell(str):
    """The text of a row's `note`, with the notices that it was made from."""

    notices: tuple[Notice, ...]


def note_cell(notices: Iterable[Notice | str], explanations: Iterable[str] = ()) -> str:
    """A row's `note`: its warnings and notes, then `explanations` of its other cells, such as an empty one.

    A plain string, which is what a plug-in gives, counts as a note.
    """
    records = (Notice("remark", "note", one) if isinstance(one, str) else one for one in notices if one)
    kept = tuple(dict.fromkeys(notice for notice in records if notice.level != "fact"))
    text = "; ".join(filter(None, (*map(str, kept), *explanations)))
    if not kept:
        return text
    cell = NoteCell(text)
    cell.notices = kept
    return cell


def notices_in(cell: str | None) -> tuple[Notice, ...]:
    """The notices behind a row's `note`."""
    return cell.notices if isinstance(cell, NoteCell) else ()
