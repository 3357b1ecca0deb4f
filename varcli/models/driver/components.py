"""A book's reported VaR and ES, split among its parts."""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Floats
from varcli.errors import CannotRun
from varcli.models.books.parts import Parts
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.position_risk import Affine
from varcli.models.notes import Notes
from varcli.notices import note, warning

MATERIAL = 0.02  # a smaller gap between two figures is not remarked on
ROUGH = 0.25  # a larger one puts the split in doubt
LEAST_RESPONSE = 0.01  # of VaR, that the derivatives must explain


def _ratio(wanted: float, found: float) -> float:
    return 1.0 if found == 0 or math.isclose(wanted, found, rel_tol=1e-12) else wanted / found


class Components(Affine):
    """The risk at one origin of a book's distribution, in line with the figures that it reports there.

    Whatever the driver did to the method's own VaR counts as a factor, which is held still at other sizes.
    `tails` are all the levels that were asked for, as those of a regression bear on each other.
    """

    def __init__(
        self, distribution: Distribution, column: int, parts: Parts, tails: Floats, level: int
    ) -> None:
        self.forecast = distribution.at(np.array([column])).forecast(tails)
        self.total = np.array([self.forecast.var[level, 0], self.forecast.es[level, 0]])
        self.sizes = parts.sizes
        self._gradients: dict[bytes, Floats] = {}
        own = distribution.by_position(column, parts, float(tails[level]))
        super().__init__(own, _ratio(self.total[0], own.var(parts.sizes)))
        if abs(self.factor - 1) > MATERIAL:
            words = "figures at other sizes keep the factor of {factor:.3g} by which this VaR was adjusted"
            self.notes += (note("factor_held", words, factor=self.factor),)

    def gradients(self, sizes: Floats) -> Floats:
        if (key := sizes.tobytes()) not in self._gradients:
            self._gradients[key] = super().gradients(sizes)
        return self._gradients[key]

    def marginal(self, sizes: Floats) -> Floats:
        """(2, K) the derivatives of VaR and ES, scaled so that size x derivative adds up to each."""
        gradients, as_held = self.gradients(sizes), np.array_equal(sizes, self.sizes)
        var, (explained_var, explained_es) = self.total[0] if as_held else self.var(sizes), gradients @ sizes
        if var and not explained_var / var > LEAST_RESPONSE:
            raise CannotRun(
                "its VaR does not grow with the positions, so it cannot be split among them.",
                "Use `varcli forecast` for the total, or another --method, such as pooled.",
            )
        factor = _ratio(var, explained_var)
        factor_es = _ratio(self.total[1], explained_es) if as_held else factor
        return np.array([factor * gradients[0], factor_es * gradients[1]])

    def scaling_note(self) -> Notes:
        share = 1 / _ratio(self.total[0], float(self.gradients(self.sizes)[0] @ self.sizes))
        if abs(share - 1) <= MATERIAL:
            return ()
        words = "VaR is not proportional to the sizes: the components came to {share:.0%}, and are scaled"
        return ((warning if abs(share - 1) > ROUGH else note)("components_scaled", words, share=share),)
