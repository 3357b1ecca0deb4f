"""varcli's methods, run on a desk's P&L so that they can be ranked with its own VaR."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from varcli.config.run import Candidate, RunConfig
from varcli.data.dataset import Series
from varcli.engine.assessment import Skipped
from varcli.engine.requests import keys, track_record
from varcli.engine.subject import Subject
from varcli.errors import CannotRun, InputError
from varcli.notices import warning
from varcli.validation.rows.basel import YEAR
from varcli.validation.track import Key, Track


@dataclass
class PnlHistory:
    """A desk's P&L, each value of which covers `horizon` periods, and the levels at which it has a VaR."""

    series: Series
    horizon: int
    overlap: bool
    tested: int  # the dates on which the desk's own VaR is tested
    levels: dict[float, None] = field(default_factory=dict)


def challenger_names(config: RunConfig, own: Iterable[Key]) -> frozenset[tuple[str, Any]]:
    """Each challenger's label and window, which must differ from the others' and from the file's `own`."""
    names = [(candidate.label, candidate.window) for candidate in config.candidates]
    taken = {(key.method, key.window) for key in own}
    for label, window in names:
        if (label, window) in taken:
            raise InputError(
                f'--challengers: two methods are both called "{label}" at window {window}.',
                "Give the challenger its own label, as in pooled:label=ours.",
            )
        taken.add((label, window))
    return frozenset(names)


def _run(history: PnlHistory, candidate: Candidate, config: RunConfig) -> list[Track]:
    if history.overlap:
        raise CannotRun(
            "the P&L's periods overlap, so a challenger would see part of each outcome beforehand.",
            "Give rows that do not overlap.",
        )
    if columns := list(candidate.method.data_needs().columns):
        raise CannotRun(
            f'a challenger sees only the P&L, and not "{columns[0]}".', "Leave out its regressors."
        )
    # Each row is one step ahead, however many days its P&L covers.
    tracks = track_record(Subject(history.series), candidate, 1, config)
    words = "its warm-up leaves only {dates:# date} to rank on. Give earlier P&L, or a shorter --window."
    dates = len(tracks[0].dates)
    few = (warning("challenger_warm_up", words, dates=dates),) if dates < min(YEAR, history.tested) else ()
    return [
        replace(track, key=track.key._replace(horizon=history.horizon), notes=(*track.notes, *few))
        for track in tracks
    ]


def challenge(histories: Iterable[PnlHistory], config: RunConfig) -> Iterator[Track | Skipped]:
    """The record of each of the config's methods on each P&L, or the reason why it has none."""
    for history in histories:
        settings = config.model_copy(update={"confidence": tuple(history.levels)})
        for candidate in config.candidates:
            try:
                yield from _run(history, candidate, settings)
            except CannotRun as error:
                for key in keys(history.series.name, candidate, history.horizon, settings):
                    yield Skipped(key, error.one_line)
