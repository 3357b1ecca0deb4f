"""Scoring functions. The true VaR, or VaR and ES, has the lowest expected score."""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats
from varcli.validation.panel import Panel, Reasons, first_reasons, reason_where
from varcli.validation.track import Track, Undefined


def quantile_losses(track: Track, out: Floats) -> None:
    """(a - breach)(return + var)."""
    margin = track.returns + track.var
    np.maximum(track.tail * margin, (track.tail - 1) * margin, out=out)


def given_es(track: Track) -> Floats:
    if track.es is None:
        raise Undefined("no ES")
    return track.es


def mean_es(panel: Panel) -> tuple[Floats, Reasons]:
    """The mean ES over the periods that have one."""
    given, _ = panel.where(lambda var, es: ~np.isnan(es), unless=~np.isnan(panel.sums.es))
    means = given.sums.es / given.n
    return means, first_reasons(panel.without_es, reason_where(~np.isfinite(means), "infinite ES"))


def fz_losses(track: Track, out: Floats) -> None:
    """Fissler-Ziegel FZ0: breach (loss - var) / (a es) + var / es + log es - 1."""
    es, days = given_es(track), track.breach_days
    np.add(track.var / es - 1, np.log(es), out=out)
    out[days] -= (track.returns[days] + track.var[days]) / (track.tail * es[days])


def fz_loss(panel: Panel) -> tuple[Floats, Reasons]:
    """The mean of `fz_losses`. Over fewer periods it could not be compared, so every period needs its ES."""
    loss, var, es = panel.at_breaches
    total = panel.breaches.total((loss - var) / es) / panel.tail + panel.sums.log_es - panel.sums.relative_gap
    return total / panel.n, first_reasons(
        panel.without_es, reason_where(~panel.positive_es, "ES is not always finite and positive")
    )
