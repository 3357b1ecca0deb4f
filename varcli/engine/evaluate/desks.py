"""Turns another system's P&L and VaR columns into tracks, saying how each was read."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from varcli.arrays import Bools, Dates, Floats, Ints, ReturnKind
from varcli.config.run import RunConfig
from varcli.config.values import parse_confidence
from varcli.data.dataset import Records, Series
from varcli.data.names import loose
from varcli.engine.assessment import Skipped
from varcli.engine.evaluate.challengers import PnlHistory
from varcli.engine.evaluate.column_checks import column_warnings
from varcli.engine.evaluate.levels import VarColumn, own_columns, var_columns
from varcli.engine.evaluate.pit_column import with_settled_pits
from varcli.engine.evaluate.signed_columns import SignedColumns
from varcli.engine.inputs import staleness
from varcli.engine.requests import tested_dates
from varcli.errors import CannotRun, InputError
from varcli.notices import Notice, note_cell, warning, warnings_among
from varcli.validation.conclusions.phrases import hypothetical_name
from varcli.validation.rows.attribution import attribution_row
from varcli.validation.rows.basel import YEAR, desk_row, frtb_difference
from varcli.validation.track import Key, Row, Track

# Columns of varcli's own forecasts.csv, read when the file has them.
OWN_LABELS = (*Key._fields, "fallback", "overlap")


@dataclass
class Desk:
    """All that is known about one series."""

    entries: list[Track | Skipped] = field(default_factory=list)
    basel: list[Row] = field(default_factory=list)
    attribution: Row | None = None
    newest_missing: list[Key] = field(default_factory=list)  # an exception under FRTB
    histories: dict[int, PnlHistory] = field(default_factory=dict)  # for challengers, by horizon


def is_own_output(records: Records) -> bool:
    return all(name in records.labels for name in Key._fields)


class DeskReader:
    def __init__(self, records: Records, config: RunConfig) -> None:
        self.records, self.options, self.data = records, config.evaluate, config.data
        self.test_from, self.own = config.test_from, is_own_output(records)
        self.calendar = np.unique(records.dates)
        self.signed = SignedColumns(records, self.options, self.own)
        self.columns = own_columns(self.options, records) if self.own else var_columns(self.options)

    def read(self) -> dict[str, Desk]:
        desks: dict[str, Desk] = {}
        jobs = [
            (key, column, rows)
            for labels, rows in self._groups()
            if self.data.start is None or self.records.dates[rows[-1]] >= np.datetime64(self.data.start)
            for column, key in self._keys(labels)
        ]
        if not self.own:
            self.signed.settle_pnl_sign(list({key.series: rows for key, _, rows in jobs}.items()))
        for key, column, rows in jobs:
            self._add(desks.setdefault(key.series, Desk()), key, column, rows)
        if not desks:
            raise InputError("no row has that confidence level.", "Check --confidence, or leave it out.")
        spellings = defaultdict(list)
        for name in desks:
            spellings[loose(name)].append(name)
        for name, desk in desks.items():
            if self.options.pit and not self.own:
                desk.entries = with_settled_pits(desk.entries, self.options)
            self._add_warnings(desk, spellings[loose(name)])
        return desks

    def _add_warnings(self, desk: Desk, spellings: list[str]) -> None:
        """Gives each row of the desk the warnings about its columns, its name and the file."""
        shared = list(self.records.reading.notices)
        if len(spellings) > 1 and not self.own:
            words = '"{one}" and "{other}" are tested as two desks. Are they one?'
            shared.append(warning("similar_desks", words, one=spellings[0], other=spellings[1]))
        tracks = [entry for entry in desk.entries if isinstance(entry, Track)]

        def checked(track: Track) -> Track:
            found = [] if self.own else column_warnings(track, tracks, self.options.lag)
            return replace(track, notes=(*track.notes, *found, *shared))

        desk.entries = [checked(entry) if isinstance(entry, Track) else entry for entry in desk.entries]
        by_key = {entry.key: entry for entry in desk.entries if isinstance(entry, Track)}
        for row in desk.basel:
            key = Key(*(row[name] for name in Key._fields))
            row["note"] = note_cell(warnings_among(by_key[key].notes if key in by_key else ()), [row["note"]])

    def _groups(self) -> Iterator[tuple[dict[str, str], Ints]]:
        names = Key._fields if self.own else self.options.by
        if not names:
            yield {}, np.arange(len(self.records.dates))
            return
        table = pd.DataFrame({name: self.records.labels[name] for name in names})
        groups = table.groupby(list(names), sort=False).indices.values()
        for rows in sorted(map(np.asarray, groups), key=lambda rows: self.records.lines[rows].min()):
            yield {name: str(self.records.labels[name][rows[0]]) for name in names}, rows

    def _keys(self, labels: dict[str, str]) -> Iterator[tuple[VarColumn, Key]]:
        options = self.options
        for column in self.columns:
            if not self.own:
                series = " / ".join(label or "(blank)" for label in labels.values()) or options.pnl
                yield column, Key(series, column.name, None, column.confidence, options.horizon)
                continue
            level = parse_confidence(labels["confidence"])
            if not options.confidence or level in options.confidence:
                series, method = (
                    re.sub(r"^'(?= *[-=+@\t\r])", "", labels[name]) for name in ("series", "method")
                )
                method += f" ({column.name})" * (len(options.var) > 1)
                window = _whole(labels["window"]) or labels["window"] or None
                yield column, Key(series, method, window, level, _whole(labels["horizon"]) or 1)

    def _forecasts(self, series: str, column: VarColumn, rows: Ints) -> tuple[Floats, Floats | None]:
        var = self.signed.loss(column.name, rows, series)
        if np.isinf(var).any():
            raise InputError(f'"{column.name}" holds an infinite VaR.', "Fix the cell, or leave it empty.")
        return var, self.signed.loss(column.es, rows, series) if column.es else None

    def _tested(self, rows: Ints, var: Floats) -> slice:
        """The part of a desk's rows that is tested. One file beginning before another is no gap."""
        first = tested_dates(self.records.dates[rows], self.test_from).start if self.test_from else 0
        for values in (var, self.signed.outcome(self.options.pnl, rows)) if self.records.joined else ():
            first = max(first, int(np.isnan(values).argmin()) if len(values) else 0)
        return slice(first, None)

    def _add(self, desk: Desk, key: Key, column: VarColumn, every_row: Ints) -> None:
        options, rows = self.options, every_row[self.options.lag :]
        var, es = self._forecasts(key.series, column, every_row)
        losses = {column.name: var} | ({column.es: es} if column.es and es is not None else {})
        shared = [*column.notices, *self.signed.gain_warnings(losses)]
        try:
            tested = self._tested(rows, var)
        except CannotRun as error:
            desk.entries.append(Skipped(key, error.one_line))
            return
        if options.theoretical:
            judged = rows[tested] if self.test_from else rows
            desk.attribution = {"series": key.series} | self._attribution(options.theoretical, judged)
        rows, var, es = rows[tested], var[tested], None if es is None else es[tested]
        dates = self.records.dates[rows]
        outcomes = {"actual": self.signed.outcome(options.pnl, rows)}
        if options.hypothetical:
            outcomes["hypothetical"] = self.signed.outcome(options.hypothetical, rows)
        overlap = key.horizon > 1 and (options.overlap or bool(self._flags("overlap", rows).any()))
        if not overlap and self._too_close(dates, key.horizon):
            words = (
                "rows are under {horizon} days apart, so their periods overlap and most tests are withheld."
            )
            shared.append(warning("inferred_overlap", words, horizon=key.horizon))
            overlap = True
        shared += self._add_basel(desk, key, dates, var, outcomes, overlap)
        if options.challengers:
            self._keep_history(desk, key, every_row, overlap, int((~np.isnan(var)).sum()))

        for name, pnl in outcomes.items():
            own_key = key if name == "actual" else _hypothetical(key)
            known = ~np.isnan(pnl) & ~np.isnan(var)
            if not known.any():
                suspects = (
                    "the columns, and that the files share dates" if self.records.joined else "the columns"
                )
                desk.entries.append(Skipped(own_key, f"no date has both a P&L and a VaR. Check {suspects}."))
                continue
            if stale := staleness(dates[known], self.data):
                desk.entries.append(Skipped(own_key, stale))
                continue
            if options.missing == "exception" and not known[-1]:
                desk.newest_missing.append(own_key)
            notes = []
            if gaps := len(known) - int(known.sum()):
                remark = ", which basel.csv counts as exceptions" if options.missing == "exception" else ""
                notes.append(
                    warning(
                        "missing_days", "left out: {dates:# date} without P&L or VaR" + remark, dates=gaps
                    )
                )
            notes += [*shared, *self.signed.sign_notes(pnl, var)]
            desk.entries.append(
                Track(
                    own_key,
                    dates[known],
                    pnl[known],
                    var[known],
                    None if es is None else es[known],
                    kind=self._kind(pnl[known]),
                    overlap=overlap,
                    fallback=self._flags("fallback", rows)[known],
                    notes=tuple(notes),
                    missed=dates[~known] if gaps and options.missing == "exception" else None,
                    pit=self.records.numbers[column.pit][rows][known] if column.pit else None,
                )
            )

    def _kind(self, pnl: Floats) -> ReturnKind:
        return "returns" if "return" in self.options.pnl.casefold() and (np.abs(pnl) < 1).all() else "pnl"

    def _keep_history(self, desk: Desk, key: Key, rows: Ints, overlap: bool, tested: int) -> None:
        """The P&L on which challengers run. Dates without a VaR, or before `test_from`, warm them up."""
        dates = self.records.dates[rows]
        pnl = self.signed.outcome(self.options.hypothetical or self.options.pnl, rows)
        kept = ~np.isnan(pnl) & (dates >= np.datetime64(self.data.start) if self.data.start else True)
        name, kind = (_hypothetical(key) if self.options.hypothetical else key).series, self._kind(pnl[kept])
        series = Series(name, kind, kind, dates[kept], pnl[kept], problem=staleness(dates[kept], self.data))
        known = desk.histories.setdefault(key.horizon, PnlHistory(series, key.horizon, overlap, tested))
        known.series = max(known.series, series, key=lambda one: len(one.dates))
        known.levels[key.confidence] = None

    def _attribution(self, theoretical: str, rows: Ints) -> Row:
        front_office = self.options.hypothetical or self.options.pnl
        row = attribution_row(self.signed.outcome(front_office, rows), self.signed.outcome(theoretical, rows))
        if not self.options.hypothetical:
            words = (
                "P&L attribution used --pnl for want of --hypothetical. The test is meant for hypothetical"
                " P&L, which has no fees or intraday trading."
            )
            row["note"] = note_cell([warning("actual_pnl", words)], [row["note"]])
        return row

    def _too_close(self, dates: Dates, horizon: int) -> bool:
        """Whether the rows' periods must overlap, though nothing says so."""
        if horizon == 1 or self.own or dates.dtype != "datetime64[D]" or len(dates) < 2:
            return False
        return bool(np.median(np.diff(dates).astype(np.int64)) < horizon)

    def _flags(self, name: str, rows: Ints) -> Bools:
        if self.own and name in self.records.labels:
            return np.isin(self.records.labels[name][rows], ["1", "1.0"])
        return np.zeros(len(rows), dtype=bool)

    def _add_basel(
        self, desk: Desk, key: Key, dates: Dates, var: Floats, outcomes: dict[str, Floats], overlap: bool
    ) -> list[Notice]:
        """Returns warnings if days without a row, a P&L or a VaR would change the result."""
        warnings = []
        absent = {name: np.isnan(pnl) | np.isnan(var) for name, pnl in outcomes.items()}
        strict = self.options.missing == "exception"
        if strict and len(dates) and dates.dtype.kind == "M":
            lacking = np.setdiff1d(self.calendar[self.calendar >= dates[0]], dates)
            if len(lacking):
                words = (
                    "it has no row on {dates:,} dates that others have, the last being {last}."
                    " Add blank rows to count them as exceptions."
                )
                warnings.append(warning("missing_rows", words, dates=len(lacking), last=str(lacking[-1])))
        flags = {name: pnl < -var for name, pnl in outcomes.items()}
        recorded = ~np.all(list(absent.values()), axis=0)
        if not (recorded.any() or (strict and len(dates))):
            return warnings
        terms = key.confidence, key.horizon, overlap
        frtb = desk_row(dates, {name: flags[name] | absent[name] for name in flags}, *terms)
        frtb["missing_days"] = max(int(days[-YEAR:].sum()) for days in absent.values())
        row = (
            frtb
            if strict
            else desk_row(dates[recorded], {name: flags[name][recorded] for name in flags}, *terms)
        )
        if change := frtb_difference(row, frtb):
            warnings.append(warning("frtb_difference", change))
        desk.basel.append(key._asdict() | row)
        return warnings


def _hypothetical(key: Key) -> Key:
    return key._replace(series=hypothetical_name(key.series))


def _whole(text: str) -> int | None:
    return int(match[1]) if (match := re.fullmatch(r"(\d+)(\.0*)?", text)) else None
