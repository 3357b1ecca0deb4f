"""The summary's tests on probabilities, for the tracks that have a PIT."""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats
from varcli.notices import note
from varcli.validation.rows.standard_tests import Battery, Cells
from varcli.validation.rows.verdict import Draft
from varcli.validation.statistics import probabilities
from varcli.validation.statistics.distributions import chi2_sf, normal_sf
from varcli.validation.track import Track, Undefined

PIT: Battery[Track] = Battery()


def _known(track: Track) -> Floats:
    if track.pit is None or np.isnan(track.pit).all():
        raise Undefined("no PIT")
    return track.pit[~np.isnan(track.pit)]


def run_pit_tests(draft: Draft) -> None:
    """Fills their columns. They all assume independence."""
    for index in np.flatnonzero(~draft.panel.overlap).tolist():
        track = draft.panel.tracks[index]
        PIT.run(track, draft, index)
        if track.pit is None:
            continue
        if left := int(np.isnan(track.pit).sum()):
            words = "the tests on probabilities leave out {dates:# date} without one"
            draft.remarks[index].append(note("missing_pit", words, dates=left))
        if ends := int(np.count_nonzero((track.pit == 0) | (track.pit == 1))):
            margin = probabilities.end_margin(_known(track))
            draft.findings[index].append(f"berkowitz_whole moves {ends:,} PITs of 0 or 1 in by {margin:.2g}")


@PIT.add("spectral", "z", "p")
def _spectral(track: Track) -> Cells:
    z = probabilities.spectral_z(_known(track), track.tail)
    return z, 2 * normal_sf(abs(z))


@PIT.add("multinomial", "stat", "p")
def _multinomial(track: Track) -> Cells:
    statistic = probabilities.multinomial_statistic(_known(track), track.tail)
    return statistic, chi2_sf(statistic, probabilities.MULTINOMIAL_CELLS)


@PIT.add("berkowitz_whole", "lr", "p")
def _berkowitz_whole(track: Track) -> Cells:
    lr = probabilities.berkowitz_whole_lr(_known(track))
    return lr, chi2_sf(lr, 3)
