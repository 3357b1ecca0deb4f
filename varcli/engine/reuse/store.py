"""Gives each subject what an earlier run left for it, saves what this one leaves, and says what changed."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varcli.config.fund import FUND_KEYS
from varcli.config.run import RunConfig
from varcli.engine.inputs import Inputs
from varcli.engine.notice_log import announce, with_notices
from varcli.engine.reuse.archive import ArchiveWriter
from varcli.engine.reuse.earlier import EarlierRun, find_earlier
from varcli.engine.reuse.environment import digest
from varcli.engine.reuse.history import (
    VALUES,
    History,
    Restatement,
    bits,
    comparable,
    intact_rows,
    restatement,
    subject_history,
)
from varcli.engine.reuse.lookup import CacheEntry, ReuseOutcome
from varcli.engine.subject import Subject
from varcli.notices import Notice, warning
from varcli.output.directory import OutputDirectory
from varcli.report.results import FinishedRun
from varcli.validation.rows.result_columns import date_text

log = logging.getLogger(__name__)

# In bytes. A run that was not asked to reuse keeps less. Each name gets an equal share.
ROOM, PLAIN_ROOM, LARGEST_SHARE = 1 << 30, 128 << 20, 128 << 20
# Nor does it keep over this many values just to compare them, as that would show in a batch of quick methods.
PLAIN_VALUES = 1_000_000
# These choose files, series and dates. The other data settings change what a number means.
_SELECTING = {"path", "columns", "start", "end", "max_age"}


class ReuseStore:
    """The parent's side of `--reuse`. It does nothing until it is given an output directory."""

    def __init__(self, config: RunConfig, inputs: Inputs) -> None:
        self.config, self.inputs = config, inputs
        self.restated: dict[str, Restatement] = {}
        self.moved: list[str] = []  # their first date did
        self.unchecked: list[str] = []  # there was nothing to compare them with
        self.reused = self.computed = 0
        self._changed: dict[str, None] = {}
        self._directory: OutputDirectory | None = None
        self._earlier = EarlierRun()
        self._writer: ArchiveWriter | None = None
        self._waiting: dict[str, History] = {}
        self._meaning = digest(config.data.model_dump(mode="json", exclude=_SELECTING))
        behind = [factor.column for built in inputs.portfolios.values() for factor in built.factors]
        behind += map(inputs.dataset.resolve, inputs.regressors)
        # Columns that feed the run without being in its tables can be restated too.
        followed = {"", *inputs.names, *inputs.reported}
        self._columns = [name for name in dict.fromkeys(behind) if name not in followed]
        room = ROOM if config.reuse else PLAIN_ROOM
        names = max(len(inputs) + len(self._columns), 1)
        self._share = min(room // names, LARGEST_SHARE)
        self._keeps_all = config.reuse or names * len(inputs.dataset.dates) <= PLAIN_VALUES

    def use(self, directory: OutputDirectory) -> None:
        self._directory, directory.sets_aside = directory, self.config.reuse

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """Open the earlier run's archive, and this run's."""
        with contextlib.ExitStack() as stack:
            if self._directory is not None and len(self.inputs.dataset.dates):
                if self.config.reuse:
                    self._earlier = find_earlier(self._directory.path, self.config.output.dir)
                if self._earlier.archive is not None:
                    stack.callback(self._earlier.archive.close)
                writer = ArchiveWriter(self._directory.staged_archive, self.inputs.dataset.dates)
                self._writer = stack.enter_context(writer)
                for name in self._columns:
                    self._follow_column(name)
            yield

    def _follow_column(self, name: str) -> None:
        values = self.inputs.dataset.column(name)
        known = ~np.isnan(values)
        history = History(
            self.inputs.dataset.dates[known], {VALUES: bits(values[known])}, digest(self._meaning)
        )
        self._compare(name, history)
        self._save(name, CacheEntry())

    def entries_for(self, subjects: Sequence[Subject]) -> dict[str, CacheEntry]:
        """What the earlier run left for each of these subjects."""
        if self._writer is None:
            return {}
        histories = {one.series.name: subject_history(one, self._meaning_of(one)) for one in subjects}
        return {name: self._compare(name, history) for name, history in histories.items()}

    def _meaning_of(self, subject: Subject) -> str:
        if subject.book is None:
            return self._meaning
        portfolios, name = self.config.portfolios, subject.series.name
        own = [entry for key, entry in portfolios.items() if name in self.config.sides(key)]
        # A new NAV, which may be given each night, changes no P&L.
        return digest(self._meaning, [entry.model_copy(update=dict.fromkeys(FUND_KEYS)) for entry in own])

    def _compare(self, name: str, history: History) -> CacheEntry:
        if not len(history.dates):
            return CacheEntry()
        if (room := max(self._share - history.size, 0)) > 0:
            self._waiting[name] = history
        if self._earlier.archive is None or (entry := self._earlier.archive.get(name)) is None:
            self.unchecked.append(name)
            return CacheEntry(room=room)
        if comparable(entry.history, history):
            if found := restatement(entry.history, history):
                self.restated[name] = found
            if entry.history.dates[0] != history.dates[0]:
                self.moved.append(name)
        else:
            self.unchecked.append(name)
        return replace(entry.cached, intact=intact_rows(entry.history, history), room=room)

    def _save(self, name: str, cached: CacheEntry) -> None:
        history = self._waiting.pop(name, None)
        if self._writer is not None and history is not None and (self._keeps_all or cached.forecasts):
            self._writer.add(name, history, cached)

    def keep(self, done: dict[str, ReuseOutcome]) -> None:
        for name, one in done.items():
            self.reused, self.computed = self.reused + one.reused, self.computed + one.computed
            self._changed |= dict.fromkeys(one.changed)
            self._save(name, one.cached)

    def amend(self, run: FinishedRun) -> FinishedRun:
        """Says what was reused and what was restated, on stderr and in the manifest."""
        if self._directory is None or not self.config.reuse:
            return run
        sentence = self._sentence()
        if self._earlier.archive is not None and self.unchecked:
            sentence += f" {len(self.unchecked):,} series had no earlier values to be checked against."
        log.info("%s", sentence)
        warnings = [_restated(name, found) for name, found in self.restated.items()]
        announce(warnings)
        record: dict[str, Any] = {
            "from": self._earlier.folder and str(self._earlier.folder),
            "reused": self.reused,
            "computed": self.computed,
            "note": sentence,
            "restated": [
                {
                    "series": name,
                    "from": date_text(found.since),
                    "dates": found.count,
                    "largest_change": found.largest,
                }
                for name, found in self.restated.items()
            ],
            "start_moved": self.moved,
            "unchecked": self.unchecked,
        }
        return replace(run, manifest=with_notices(run.manifest, warnings) | {"reuse": record})

    def _sentence(self) -> str:
        folder, archive, problem = self._earlier
        if archive is None:
            return f"Nothing is reused, as {problem}: this is a full run."
        if not self.reused + self.computed:
            return f"These methods are quick, so all ran in full; only the data was checked against {folder}."
        total = self.reused + self.computed
        sentence = f"Reused {self.reused:,} of {total:,} model forecasts from {folder}."
        if self._changed:
            return f"{sentence} Changed since: {', '.join(self._changed)}."
        if archive.damaged:
            return f"{sentence} What it kept for {archive.damaged:,} series is damaged."
        if self.moved:
            return (
                f"{sentence} The first date of {len(self.moved):,} series has moved, which changes every fit:"
                " keep the early rows, or fix the first date with --start."
            )
        if not self.reused and not self.restated:
            return f"{sentence} It kept none for these series, methods and settings."
        return sentence


def _restated(name: str, found: Restatement) -> Notice:
    since = date_text(found.since) if isinstance(found.since, np.datetime64) else f"row {found.since}"
    dates = "1 date differs" if found.count == 1 else f"{found.count:,} dates differ"
    size = f", by up to {found.largest:.3g}" if found.largest else ""
    words = "{name} was restated from {since}: {differ} from the earlier run{size}."
    notice = warning("restated", words, name=name, since=since, differ=dates, size=size, dates=found.count)
    return notice.of(name)
