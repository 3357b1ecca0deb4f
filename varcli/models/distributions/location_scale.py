"""A standardised return, scaled and shifted: the distribution that most methods answer with."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.models.distributions.base import Distribution
from varcli.models.notes import Notes
from varcli.models.request import Forecast


class Shape(ABC):
    """The distribution of the standardised return z at each of T origins."""

    @abstractmethod
    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        """VaR and ES of z, each (L, T) or (L, 1)."""

    def cdf(self, z: Floats) -> Floats | None:
        """(T,) the probability of each z or less; None without a formula."""
        return None


def standardised(outcomes: Floats, scale: Floats | float, mean: Floats | None = None) -> Floats:
    """(T,) (outcome - mean) / scale. Where the scale is zero, that is an infinity on the outcome's side."""
    moves = outcomes if mean is None else outcomes - mean
    return np.divide(moves, scale, out=np.where(moves < 0, -np.inf, np.inf), where=np.greater(scale, 0))


@dataclass
class LocationScale(Distribution):
    """The outcome is mean + scale z. So VaR = scale VaR(z) - mean, and ES likewise."""

    shape: Shape
    scale: Floats | float = 1.0  # (T,)
    mean: Floats | None = None  # (T,)
    parameters: Mapping[str, Floats] = field(default_factory=dict)
    notes: Notes = ()
    horizon: int = 1
    fallback: Bools | None = None  # (T,) where something else stood in for the scale

    def forecast(self, tails: Floats) -> Forecast:
        var, es = (self.scale * unit for unit in self.shape.tail(tails))
        if self.mean is not None:
            var, es = var - self.mean, es - self.mean
        return Forecast(var, es, self.mean, self.fallback, self.parameters, notes=self.notes)

    def cdf(self, outcomes: Floats) -> Floats:
        found = self.shape.cdf(standardised(outcomes, self.scale, self.mean))
        return super().cdf(outcomes) if found is None else found
