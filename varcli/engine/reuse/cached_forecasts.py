"""A method's raw forecasts, in a form that can be cut and joined by origin."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.base import Forecast
from varcli.models.notes import DatedNotice, as_notice, on_dates
from varcli.notices import Notice


@dataclass(frozen=True)
class CachedForecasts:
    """All that a backtest reads of a `Forecast`. Its notices are kept as JSON."""

    origins: Ints  # (T,) ascending
    figures: Floats  # (2, L, T) VaR and ES; (3, L, T) with the standard error of a simulated VaR
    fallback: Bools  # (T,)
    marks: dict[str, Bools]  # (T,) each: the dates that a note counts
    notes: tuple[str, ...]  # those that count none

    @property
    def size(self) -> int:
        """The size in bytes."""
        return self.origins.nbytes + self.figures.nbytes + len(self.origins) * (1 + len(self.marks))

    def at(self, chosen: Bools) -> CachedForecasts:
        marks = {text: dates[chosen] for text, dates in self.marks.items() if dates[chosen].any()}
        return CachedForecasts(
            self.origins[chosen], self.figures[:, :, chosen], self.fallback[chosen], marks, self.notes
        )

    def agrees(self, other: CachedForecasts, origin: int) -> bool:
        """Whether both have the same forecast for this origin, to the last bit."""
        mine, theirs = (part.at(part.origins == origin) for part in (self, other))
        return (
            mine.figures.tobytes() == theirs.figures.tobytes()
            and mine.fallback.tobytes() == theirs.fallback.tobytes()
            and mine.marks.keys() == theirs.marks.keys()
        )

    def forecast(self) -> Forecast:
        """These as a `Forecast`. Its notes are sorted, as their order may depend on where parts were cut."""
        dated = (one for key in sorted(self.marks) for one in on_dates(_decoded(key), self.marks[key]))
        var, es, *errors = np.array(self.figures, order="C")
        notes, error = (*dated, *map(_decoded, self.notes)), errors[0] if errors else None
        return Forecast(var, es, fallback=self.fallback.copy(), standard_error=error, notes=notes)


def _encoded(notice: Notice) -> str:
    return json.dumps([notice.template, notice.kind, notice.level, dict(notice.values)])


def _decoded(text: str) -> Notice:
    template, kind, level, values = json.loads(text)
    return Notice(kind, level, template, tuple(values.items()))


def to_cached(forecast: Forecast, origins: Ints) -> CachedForecasts:
    marks: dict[str, Bools] = {}
    notes = []
    for note in forecast.notes:
        if isinstance(note, DatedNotice):
            key = _encoded(note.undated)
            marks[key] = note.marks | marks.get(key, False)
        else:
            notes.append(_encoded(as_notice(note)))
    fallback = np.zeros(len(origins), dtype=bool) if forecast.fallback is None else forecast.fallback
    figures = [one for one in (forecast.var, forecast.es, forecast.standard_error) if one is not None]
    return CachedForecasts(origins, np.array(figures), fallback, marks, tuple(notes))


def merged(parts: Sequence[CachedForecasts]) -> CachedForecasts | None:
    """Every origin of the parts, once. None if their other notes differ: the whole's are then unknown."""
    if any((part.notes, len(part.figures)) != (parts[0].notes, len(parts[0].figures)) for part in parts):
        return None
    origins, order = np.unique(np.concatenate([part.origins for part in parts]), return_index=True)

    def flags(text: str) -> Bools:
        rows = [part.marks.get(text, np.zeros_like(part.fallback)) for part in parts]
        return np.concatenate(rows)[order]

    return CachedForecasts(
        origins,
        np.concatenate([part.figures for part in parts], axis=-1)[:, :, order],
        np.concatenate([part.fallback for part in parts])[order],
        {text: flags(text) for part in parts for text in part.marks},
        parts[0].notes,
    )
