"""Prices of European options and fixed-coupon bonds. Arguments broadcast."""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Floats
from varcli.startup import special

BUMP = 1e-6  # a risk factor's move in a central difference
_EXPIRED = 1e-30  # years; so short that the formula gives the payoff


def black_scholes(
    call: bool,
    spot: Floats,
    strike: Floats | float,
    years: Floats | float,
    volatility: Floats | float,
    rate: float,
    dividend: float,
) -> Floats:
    """s [S exp(-qT) N(s d1) - K exp(-rT) N(s d2)], with s = 1 for a call and -1 for a put."""
    years = np.maximum(years, _EXPIRED)
    forward, bond = spot * np.exp(-dividend * years), strike * np.exp(-rate * years)
    spread = volatility * np.sqrt(years)
    with np.errstate(divide="ignore"):
        d1 = np.log(forward / bond) / spread + spread / 2
    sign = 1.0 if call else -1.0
    return np.asarray(
        np.maximum(
            sign * (forward * special.ndtr(sign * d1) - bond * special.ndtr(sign * (d1 - spread))), 0.0
        )
    )


def implied_volatility(
    call: bool, price: float, spot: float, strike: float, years: float, rate: float, dividend: float
) -> float:
    """By bisection; NaN if none gives the price. Deep in the money, any low one does."""

    def excess(volatility: float) -> float:
        return float(black_scholes(call, np.array(spot), strike, years, volatility, rate, dividend)) - price

    low, high = 0.01, 3.0
    if not (excess(low) < 0.02 * price and excess(high) > 0):
        return math.nan
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) < 0 else (low, middle)
    return low


def bond_price(rate: Floats, coupon: float, years: float, frequency: int) -> Floats:
    """The dirty price per unit of face, at a yield compounded `frequency` times a year.

    Coupons fall due at `years` and at whole periods before it.
    """
    periods = round(years * frequency, 9)
    count = math.ceil(periods)
    growth = np.log1p(rate / frequency)
    with np.errstate(invalid="ignore"):
        annuity = np.where(growth == 0, count, np.expm1(-count * growth) / np.expm1(-growth))
    to_next_coupon = periods - count + 1
    return np.asarray(
        coupon / frequency * annuity * np.exp(-to_next_coupon * growth) + np.exp(-periods * growth)
    )
