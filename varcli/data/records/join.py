"""Several files' records as one table: stacked where they hold the same columns, else joined on date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.config.data import DataConfig
from varcli.data.columns.period import within
from varcli.data.dataset import Reading, Records, Source
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import find_name
from varcli.data.records.parts import Part
from varcli.data.series.checks import check_age
from varcli.errors import InputError
from varcli.notices import fact, note, warning
from varcli.startup import pd
from varcli.words import counted, listing


def assemble(
    parts: list[Part], sources: list[Source], config: DataConfig, log: DecisionLog, lead: int = 0
) -> Records:
    """A row for each date and set of labels. `lead` rows of each set are kept from before `config.start`."""
    _check(parts)
    if len(parts) > 1 and (undated := [part for part in parts if part.dates.dtype.kind != "M"]):
        _pair_by_row(parts, undated, log)
    pile = _Pile(_with_all_labels(parts))
    dates = pile.dates[pile.firsts]
    if config.max_age is not None:
        check_age({"the data": dates[-1]}, config.max_age, log)
    span = within(dates, config, required=True)
    wanted = np.zeros(len(dates), dtype=bool)
    wanted[span] = True
    if lead and span.start:
        earlier = pd.Series(pile.books[pile.firsts][: span.start])
        wanted[earlier.groupby(earlier).tail(lead).index] = True

    numbers = pile.numbers(wanted, config, log)
    slots = np.flatnonzero(wanted)
    slots = slots[np.lexsort((pile.firsts[slots], dates[slots]))]
    rows = pile.firsts[slots]
    meaning = f"Read {counted(len(rows), 'row')}."
    return Records(
        dates[slots],
        {name: values[slots] for name, values in numbers.items()},
        {name: texts[rows] for name, texts in pile.labels.items()},
        Reading(tuple(sources), tuple(log.decisions), meaning, tuple(log.notices)),
        rows,
        {name: values[slots] for name, values in pile.flags().items()},
        pile.joined,
    )


def _check(parts: list[Part]) -> None:
    """Refuses a column that is in no file, and a file that adds nothing to the table."""
    for name in parts[0].absent:
        if all(name in part.absent for part in parts):
            names = dict.fromkeys(header for part in parts for header in part.headers)
            find_name(name, names, "column", listing([part.table.origin for part in parts], 3))
    for part in parts if len(parts) > 1 else ():
        origin = part.table.origin
        if not part.numbers:
            raise InputError(
                f"{origin} has none of the columns {listing(part.absent)}.",
                f"Leave the file out, or name one of its columns: {listing(part.headers)}.",
            )
        if part.contents != parts[0].contents and (part.own or parts[0].own):
            raise InputError(
                f"{origin} has other columns than {parts[0].table.origin}.", "Evaluate it alone."
            )


def _pair_by_row(parts: list[Part], undated: list[Part], log: DecisionLog) -> None:
    """Files without dates are joined on their row numbers, if they have one length and other columns."""
    problem = f"{undated[0].table.origin} has no dates to be joined on"
    if len(undated) < len(parts):
        raise InputError(f"{problem}.", "Add them, or remove the other files' dates to pair all by row.")
    if len({part.contents for part in parts}) < len(parts) or any(part.own or part.labels for part in parts):
        raise InputError(f"{problem}.", "Evaluate it alone.")
    if len({len(part.dates) for part in parts}) > 1:
        lengths = listing([f"{part.table.origin} has {counted(len(part.dates), 'row')}" for part in parts])
        raise InputError(f"{problem}, and {lengths}.", "Add dates, or cut the files to the same days.")
    log.add(note("paired_by_row", "The files have no dates, so they are paired by row."))


def _with_all_labels(parts: list[Part]) -> list[Part]:
    """The parts, with one that lacks a label column repeated for each label.

    A file without a label column holds for each label, as one file of returns does for every model.
    """
    names = list(dict.fromkeys(name for part in parts for name in part.labels))
    lacking = [part for part in parts if len(part.labels) < len(names)]
    if not lacking:
        return parts
    if len(lacking) == len(parts):
        raise InputError(f"no file has all of the columns {listing(names)}.", "Name fewer with --by.")
    for part in lacking:
        if any(part.numbers.keys() == other.numbers.keys() and other not in lacking for other in parts):
            missing = next(name for name in names if name not in part.labels)
            raise InputError(
                f'There is no column "{missing}" in {part.table.origin}.',
                "Add it, or evaluate that file alone.",
            )
    known = pd.concat([pd.DataFrame(part.labels) for part in parts if part not in lacking]).drop_duplicates()

    def repeated(part: Part) -> Part:
        shared, row = list(part.labels), max(names, key=len) + "'"  # a name that no label has
        own = pd.DataFrame({**part.labels, row: np.arange(len(part.dates))})
        pairs = own.merge(known, "left", shared).fillna("") if shared else own.merge(known, "cross")
        rows = pairs[row].to_numpy()
        return replace(
            part,
            table=replace(part.table, lines=part.table.lines[rows]),
            dates=part.dates[rows],
            numbers={name: values[rows] for name, values in part.numbers.items()},
            labels={name: pairs[name].to_numpy(dtype=str) for name in names},
            flags={name: values[rows] for name, values in part.flags.items()},
        )

    return [repeated(part) if part in lacking else part for part in parts]


class _Pile:
    """The rows of all files, end to end. Those with the same date and labels share a slot."""

    def __init__(self, parts: list[Part]) -> None:
        self.parts, self.joined = parts, len({part.contents for part in parts}) > 1
        self.owners = np.arange(len(parts)).repeat([len(part.dates) for part in parts])
        self.dates: Dates = np.concatenate([part.dates for part in parts])
        self.labels = {
            name: np.concatenate([part.labels[name] for part in parts]) for name in parts[0].labels
        }
        self.books = np.zeros(len(self.dates), np.int64)
        for texts in self.labels.values():
            distinct, codes = np.unique(texts, return_inverse=True)
            self.books = np.unique(self.books * len(distinct) + codes, return_inverse=True)[1]
        self.order = np.lexsort((self.books, self.dates))
        dates, books = self.dates[self.order], self.books[self.order]
        opens = np.append(True, (dates[1:] != dates[:-1]) | (books[1:] != books[:-1]))
        self.slots: Ints = opens.cumsum() - 1  # of the rows in `order`
        self.firsts: Ints = self.order[opens]  # each slot's first row

    def _column(self, columns: Sequence[Floats | None], blanks: bool) -> tuple[Floats, Ints, Ints]:
        """The values, rows and slots of one column's cells, by slot. `blanks` count as cells."""
        pairs = zip(self.parts, columns, strict=True)
        values = np.concatenate(
            [np.full(len(part.dates), np.nan) if own is None else own for part, own in pairs]
        )
        values = values[self.order]
        held = np.full(len(values), True) if blanks else ~np.isnan(values)
        return values[held], self.order[held], self.slots[held]

    def _placed(self, values: Floats, slots: Ints, last: bool = False) -> Floats:
        """Each slot's first value, or its last."""
        chosen = np.diff(slots, append=-1) != 0 if last else np.diff(slots, prepend=-1) != 0
        placed = np.full(len(self.firsts), np.nan)
        placed[slots[chosen]] = values[chosen]
        return placed

    def flags(self) -> dict[str, Floats]:
        found = {}
        for name in dict.fromkeys(name for part in self.parts for name in part.flags):
            values, _, slots = self._column([part.flags.get(name) for part in self.parts], blanks=False)
            found[name] = self._placed(values, slots)
        return found

    def numbers(self, wanted: Bools, config: DataConfig, log: DecisionLog) -> dict[str, Floats]:
        """Each column by slot. Only the `wanted` slots must be free of conflicts."""
        found, disputed, example = {}, np.zeros(len(wanted), dtype=bool), None
        for name in dict.fromkeys(name for part in self.parts for name in part.numbers):
            values, rows, slots = self._column(
                [part.numbers.get(name) for part in self.parts], not self.joined
            )
            alike = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
            clashes = np.flatnonzero((slots[1:] == slots[:-1]) & ~alike & wanted[slots[1:]])
            if len(clashes) and example is None:
                example = name, int(rows[clashes[0]]), int(rows[clashes[0] + 1])
            disputed[slots[clashes]] = True
            found[name] = self._placed(values, slots, config.duplicates == "last")
        if example:
            dates = counted(len(np.unique(self.dates[self.firsts[disputed]])), "date")
            if config.duplicates == "error":
                raise self._conflict(*example, dates)
            words = "Rows differ on {dates}; kept the {kept} of each."
            log.add(warning("conflicting_rows", words, dates=dates, kept=config.duplicates))
        if copies := self._copies(wanted & ~disputed):
            log.add(
                fact(
                    "repeated_rows", "Dropped {rows:# row} with the date and values of another.", rows=copies
                )
            )
        return found

    def _copies(self, settled: Bools) -> int:
        """The rows of those slots that repeat a row with the same columns."""
        contents = [part.contents for part in self.parts]
        kinds = np.array([contents.index(own) for own in contents])[self.owners[self.order]]
        cells = (self.slots * len(contents) + kinds)[settled[self.slots]]
        return len(cells) - len(np.unique(cells))

    def _place(self, row: int) -> str:
        owner = int(self.owners[row])
        return self.parts[owner].table.place(row - int(self.owners.searchsorted(owner)))

    def _conflict(self, name: str, first: int, second: int, dates: str) -> InputError:
        fix = (
            f"Remove one of the rows, or choose with {option('duplicates')} first or last;"
            " if they belong to different books, name that column with --by."
        )
        one, other = (self.parts[self.owners[row]].stem for row in (first, second))
        if one != other:
            fix += f' If each file has its own "{name}", call them "{one}:{name}" and "{other}:{name}".'
        return InputError(
            f"{self._place(second)}: {self.dates[second]} is also at {self._place(first)}, "
            f'with another "{name}". Rows differ on {dates}.',
            fix,
        )
