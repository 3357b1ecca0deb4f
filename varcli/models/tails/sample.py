"""The window before each origin as a distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.models.distributions.location_scale import Shape
from varcli.models.tails.empirical import Interpolation, empirical_cdf, sliding_empirical_tail


@dataclass(frozen=True)
class WindowSample(Shape):
    """The values of `x` in each window are equally likely. A `window` of None is expanding."""

    x: Floats
    origins: Ints
    window: int | None
    interpolation: Interpolation = "linear"

    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        return sliding_empirical_tail(self.x, self.origins, self.window, tails, self.interpolation)

    def cdf(self, z: Floats) -> Floats:
        windows = (np.sort(self.x[end - (self.window or end) : end]) for end in self.origins.tolist())
        return np.array([empirical_cdf(*pair, self.interpolation) for pair in zip(windows, z, strict=True)])
