"""Higher moments of windows, and the tail of a cubic of a standard normal."""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.kernels.jit import kernel

REACH = 12.0  # the normal has no mass to speak of beyond this
# Near a fold Newton's method can bounce between two points for ever; after this many steps, bisect.
NEWTON_STEPS = 12


@kernel(fastmath={"reassoc", "contract"})
def shape_moments(returns: Floats, origins: Ints, sizes: Ints) -> Floats:
    """(4, T) mean, standard deviation (ddof 1), skewness and excess kurtosis.

    Each window is summed afresh: running fourth powers would not survive an outlier leaving.
    """
    moments = np.empty((4, origins.size))
    for t in range(origins.size):
        x = returns[origins[t] - sizes[t] : origins[t]]
        n, mean, m2, m3, m4 = x.size, 0.0, 0.0, 0.0, 0.0
        for i in range(n):
            mean += x[i]
        mean /= n
        for i in range(n):
            gap = x[i] - mean
            square = gap * gap
            m2 += square
            m3 += square * gap
            m4 += square * square
        moments[0, t], moments[1, t] = mean, math.sqrt(m2 / (n - 1))
        moments[2, t], moments[3, t] = m3 / m2 * math.sqrt(n / m2), n * m4 / (m2 * m2) - 3
    return moments


@kernel()
def _cubic(c: Floats, z: float) -> float:
    return float(c[0] + z * (c[1] + z * (c[2] + z * c[3])))


@kernel()
def _slope(c: Floats, z: float) -> float:
    return float(c[1] + z * (2 * c[2] + 3 * z * c[3]))


@kernel()
def _density(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@kernel()
def _up_to(c: Floats, z: float) -> tuple[float, float]:
    """P(Z < z) and E[p(Z); Z < z]."""
    mass = math.erfc(-z / math.sqrt(2)) / 2
    return mass, (c[0] + c[2]) * mass - _density(z) * (c[1] + c[2] * z + c[3] * (z * z + 2))


@kernel()
def _root(c: Floats, x: float, under: float, over: float) -> float:
    """Where the cubic equals x, between a point where it is under x and one where it is over."""
    z = (under + over) / 2
    for attempt in range(100):
        gap = _cubic(c, z) - x
        under, over = (z, over) if gap < 0 else (under, z)
        step = -gap / _slope(c, z)
        if abs(step) < 1e-13 or abs(over - under) < 1e-13:
            break
        inside = (z + step - under) * (z + step - over) < 0
        z = z + step if inside and attempt < NEWTON_STEPS else (under + over) / 2
    return z


@kernel()
def _below(c: Floats, knots: Floats, x: float) -> tuple[float, float, float]:
    """P(p(Z) < x), its density, and E[p(Z); p(Z) < x]. The cubic is monotone between knots."""
    mass, density, total = 0.0, 0.0, 0.0
    for piece in range(3):
        left, right = knots[piece], knots[piece + 1]
        left_under, right_under = _cubic(c, left) < x, _cubic(c, right) < x
        if left_under != right_under:
            z = _root(c, x, left, right) if left_under else _root(c, x, right, left)
            left, right = (left, z) if left_under else (z, right)
            density += _density(z) / abs(_slope(c, z))
        if left_under or right_under:
            (mass_left, total_left), (mass_right, total_right) = _up_to(c, left), _up_to(c, right)
            mass += mass_right - mass_left
            total += total_right - total_left
    return mass, density, total


@kernel()
def cubic_tail(cubics: Floats, tails: Floats, normal_quantiles: Floats) -> tuple[Floats, Floats]:
    """VaR and ES, each (L, T), of p(Z), for the coefficients (T, 4) of p, constant first.

    The quantile function of p(Z) is the increasing rearrangement of p, so p need not be monotone.
    """
    var, es = np.empty((tails.size, len(cubics))), np.empty((tails.size, len(cubics)))
    knots = np.empty(4)
    for t in range(len(cubics)):
        c = cubics[t]
        knots[0], knots[1], knots[2], knots[3] = -REACH, REACH, REACH, REACH
        discriminant = c[2] * c[2] - 3 * c[1] * c[3]
        if discriminant > 0:
            q = -(c[2] + math.copysign(math.sqrt(discriminant), c[2]))
            one, other = min(max(q / (3 * c[3]), -REACH), REACH), min(max(c[1] / q, -REACH), REACH)
            knots[1], knots[2] = min(one, other), max(one, other)
        least, most = math.inf, -math.inf
        for knot in knots:
            least, most = min(least, _cubic(c, knot)), max(most, _cubic(c, knot))
        for level in range(tails.size):
            a, low, high = tails[level], least, most
            x = _cubic(c, normal_quantiles[level])  # already the answer where p is monotone
            for attempt in range(100):
                mass, density, total = _below(c, knots, x)
                low, high = (x, high) if mass < a else (low, x)
                if abs(mass - a) < 1e-13 * a or high - low < 1e-14 * (1 + abs(x)):
                    break
                step = math.log(a / mass) * mass / density
                x = x + step if low < x + step < high and attempt < NEWTON_STEPS else (low + high) / 2
            var[level, t] = -x
            es[level, t] = -x + max(x * mass - total, 0.0) / a
    return var, es
