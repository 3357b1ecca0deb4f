"""Files or pandas objects to a Dataset of series, or to plain Records."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from varcli.config.data import DataConfig
from varcli.data.cells.table import Table
from varcli.data.columns.period import within
from varcli.data.columns.shapes import read_columns
from varcli.data.dataset import Dataset, DatedColumn, Reading, Records, Source, find_column, union
from varcli.data.decisions import MOST_PER_TOPIC, DecisionLog, option
from varcli.data.files.containers import finish_reading, read_table
from varcli.data.files.sources import expand, open_files
from varcli.data.records.join import assemble
from varcli.data.records.parts import Extras, Part, read_part
from varcli.data.series.calendar import PERIOD_NAMES
from varcli.data.series.checks import check_age, review
from varcli.data.series.description import state_meaning
from varcli.data.series.frequency import by_day, until_end
from varcli.data.series.join import FileColumns, join, with_realized
from varcli.data.series.meaning import interpret
from varcli.data.series.sessions import sessions
from varcli.errors import InputError
from varcli.startup import Deferred, pd
from varcli.words import listing

T = TypeVar("T")
_FRAME = "the data"
_frames = Deferred("varcli.data.files.frames")


def load(config: DataConfig, *, trust_pickle: bool = False) -> Dataset:
    """Read and join the files of `config.path`, where "-" is standard input."""

    def read(table: Table, stem: str, log: DecisionLog) -> FileColumns:
        columns = _columns(table, stem, config, log)
        notices, log.notices = log.notices, []  # `join` knows the names of the series that they concern
        return FileColumns(table.origin, stem, columns, notices)

    log = DecisionLog()
    files, sources = _each_file(config, trust_pickle, (), log, read)
    return _dataset(join(files, config, log), sources, config, log)


def from_pandas(obj: pd.DataFrame | pd.Series[Any], config: DataConfig) -> Dataset:
    """As `load`, for data in memory. The result shares nothing with `obj`."""

    log = DecisionLog()
    columns = _columns(_frames.table_from_frame(obj, _FRAME, config, copy=True), "", config, log)
    return _dataset({column.name: column for column in columns}, [], config, log)


def load_records(
    config: DataConfig,
    *,
    trust_pickle: bool = False,
    numbers: Sequence[str],
    labels: Sequence[str] = (),
    own: Extras = ((), ()),
    lead: int = 0,
) -> Records:
    """The named columns, with no inference of shape or kind. Several files are stacked or joined.

    `own` names further labels and numbers, read where present if the file is a table that varcli wrote.
    `lead` rows are kept from before `config.start`.
    """

    def read(table: Table, stem: str, log: DecisionLog) -> Part:
        return read_part(table, stem, config, numbers, labels, own, log)

    log = DecisionLog()
    parts, sources = _each_file(config, trust_pickle, (*labels, *own[0]), log, read)
    return assemble(parts, sources, config, log, lead)


def records_from_pandas(
    frames: pd.DataFrame | list[pd.DataFrame],
    config: DataConfig,
    *,
    numbers: Sequence[str],
    labels: Sequence[str] = (),
    own: Extras = ((), ()),
    lead: int = 0,
) -> Records:
    """As `load_records`. The frames of a list are called table1, table2 and so on."""
    named = (
        {f"table{n}": own for n, own in enumerate(frames, 1)}
        if isinstance(frames, list)
        else {_FRAME: frames}
    )
    log = DecisionLog()
    parts = [
        read_part(_frames.table_from_frame(frame, name, config), name, config, numbers, labels, own, log)
        for name, frame in named.items()
    ]
    return assemble(parts, [], config, log, lead)


def _each_file(
    config: DataConfig,
    trust_pickle: bool,
    labels: Sequence[str],
    log: DecisionLog,
    read: Callable[[Table, str, DecisionLog], T],
) -> tuple[list[T], list[Source]]:
    results: list[T] = []
    sources: list[Source] = []
    logs: list[tuple[str, DecisionLog]] = []
    for path in expand(config.path):
        files = list(open_files(path, sources))[::-1]
        while files:
            file, own = files.pop(), DecisionLog()
            logs.append((file.origin, own))
            table, stem = read_table(file, config, own, trust_pickle, labels), file.stem
            del file  # its bytes are the largest thing in memory
            results.append(read(table, stem, own))
            del table
    finish_reading()
    pa.default_memory_pool().release_unused()
    log.absorb(logs)
    return results, sources


def _columns(table: Table, stem: str, config: DataConfig, log: DecisionLog) -> list[DatedColumn]:
    return interpret(read_columns(table, stem, config, log), config, log)


def _dataset(
    columns: dict[str, DatedColumn], sources: list[Source], config: DataConfig, log: DecisionLog
) -> Dataset:
    asked = [find_column(name, columns).name for name in config.columns]
    names = tuple(dict.fromkeys(asked or (name for name, column in columns.items() if column.default)))
    for name in names or columns:
        if error := columns[name].error:
            raise error
    if not names:
        raise InputError(
            f"None of the columns holds prices or returns: {listing(list(columns))}.",
            f"To use one all the same, name it with {option('columns')}.",
        )
    if config.realized:
        columns = with_realized(columns, names, config.realized)
    if config.max_age is not None:
        known = {name: columns[name].observed for name in names}
        check_age({name: dates[-1] for name, dates in known.items() if len(dates)}, config.max_age, log)

    if config.frequency:
        columns = _by_day(columns, names, config, log)
    dates = union([column.dates for column in columns.values()])
    if config.start or config.end:
        within(dates, config, required=True)
        columns = {name: until_end(column, config) for name, column in columns.items()}
        dates = union([column.dates for column in columns.values()])
    selected = [columns[name] for name in names]
    meaning = state_meaning(selected, config, log)
    if config.frequency:
        meaning = meaning and f"{meaning} Returns are {config.frequency}."
    review(selected, config, log)
    reading = Reading(tuple(sources), tuple(log.decisions), meaning, tuple(log.notices))
    return Dataset(dates, names, reading, columns, config)


def _by_day(
    columns: dict[str, DatedColumn], names: tuple[str, ...], config: DataConfig, log: DecisionLog
) -> dict[str, DatedColumn]:
    """The columns by trading day, from which weeks and months are made."""
    frequency = str(config.frequency)
    if columns[names[0]].dates.dtype.kind != "M":
        raise InputError(f"The data has no dates, which {option('frequency')} needs.", "Leave it out.")
    reason = f"each {PERIOD_NAMES[frequency]}'s last price, or its returns compounded"
    log.decide("frequency", frequency, reason, "frequency")
    ends = defaultdict(list)
    for column in (columns[name] for name in names):
        if column.is_intraday:
            ends[sessions(column.local[~np.isnan(column.values)], config.day_ends).ends].append(column.name)
    for end, members in list(ends.items())[:MOST_PER_TOPIC]:
        reason = "as set" if config.day_ends else f"from the breaks in the rows of {listing(members, 3)}"
        log.decide("day ends", end, reason, "day_ends")
    return {name: by_day(column, config) for name, column in columns.items()}
