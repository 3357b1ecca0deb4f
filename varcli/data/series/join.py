"""The columns of several files as one set. Each keeps the calendar of its own file."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varcli.config.data import DataConfig
from varcli.data.columns.intraday import variance
from varcli.data.columns.period import within
from varcli.data.dataset import DatedColumn, Intraday, find_column, on_calendar, union
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import quoted
from varcli.data.series.column import Zoned
from varcli.errors import InputError
from varcli.notices import Notice, warning
from varcli.words import counted, listing


class FileColumns(NamedTuple):
    origin: str
    stem: str
    columns: list[DatedColumn]
    notices: list[Notice]  # about reading this file


def join(files: list[FileColumns], config: DataConfig, log: DecisionLog) -> dict[str, DatedColumn]:
    """The columns of all files by name. Each file's notices go to the `log`, as concerning its columns."""
    if len(files) == 1:
        log.notices += files[0].notices
        return {column.name: column for column in files[0].columns}
    for origin, _, columns, _ in files:
        if columns[0].dates.dtype.kind != "M":
            raise InputError(
                f"{origin} has no dates, so it cannot be joined to other files.", "Run it alone."
            )
    log.decide("files", f"{len(files):,} joined on date", "a file with one series gives it its name")

    pieces: dict[str, list[tuple[str, DatedColumn]]] = {}
    for origin, stem, columns, notices in files:
        series = [column for column in columns if column.default]
        single = len(series) == 1 and bool(stem)
        if single and any(column.helper for column in columns):
            # Sheets of one year each continue their series; sheets of one share each overlap.
            single = _overlaps(series[0], [other for file in files for other in file.columns])
        names = []
        for column in columns:
            if single and column.default:
                column = replace(column, name=stem, label=column.name)
            elif single:
                column = replace(column, name=f"{stem} {column.name}")
            pieces.setdefault(column.name, []).append((origin, column))
            names.append(column.name)
        log.notices += [notice.of(*names) for notice in notices]
    if shared := [name for name, parts in pieces.items() if len(parts) > 1 and parts[0][1].default]:
        log.decide("continued", listing(shared), "the same name is in several files")
    return {
        name: parts[0][1] if len(parts) == 1 else _continued(parts, config, log)
        for name, parts in pieces.items()
    }


def _overlaps(column: DatedColumn, others: list[DatedColumn]) -> bool:
    """Whether another file has different values under this name on most of the dates."""
    for other in others:
        if other.name == column.name and other is not column:
            _, own, theirs = np.intersect1d(column.dates, other.dates, return_indices=True)
            differs = abs(column.values[own] - other.values[theirs]) > 0
            if 2 * differs.sum() > min(len(column.dates), len(other.dates)):
                return True
    return False


def _continued(parts: list[tuple[str, DatedColumn]], config: DataConfig, log: DecisionLog) -> DatedColumn:
    """One series from files that each hold a stretch of it."""
    parts = [part for part in parts if part[1].error or not np.isnan(part[1].values).all()] or parts
    if all(column.zoned for _, column in parts):
        return _continued_in_utc(parts, config, log)
    origin, first = parts[0]
    dates = union([column.dates for _, column in parts])
    values = np.full(len(dates), np.nan)
    intraday: Intraday = {}
    used = np.zeros(len(dates), bool)
    used[within(dates, config)] = True
    for other, column in parts:
        if column.error or column.doubt:
            return column
        if (column.kind, column.percent) != (first.kind, first.percent):
            problem = f'"{first.name}" seems to be of one kind or unit in {origin} and of another in {other}.'
            return replace(first, error=InputError(problem, "Set --kind and --units, or rename one."))
        known = ~np.isnan(column.values)
        rows = np.searchsorted(dates, column.dates[known])
        differs = ~np.isnan(values[rows]) & (values[rows] != column.values[known])
        if len(clashes := rows[differs & used[rows]]):
            problem = f'"{first.name}" has another value on {dates[clashes[0]]} in {other} than in {origin}'
            problem += f", and on {counted(len(clashes) - 1, 'more date')}." if len(clashes) > 1 else "."
            if config.duplicates == "error":
                fix = (
                    f"Set {option('duplicates')} to first or last, remove the overlap, or rename one of them."
                )
                return replace(first, error=InputError(problem, fix))
            if column.default:
                words = "{problem} The {kept} file's is used."
                conflict = warning("conflicting_files", words, problem=problem, kept=config.duplicates)
                log.add(conflict.of(first.name))
        taken = ~differs if config.duplicates == "first" else slice(None)
        values[rows[taken]] = column.values[known][taken]
        for measure, own in column.intraday.items():
            placed = on_calendar(own, column.dates, dates)
            best, other_one = placed, intraday.get(measure, placed)
            if config.duplicates == "first":
                best, other_one = other_one, best
            intraday[measure] = np.where(np.isnan(best), other_one, best)
    return replace(first, dates=dates, values=values, intraday=intraday, zoned=None)


def _continued_in_utc(
    parts: list[tuple[str, DatedColumn]], config: DataConfig, log: DecisionLog
) -> DatedColumn:
    """Stretches with offsets are joined as instants, and keep their local times unless those go back."""
    clocks = [column.zoned for _, column in parts if column.zoned]
    instants = [
        (origin, replace(one, dates=own.utc, zoned=None))
        for (origin, one), own in zip(parts, clocks, strict=True)
    ]
    joined = _continued(instants, config, log)
    if joined.error or joined.doubt:
        return joined
    local = joined.dates.copy()
    for own in clocks:
        local[joined.dates.searchsorted(own.utc)] = own.local
    dates = local if (local[1:] > local[:-1]).all() else joined.dates
    return replace(joined, dates=dates, zoned=Zoned(local, joined.dates))


def with_realized(
    columns: dict[str, DatedColumn], names: tuple[str, ...], wanted: str
) -> dict[str, DatedColumn]:
    """Gives a realized variance that its own table could not place to the one selected series."""
    if any("realized" in column.intraday for column in columns.values()):
        return columns
    source = find_column(wanted, columns)
    if len(names) > 1:
        raise InputError(
            f"{quoted(source.name)} is one realized variance for several series: {listing(names)}.",
            f"Name its series with {option('columns')}, or give each a column such as "
            f"{quoted(f'{names[0]} {wanted}')}.",
        )
    owner = columns[names[0]]
    dates = union([owner.dates, source.dates])
    values = on_calendar(variance(source.numbers()), source.dates, dates)[np.searchsorted(dates, owner.dates)]
    return columns | {owner.name: replace(owner, intraday=owner.intraday | {"realized": values})}
