"""A valid test of the breaches for outcomes that share periods."""

from __future__ import annotations

import numpy as np

from varcli.validation.panel import Breaches
from varcli.validation.statistics.coverage import kupiec_lr
from varcli.validation.statistics.exact import cc_exact_p
from varcli.validation.statistics.independence import independence_lr, pair_counts
from varcli.validation.track import Track


def overlap_p(track: Track) -> float:
    """h times the least `cc_exact_p` of the h subsamples of every h-th outcome, which do not overlap."""
    step = track.key.horizon
    subsamples = [track.breaches[first::step] for first in range(min(step, len(track.var)))]
    found = Breaches.of([np.flatnonzero(hits) for hits in subsamples], [len(hits) for hits in subsamples])
    statistics = kupiec_lr(found.periods, found.counts, track.tail) + independence_lr(pair_counts(found))
    return min(len(subsamples) * float(cc_exact_p(found.periods, track.tail, statistics).min()), 1.0)
