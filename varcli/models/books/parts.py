"""A book cut into parts whose P&L adds up to the whole: its positions, currencies or groups."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from varcli.arrays import Bools, Floats

_BUMP = 1e-6


@dataclass(frozen=True)
class Parts:
    names: tuple[str, ...]  # (K,)
    sizes: Floats  # (K,) of `unit_pnl`
    weights: Floats  # (K,) as shown: a position's size, or the worth of a currency or a group
    unit_pnl: Callable[[Floats], Floats]  # (m, F) moves to (m, K)
    also: Bools | bool = False  # (F,) factors to model although nothing held needs them, for a what-if

    def unit_exposures(self, factors: int) -> Floats:
        """(K, F) the derivative of `unit_pnl` at no move."""
        bumps = _BUMP * np.eye(factors)
        return ((self.unit_pnl(bumps) - self.unit_pnl(-bumps)) / (2 * _BUMP)).T
