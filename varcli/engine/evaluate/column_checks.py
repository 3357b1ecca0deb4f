"""Signs that the columns given to `evaluate` are not what they are said to be."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np

from varcli.notices import Notice, warning
from varcli.validation.statistics.coverage import zone_probability
from varcli.validation.track import Track

# VaR and P&L further apart than this are more likely in different units than badly modelled.
_UNIT_RATIO = 7.0
# An honest VaR that lags a crisis also rises on many breach days, after the breach of the day before.
_HINDSIGHT_SHARE, _HINDSIGHT_P = 0.7, 0.001


def _units(track: Track) -> Iterator[Notice]:
    implied = NormalDist().inv_cdf(track.key.confidence) * 1.25 * np.abs(track.returns).mean()
    ratio = np.abs(track.var).mean() / implied if implied else 1.0
    if len(track.var) >= 5 and ratio and not 1 / _UNIT_RATIO < ratio < _UNIT_RATIO:
        size = f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
        words = '"{var}" is about {size} what the P&L suggests. Are the units different?'
        yield warning("units", words, var=track.key.method, size=size)


def _columns(track: Track) -> Iterator[Notice]:
    if len(track.returns) >= 20 and (track.returns.min() >= 0 or track.returns.max() <= 0):
        yield warning("one_sign", "the P&L never changes sign. Is it the right column?")
    if zeros := int(np.count_nonzero((track.var == 0) & (track.returns < 0))):
        words = (
            '"{var}" is 0 on {dates:# date} with a loss, and each counts as a breach.'
            " If 0 stands for no forecast, empty those cells or begin later with --start."
        )
        yield warning("zero_var", words, var=track.key.method, dates=zeros)
    if track.es is not None and (below := int(np.count_nonzero(track.es < track.var * (1 - 1e-9)))):
        words = 'ES is below "{var}" on {dates:# date}. Are the columns paired correctly?'
        yield warning("es_below_var", words, var=track.key.method, dates=below)


def _rises_with_surprises(track: Track) -> bool:
    """A true forecast's change says nothing about the size of its outcome, measured in that forecast."""
    if len(track.var) < 50 or track.var.min() <= 0:
        return False
    change, surprise = np.diff(np.log(track.var)), np.abs(track.returns[1:]) / track.var[1:]
    bound = max(0.25, 4 / len(change) ** 0.5)
    return bool(change.std() and surprise.std() and np.corrcoef(change, surprise)[0, 1] > bound)


def _hindsight(track: Track, lag: int) -> Iterator[Notice]:
    """Warns of a VaR that seems to know its own day's P&L.

    A quantile of a window that holds its own day rises on each breach, and hardly ever otherwise.
    """
    rose, breached = np.diff(track.var) > 0, track.breaches[1:]
    breaches, both = int(breached.sum()), int((rose & breached).sum())
    usual = (rose.sum() - both + 1) / (len(rose) - breaches + 2)
    often = both > _HINDSIGHT_SHARE * breaches and breaches > 1
    if often and 1 - zone_probability(breaches, both - 1, float(usual)) < _HINDSIGHT_P:
        evidence = f"rose on {both / breaches:.0%} of the days of its breaches and {usual:.0%} of the others"
    elif _rises_with_surprises(track):
        evidence = "rises with the P&L on its own row"
    else:
        return
    words = '"{var}" {evidence}, as if it knew that day\'s P&L. Is --lag {lag} missing?'
    yield warning("hindsight", words, var=track.key.method, evidence=evidence, lag=str(lag + 1))


def _levels(track: Track, desk: Sequence[Track]) -> Iterator[Notice]:
    for other in (other for other in desk if other.key.series == track.key.series):
        low, high = sorted((track, other), key=lambda one: one.key.confidence)
        if low.key.confidence < high.key.confidence and low.var.mean() > high.var.mean():
            words = '"{low}" is above "{high}" at a lower level. Are the levels swapped?'
            yield warning("swapped_levels", words, low=low.key.method, high=high.key.method)


def column_warnings(track: Track, desk: Sequence[Track], lag: int) -> list[Notice]:
    """Warnings about one of the tracks of a `desk`."""
    return [*_units(track), *_columns(track), *_hindsight(track, lag), *_levels(track, desk)]
