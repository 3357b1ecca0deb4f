"""Tests and ranks the tracks of whole series. Workers import this, so it must not load pandas or Arrow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from varcli.notices import note_cell, warnings_among
from varcli.validation.panel import Panel
from varcli.validation.rows.basel import BASEL_COLUMNS, basel_rows
from varcli.validation.rows.columns import AMOUNT_COLUMNS
from varcli.validation.rows.ranking import ranking_table
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.rows.stability import STABILITY_COLUMNS, stability_row
from varcli.validation.rows.summary import summary_table
from varcli.validation.track import Checks, Key, Track

_STATUS_COLUMNS: dict[str, type] = {
    "status": str,
    "note": str,
    "mean_var": float,
    "mean_es": float,
    "newest_breach": int,
}


class Skipped(NamedTuple):
    key: Key
    reason: str


def _keyed(table: ResultColumns, keys: Sequence[Key], values: Mapping[str, float]) -> ResultColumns:
    """The table with its key columns, and with mean VaR and ES in money.

    `values` is the worth of each series that has one.
    """
    table.kinds = KEY_COLUMNS | table.kinds
    table.put(**{name: [key[place] for key in keys] for place, name in enumerate(Key._fields)})
    if any(key.series in values for key in keys):
        worth = np.array([values.get(key.series, np.nan) for key in keys])
        table.kinds |= AMOUNT_COLUMNS
        table.put(**{f"{name}_amount": table.column(name) * worth for name in ("mean_var", "mean_es")})
    return table


def summary_of(
    entries: Sequence[Track | Skipped],
    panel: Panel | None,
    checks: Checks,
    values: Mapping[str, float],
    ended: Collection[str],
) -> ResultColumns:
    """A row per entry. `panel` holds the tracks among them, or is None if no statistics are wanted."""
    tracks = [entry for entry in entries if isinstance(entry, Track)]
    if panel is None:
        table = ResultColumns(len(tracks), _STATUS_COLUMNS)
        table.put(status="ok", note=[note_cell(track.notes) for track in tracks])
    else:
        table = summary_table(panel, checks)
    table.put(
        newest_breach=[
            None if track.key.series in ended else track.returns[-1] < -track.var[-1] for track in tracks
        ]
    )
    if reasons := [entry.reason for entry in entries if isinstance(entry, Skipped)]:
        ran = np.array([isinstance(entry, Track) for entry in entries])
        table = table.take(np.where(ran, ran.cumsum() - 1, -1), table.kinds)
        table.put(~ran, status="skipped", note=reasons)
    return _keyed(table, [entry.key for entry in entries], values)


def ranking_of(tracks: Sequence[Track], checks: Checks, values: Mapping[str, float]) -> ResultColumns:
    """The ranking's rows: the rivals on each series, level and horizon, the best first."""
    contests: dict[tuple[str, float, int], list[Track]] = defaultdict(list)
    for track in tracks:
        contests[track.key.series, track.key.confidence, track.key.horizon].append(track)
    keys = [track.key for rivals in contests.values() for track in rivals]
    table = _keyed(ranking_table(list(contests.values()), checks), keys, values)
    numbers = [number for number, rivals in enumerate(contests.values()) for _ in rivals]
    return table.take(np.lexsort((np.nan_to_num(table.column("rank")), numbers)), table.kinds)


def stability_of(tracks: Sequence[Track]) -> ResultColumns:
    table = ResultColumns.of(list(map(stability_row, tracks)), STABILITY_COLUMNS)
    return _keyed(table, [track.key for track in tracks], {})


def basel_of(panel: Panel) -> ResultColumns:
    rows = ResultColumns.of(basel_rows(panel.tracks, panel.breaches), BASEL_COLUMNS)
    for index, track in enumerate(panel.tracks):
        if warnings := warnings_among(track.notes):
            rows.put(index, note=note_cell(warnings, [rows.column("note")[index]]))
    return _keyed(rows, [track.key for track in panel.tracks], {})
