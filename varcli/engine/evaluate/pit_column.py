"""A column of probabilities in `evaluate`: its unit, which end is the loss, and the model that it is from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varcli.config.evaluation import Evaluation
from varcli.engine.assessment import Skipped
from varcli.errors import InputError
from varcli.notices import Notice, note, warning
from varcli.validation.rows.attribution import spearman
from varcli.validation.track import Track

_LEAST_CORRELATION = 0.5


class _Reading(NamedTuple):
    track: Track  # with a PIT in which a small value is a large loss
    misfit: tuple[int, float]  # the least belongs to the VaR and P&L that the PIT was made from


def _read(track: Track, name: str) -> _Reading:
    assert track.pit is not None
    known, pit = ~np.isnan(track.pit), track.pit
    notices: list[Notice] = []
    if known.any() and np.median(pit[known]) > 1:
        pit = pit / 100
        notices.append(note("pit_units", '"{pit}" is read as a percentage', pit=name))
    if (outside := (pit < 0) | (pit > 1)).any():
        raise InputError(
            f'{track.key.series}: "{name}" is {track.pit[outside][0]:g} on {track.dates[outside][0]},'
            " which is no probability.",
            "Fix the cell, or name another column with --pit.",
        )
    outcomes = track.returns / track.var if track.var.min() > 0 else track.returns
    correlation = spearman(pit[known], outcomes[known]) or 0.0
    if correlation <= -_LEAST_CORRELATION:
        pit = (1 - pit).round(15)
        notices.append(note("pit_tail", 'a "{pit}" near 1 is read as a loss, as the P&L shows', pit=name))

    beyond = pit < track.tail
    disputed = int(((beyond != track.breaches) & known).sum())
    if abs(correlation) < _LEAST_CORRELATION:
        words = '"{pit}" does not move with the P&L, so a value near 0 is taken for a loss. Is it the PIT?'
        notices.append(warning("pit_column", words, pit=name))
    elif disputed > max(2, (beyond | track.breaches).sum() / 2):
        words = '"{pit}" and "{var}" disagree about a breach on {dates:# date}. Are they from one model?'
        notices.append(warning("pit_column", words, pit=name, var=track.key.method, dates=disputed))
    return _Reading(replace(track, pit=pit, notes=(*track.notes, *notices)), (disputed, -abs(correlation)))


def with_settled_pits(entries: Sequence[Track | Skipped], options: Evaluation) -> list[Track | Skipped]:
    """One desk's entries. Of the tracks that share a PIT column and a level, it stays with the best fit."""
    columns = dict(zip(options.var, options.pit, strict=False))
    settled = list(entries)
    groups: dict[tuple[str, float], dict[int, _Reading]] = defaultdict(dict)
    for place, entry in enumerate(entries):
        if isinstance(entry, Track):
            name = columns.get(entry.key.method, options.pit[0])
            groups[name, entry.key.confidence][place] = _read(entry, name)
            settled[place] = replace(entry, pit=None)
    for readings in groups.values():
        best = min(reading.misfit for reading in readings.values())
        for place, reading in readings.items():
            if reading.misfit == best:
                settled[place] = reading.track
    return settled
