"""The rows of stability.csv: how far and how fast each VaR moves. Margins and limits move with it."""

from __future__ import annotations

import math

import numpy as np

from varcli.notices import note_cell
from varcli.validation.track import Row, Track
from varcli.words import counted

_RISE_SPANS = (1, 5, 30)
JUMPY = 0.1  # a VaR with a smaller mean change has too little noise to be worth measuring
STABILITY_COLUMNS: dict[str, type] = {
    "peak_to_trough": float,
    **{f"largest_rise_{span}": float for span in _RISE_SPANS},
    "mean_change": float,
    "noise": float,
    "note": str,
}


def noise(track: Track) -> float | None:
    """A lower bound, at 97.5%, on the standard deviation of the noise in log VaR.

    A sound VaR's last change says nothing about the next outcome's size relative to it. If VaR is a sound one
    times noise, their covariance is minus the noise's variance.
    """
    if len(track.var) < 30 or track.var.min() <= 0 or not track.returns[1:].any():
        return None
    change, size = np.diff(np.log(track.var)), np.minimum(np.abs(track.returns[1:]) / track.var[1:], 2)
    terms = (change - change.mean()) * (1 - size / size.mean())
    return math.sqrt(max(terms.mean() - 1.96 * terms.std() / math.sqrt(len(terms)), 0))


def stability_row(track: Track) -> Row:
    """The stability of the VaR path v.

    Its cells are max v / min v, the largest v_t / v_{t-n} - 1, and the mean of abs(v_t / v_{t-1} - 1).
    On holdings v is VaR over gross exposure, so that a book's growth is not taken for a rise in its risk.
    """
    path, notes = track.var, []
    if track.gross is not None:
        path = path[track.gross > 0] / track.gross[track.gross > 0]
        notes.append("of VaR over gross exposure")
    row: Row = {}
    if positive := len(path) and (trough := path.min()) > 0:
        row["peak_to_trough"] = path.max() / trough
    elif len(path):
        notes.append(
            f"no ratio starts from the {counted(int((path <= 0).sum()), 'date')} with VaR of 0 or less"
        )
    for span in _RISE_SPANS:
        before, after = path[:-span], path[span:]
        ratios = after / before if positive else after[before > 0] / before[before > 0]
        if not len(ratios):
            notes.append(f"too few forecasts for a rise over {counted(span, 'period')}")
            break
        row[f"largest_rise_{span}"] = ratios.max() - 1
        if span == 1:
            ratios -= 1
            row["mean_change"] = np.abs(ratios, out=ratios).sum() / len(ratios)
    if row.get("mean_change", 0) > JUMPY:
        row["noise"] = noise(track)
    return row | {"note": note_cell((), notes)}
