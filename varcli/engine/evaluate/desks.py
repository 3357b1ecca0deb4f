"""Turns another system's P&L and VaR columns into tracks, saying how each was read."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.config.data import DataConfig
from varcli.config.evaluation import Evaluation
from varcli.config.values import parse_confidence
from varcli.data.dataset import Records
from varcli.data.names import loose, quoted
from varcli.engine.assessment import Skipped
from varcli.engine.evaluate.column_checks import column_warnings
from varcli.engine.evaluate.pnl_sign import Pairing, PnlSign, settle_sign
from varcli.engine.inputs import staleness
from varcli.errors import InputError
from varcli.notices import Notice, note, note_cell, warning, warnings_among
from varcli.validation.rows.attribution import attribution_row
from varcli.validation.rows.basel import YEAR, desk_row, frtb_difference
from varcli.validation.track import Key, Row, Track
from varcli.words import counted

# Columns of varcli's own forecasts.csv, read when the file has them.
OWN_LABELS = (*Key._fields, "fallback", "overlap")


@dataclass
class Desk:
    """All that is known about one series."""

    entries: list[Track | Skipped] = field(default_factory=list)
    basel: list[Row] = field(default_factory=list)
    attribution: Row | None = None
    newest_missing: list[Key] = field(default_factory=list)  # an exception under FRTB


def is_own_output(records: Records) -> bool:
    return all(name in records.labels for name in Key._fields)


class DeskReader:
    def __init__(self, records: Records, options: Evaluation, data: DataConfig) -> None:
        self.records, self.options, self.data = records, options, data
        self.own = is_own_output(records)
        self.calendar = np.unique(records.dates)
        self.signs: dict[tuple[str, str], None] = {}
        self.pnl_sign = PnlSign(options.losses)
        if not options.confidence and not self.own:
            raise InputError("the VaR's confidence level is not given.", "Add --confidence, such as 0.99.")
        if len(options.confidence) > len(options.var) and not self.own:
            raise InputError(
                "one VaR column has one confidence level.", "Give as many levels as --var columns."
            )

    def read(self) -> dict[str, Desk]:
        desks: dict[str, Desk] = {}
        jobs = [
            (key, index, rows)
            for labels, rows in self._groups()
            if self.data.start is None or self.records.dates[rows[-1]] >= np.datetime64(self.data.start)
            for index, key in self._keys(labels)
        ]
        if not self.own:
            self._settle_sign(jobs)
        for key, index, rows in jobs:
            self._add(desks.setdefault(key.series, Desk()), key, index, rows)
        if not desks:
            raise InputError("no row has that confidence level.", "Check --confidence, or leave it out.")
        spellings = defaultdict(list)
        for name in desks:
            spellings[loose(name)].append(name)
        for name, desk in desks.items():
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
            found = [] if self.own else column_warnings(track, tracks)
            return replace(track, notes=(*track.notes, *found, *shared))

        desk.entries = [checked(entry) if isinstance(entry, Track) else entry for entry in desk.entries]
        notes = {entry.key: entry.notes for entry in desk.entries if isinstance(entry, Track)}
        for row in desk.basel:
            key = Key(*(row[name] for name in Key._fields))
            row["note"] = note_cell(warnings_among(notes.get(key, ())), [row["note"]])

    @property
    def meaning(self) -> str:
        columns = {sign: [f'"{name}"' for name, own in self.signs if own == sign] for _, sign in self.signs}
        found = "Losses are " + " and ".join(
            f"{sign} in {', '.join(names)}" for sign, names in columns.items()
        )
        if self.pnl_sign.witness:
            found += f", and {self._sign_note}"
        if self.records.joined:
            found = f"Joined the files on date, from the first with both P&L and VaR. {found}"
        if self.options.lag:
            return f"{found}. Each VaR is for the P&L {counted(self.options.lag, 'row')} later."
        return f"{found}. Each VaR is taken to be for its own row's P&L; --lag 1 makes it the next row's."

    @property
    def _sign_note(self) -> str:
        reading, witness = "loss" if self.pnl_sign.losses else "gain", quoted(self.pnl_sign.witness)
        return f"a positive {quoted(self.options.pnl)} is read as a {reading}, as the flags in {witness} show"

    def _settle_sign(self, jobs: list[tuple[Key, int, Ints]]) -> None:
        options, pairings = self.options, []
        for index, column in enumerate(options.var) if self.records.flags and jobs else ():
            desks = [(key.series, rows) for key, own, rows in jobs if own == index]
            var = np.concatenate([self._loss(column, rows, series) for series, rows in desks])
            pairings.append(Pairing(np.concatenate([rows[options.lag :] for _, rows in desks]), var))
        self.pnl_sign = settle_sign(options, self.records.numbers[options.pnl], self.records.flags, pairings)

    def _sign_notes(self, pnl: Floats, var: Floats) -> list[Notice]:
        sign = self.pnl_sign
        if not sign.doubt:
            return [note("pnl_sign", self._sign_note)] if sign.witness and sign.losses else []
        found, other = int((pnl < -var).sum()), int((pnl > var).sum())
        words = (
            "{doubt}, but a positive value is read as a {reading}:"
            " that gives {breaches:,} breach" + "es" * (found != 1) + ", and {flag} gives {other:,}."
        )
        words += "" if self.options.losses or self.options.gains else " Say which with --losses or --gains."
        values = {"doubt": sign.doubt, "reading": "loss" if sign.losses else "gain", "flag": sign.other_flag}
        return [warning("pnl_sign", words, breaches=found, other=other, **values)]

    def _groups(self) -> Iterator[tuple[dict[str, str], Ints]]:
        names = Key._fields if self.own else self.options.by
        if not names:
            yield {}, np.arange(len(self.records.dates))
            return
        table = pd.DataFrame({name: self.records.labels[name] for name in names})
        groups = table.groupby(list(names), sort=False).indices.values()
        for rows in sorted(map(np.asarray, groups), key=lambda rows: self.records.lines[rows].min()):
            yield {name: str(self.records.labels[name][rows[0]]) for name in names}, rows

    def _keys(self, labels: dict[str, str]) -> Iterator[tuple[int, Key]]:
        options = self.options
        for index, column in enumerate(options.var):
            if not self.own:
                level = options.confidence[min(index, len(options.confidence) - 1)]
                series = " / ".join(label or "(blank)" for label in labels.values()) or options.pnl
                yield index, Key(series, column, None, level, options.horizon)
                continue
            level = parse_confidence(labels["confidence"])
            if not options.confidence or level in options.confidence:
                series, method = (
                    re.sub(r"^'(?= *[-=+@\t\r])", "", labels[name]) for name in ("series", "method")
                )
                method += f" ({column})" * (len(options.var) > 1)
                window = _whole(labels["window"]) or labels["window"] or None
                yield index, Key(series, method, window, level, _whole(labels["horizon"]) or 1)

    def _outcome(self, column: str, rows: Ints) -> Floats:
        values = self.records.numbers[column][rows]
        if np.isinf(values).any():
            raise InputError(f'"{column}" holds an infinite P&L.', "Fix the cell, or leave it empty.")
        return -values if self.pnl_sign.losses else values

    def _loss(self, column: str, rows: Ints, series: str) -> Floats:
        """The column as positive losses, moved to the row that it forecasts."""
        values = self.records.numbers[column][rows[: max(len(rows) - self.options.lag, 0)]]
        positive, negative = np.count_nonzero(values > 0), np.count_nonzero(values < 0)
        sign = "positive" if self.own and self.options.var_sign == "auto" else self.options.var_sign
        if sign == "auto":
            if min(positive, negative) > 0.2 * (positive + negative):
                raise InputError(
                    f'{series}: "{column}" has {positive:,} positive and {negative:,} negative values.',
                    "Check that it is the right column, or say which sign is a loss with --var-sign.",
                )
            sign = "negative" if negative > positive else "positive"
        if positive or negative:
            self.signs[column, sign] = None
        return values if sign == "positive" else 0.0 - values

    def _gain_warnings(self, losses: dict[str, Floats]) -> Iterator[Notice]:
        """`losses` has a VaR or an ES by its column."""
        for column, values in () if self.own else losses.items():
            if gains := int(np.count_nonzero(values < 0)):
                words = '{gains:,} values of "{column}" have the other sign, so they forecast a gain.'
                yield warning("forecast_gain", words, gains=gains, column=column)

    def _add(self, desk: Desk, key: Key, index: int, rows: Ints) -> None:
        options = self.options
        var = self._loss(options.var[index], rows, key.series)
        if np.isinf(var).any():
            raise InputError(
                f'"{options.var[index]}" holds an infinite VaR.', "Fix the cell, or leave it empty."
            )
        es_column = (
            options.es[index] if options.es else "es" if self.own and "es" in self.records.numbers else None
        )
        es = self._loss(es_column, rows, key.series) if es_column else None
        losses = {options.var[index]: var} | ({es_column: es} if es_column and es is not None else {})
        shared = list(self._gain_warnings(losses))
        rows = rows[options.lag :]
        if options.theoretical:
            desk.attribution = {"series": key.series} | self._attribution(options.theoretical, rows)
        if self.records.joined:
            # One file beginning before another is no gap in the record.
            begun = max(
                (int(np.isnan(own).argmin()) for own in (var, self._outcome(options.pnl, rows)) if len(own)),
                default=0,
            )
            rows, var, es = rows[begun:], var[begun:], None if es is None else es[begun:]
        dates = self.records.dates[rows]
        outcomes = {"actual": self._outcome(options.pnl, rows)}
        if options.hypothetical:
            outcomes["hypothetical"] = self._outcome(options.hypothetical, rows)
        overlap = key.horizon > 1 and (options.overlap or bool(self._flags("overlap", rows).any()))
        if not overlap and self._too_close(dates, key.horizon):
            words = (
                "rows are under {horizon} days apart, so their periods overlap and most tests are withheld."
            )
            shared.append(warning("inferred_overlap", words, horizon=key.horizon))
            overlap = True
        shared += self._add_basel(desk, key, dates, var, outcomes, overlap)

        for name, pnl in outcomes.items():
            own_key = key if name == "actual" else key._replace(series=f"{key.series} ({name})")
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
            notes += [*shared, *self._sign_notes(pnl, var)]
            fraction = "return" in options.pnl.casefold() and np.abs(pnl[known]).max() < 1
            desk.entries.append(
                Track(
                    own_key,
                    dates[known],
                    pnl[known],
                    var[known],
                    None if es is None else es[known],
                    kind="returns" if fraction else "pnl",
                    overlap=overlap,
                    fallback=self._flags("fallback", rows)[known],
                    notes=tuple(notes),
                    missed=dates[~known] if gaps and options.missing == "exception" else None,
                )
            )

    def _attribution(self, theoretical: str, rows: Ints) -> Row:
        front_office = self.options.hypothetical or self.options.pnl
        row = attribution_row(self._outcome(front_office, rows), self._outcome(theoretical, rows))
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


def _whole(text: str) -> int | None:
    return int(match[1]) if (match := re.fullmatch(r"(\d+)(\.0*)?", text)) else None
