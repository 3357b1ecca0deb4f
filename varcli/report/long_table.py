"""The long tables, with a row per forecast, per breach or per year.

Workers build these, so nothing here may load pandas or Arrow.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from varcli.validation.panel import Panel
from varcli.validation.rows.basel import years
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.track import Key, Track

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class LongTable:
    """Some rows of a long table. Each key is held once, however many rows it has."""

    keys: Sequence[Key]
    lengths: Sequence[int]
    # Each in one piece, or in a piece per key if there are `shared` columns.
    own: dict[str, list[NDArray[Any]]]
    # The leading columns, where keys have them in common: a key's rows begin at its entry in `starts`.
    shared: Columns = field(default_factory=dict)
    starts: Sequence[int] = ()

    @property
    def names(self) -> list[str]:
        return [*self.shared, *self.own]

    def column(self, name: str) -> NDArray[Any]:
        if name in self.own:
            pieces = self.own[name]
            return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        stretches = zip(self.starts, self.lengths, strict=True)
        return np.concatenate([self.shared[name][start : start + length] for start, length in stretches])


def long_as_columns(long_tables: Sequence[LongTable], kinds: Mapping[str, type]) -> ResultColumns:
    """For columns of numbers."""
    keys = zip(*(key for long_table in long_tables for key in long_table.keys), strict=True)
    lengths = np.concatenate([long_table.lengths for long_table in long_tables])
    table = ResultColumns(int(lengths.sum()), KEY_COLUMNS | dict(kinds))
    for (name, kind), cells in zip(KEY_COLUMNS.items(), keys, strict=True):
        table.columns[name] = np.array(cells, np.float64 if kind in (int, float) else object).repeat(lengths)
    for name in kinds:
        table.columns[name] = np.concatenate(
            [long_table.column(name) for long_table in long_tables], dtype=np.float64
        )
    return table


class CsvRows(NamedTuple):
    """A long table that its worker has made into CSV rows."""

    names: list[str]
    text: bytes


def _with_amounts(long_table: LongTable, values: Mapping[str, float]) -> LongTable:
    if values:
        worth = np.repeat([values.get(key.series, np.nan) for key in long_table.keys], long_table.lengths)
        cuts = np.cumsum(long_table.lengths[:-1] if long_table.shared else [], dtype=np.int64)
        for name in ("return", "var", "es"):
            long_table.own[f"{name}_amount"] = np.split(long_table.column(name) * worth, cuts)
    return long_table


def _of_panel(panel: Panel, lengths: NDArray[Any], columns: Columns) -> LongTable:
    pieces = {name: [column] for name, column in columns.items()}
    return LongTable([track.key for track in panel.tracks], lengths.tolist(), pieces)


def year_table(panel: Panel) -> LongTable:
    return _of_panel(panel, *years(panel.tracks, panel.breaches))


def breach_table(panel: Panel, values: Mapping[str, float]) -> LongTable:
    """`values` is the worth of each series that has one."""
    (loss, var, es), days, slices = panel.at_breaches, panel.breaches.days, panel.breaches.slices
    dates = np.concatenate([track.dates[days[own]] for track, own in zip(panel.tracks, slices, strict=True)])
    columns = {"date": dates, "return": -loss, "var": var, "es": es, "excess": loss - var}
    return _with_amounts(_of_panel(panel, panel.x, columns), values)


def _outcomes(tracks: Sequence[Track]) -> tuple[Columns, list[int]]:
    """The dates and returns, and where each track's begin. A series' tracks mostly differ only in warm-up."""
    held: list[Track] = []
    latest: dict[tuple[str, int], tuple[Track, int]] = {}
    size, starts = 0, []
    for track in tracks:
        n, subject = len(track.dates), (track.key.series, track.key.horizon)
        other, end = latest.get(subject, (None, 0))
        if other is None or not (
            _ends_with(other.dates, track.dates) and _ends_with(other.returns, track.returns)
        ):
            held.append(track)
            end = size = size + n
            latest[subject] = track, end
        starts.append(end - n)
    dates, returns = np.concatenate([t.dates for t in held]), np.concatenate([t.returns for t in held])
    return {"date": dates, "return": returns}, starts


def _ends_with(values: NDArray[Any], end: NDArray[Any]) -> bool:
    return values is end or values[-len(end) :].tobytes() == end.tobytes()


def forecast_table(
    tracks: Sequence[Track], values: Mapping[str, float], overlap: bool, pit: bool = False
) -> LongTable:
    """The forecasts. They are the tracks' own arrays, so a batch that also has the tracks sends them once."""
    lengths = [len(track.var) for track in tracks]
    parts: dict[str, list[NDArray[Any]]] = {"var": [], "es": [], "breach": [], "fallback": []}
    for track, n in zip(tracks, lengths, strict=True):
        parts["var"].append(track.var)
        parts["es"].append(np.full(n, np.nan) if track.es is None else track.es)
        parts["breach"].append(track.breaches.view(np.int8))
        parts["fallback"].append(
            np.zeros(n, np.int8) if track.fallback is None else track.fallback.astype(np.int8)
        )
    if overlap:
        parts["overlap"] = [np.full(len(track.var), track.overlap, np.int8) for track in tracks]
    table = LongTable([track.key for track in tracks], lengths, parts, *_outcomes(tracks))
    table = _with_amounts(table, values)
    if pit:
        table.own["pit"] = [np.full(len(one.var), np.nan) if one.pit is None else one.pit for one in tracks]
    return table
