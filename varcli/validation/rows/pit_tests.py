"""The summary's tests on probabilities, for the tracks that have a PIT."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from varcli.arrays import Floats
from varcli.notices import note
from varcli.validation.rows.standard_tests import Cells, StatisticRegistry
from varcli.validation.rows.verdict import RowBuilder
from varcli.validation.statistics import probabilities
from varcli.validation.statistics.distributions import chi2_sf, normal_sf
from varcli.validation.track import Track, Undefined


class PitSample:
    """A track's PITs, ready for testing.

    A model of the tail alone gives none for the other dates, which then count as above all those given.
    Any other missing PIT is left out.
    """

    def __init__(self, track: Track) -> None:
        self.tail = track.tail
        pits = np.full(len(track.var), np.nan) if track.pit is None else track.pit
        missing = np.isnan(pits)
        self.reach = float(pits[~missing].max(initial=0))
        # A method's own gaps are always of that kind. Elsewhere the PITs given must be nearly all low.
        low = track.grid is not None or (pits <= 0.5).sum() >= 0.9 * (~missing).sum()
        self.tail_only = bool(missing.any() and low and not track.breaches[missing].any())
        self.known = not missing.all()
        self.left_out = 0 if self.tail_only or not self.known else int(missing.sum())
        self._pits = np.where(missing, 1.0, pits) if self.tail_only else pits[~missing]

    def below(self, bound: float) -> Floats:
        """All the PITs, for a test that reads those below the `bound`."""
        if not self.known:
            raise Undefined("no PIT")
        if self.tail_only and bound > max(self.reach, self.tail):
            raise Undefined("the PITs cover only the tail")
        return self._pits


PIT: StatisticRegistry[PitSample] = StatisticRegistry()


def run_pit_tests(builder: RowBuilder, indices: Iterable[int]) -> None:
    """Fills the columns of the tests on probabilities in these rows. They all assume independence."""
    for index in (index for index in indices if index not in builder.withheld):
        sample = PitSample(builder.panel.tracks[index])
        PIT.run(sample, builder, index)
        if sample.left_out:
            words = "the tests on probabilities leave out {dates:# date} without one"
            builder.notices[index].append(note("missing_pit", words, dates=sample.left_out))
        if not np.isnan(builder.table.column("berkowitz_whole_lr")[index]):
            pits = sample.below(1)
            if ends := int(np.count_nonzero((pits == 0) | (pits == 1))):
                margin = probabilities.end_margin(pits)
                builder.explanations[index].append(
                    f"berkowitz_whole moves {ends:,} PITs of 0 or 1 by {margin:.2g}"
                )


@PIT.add("spectral", "z", "p")
def _spectral(sample: PitSample) -> Cells:
    z = probabilities.spectral_z(sample.below(1.5 * sample.tail), sample.tail)
    return z, 2 * normal_sf(abs(z))


@PIT.add("multinomial", "stat", "p")
def _multinomial(sample: PitSample) -> Cells:
    statistic = probabilities.multinomial_statistic(sample.below(sample.tail), sample.tail)
    return statistic, chi2_sf(statistic, probabilities.MULTINOMIAL_CELLS)


@PIT.add("berkowitz_whole", "lr", "p")
def _berkowitz_whole(sample: PitSample) -> Cells:
    lr = probabilities.berkowitz_whole_lr(sample.below(1))
    return lr, chi2_sf(lr, 3)
