"""The exact tail of the conditional coverage statistic, for `tiered`. `statistics/exact.py` has the formulas.

A class of sequences has x breaches, of which j follow another, and the end states `first` and `last`.
`k_log_k` and `factorial` hold k log k and log k! for k = 0 .. n. Every statistic here is halved.
"""

from __future__ import annotations

import math

from varcli.arrays import Floats, Ints

_NEGLIGIBLE = 1e-15  # of the probability summed so far
_LOG_2 = math.log(2.0)
_LEAST_EXPONENT = -50.0  # a million such masses cannot change a probability near 1


def _in_j(k_log_k: Floats, j: int, n01: int, n10: int, n00: int) -> float:
    """The terms of the statistic that change with j. The counts are those at j = 0."""
    value: float = k_log_k[j] + k_log_k[n01 - j] + k_log_k[n10 - j] + k_log_k[n00 + j]
    return value


def _log_choose(factorial: Floats, n: int, k: int) -> float:
    value: float = factorial[n] - factorial[k] - factorial[n - k]
    return value


def _stretch(
    k_log_k: Floats, n: int, x: int, ends: int, room: float, below: int, above: int
) -> tuple[int, int, int, float]:
    """Between which two j the statistic is under `room`, its lowest point, and its terms that lack j.

    `ends` is first + last. The search starts `below` and `above` that lowest point.
    """
    first, last = (ends + 1) >> 1, ends >> 1
    n01, n10, n00 = x - first, x - last, n - 2 * x - 1 + ends
    least, most = -n00 if n00 < 0 else 0, x - 1 - last
    if least > most:
        return n, -1, 0, 0.0
    base = k_log_k[n - 1] - (k_log_k[n01] + k_log_k[n10] + k_log_k[n - 1 - n01] + k_log_k[n - 1 - n10])
    centre, room = n01 * n10 // (n - 1), room - base
    centre = most if centre > most else centre
    low = centre - below if centre - below >= least else least - 1
    high = centre + 1 + above if centre + above < most else most + 1
    while low >= least and _in_j(k_log_k, low, n01, n10, n00) < room:
        low -= 1
    while low < centre and _in_j(k_log_k, low + 1, n01, n10, n00) >= room:
        low += 1
    while high <= most and _in_j(k_log_k, high, n01, n10, n00) < room:
        high += 1
    while high > centre + 1 and _in_j(k_log_k, high - 1, n01, n10, n00) >= room:
        high -= 1
    return low, high, centre, base


def _log_orders(factorial: Floats, n: int, x: int, j: int, ends: int) -> float:
    """The log of the number of sequences. Reversing time swaps the end states, so (1, 0) counts twice."""
    orders = _log_choose(factorial, x - 1, j) + _log_choose(factorial, n - x - 1, x - j - ends)
    return orders + _LOG_2 if ends == 1 else orders


def _tail_mass(
    factorial: Floats, n: int, x: int, j: int, way: int, log_sequence: float, total: float
) -> float:
    """The mass from j outwards, over all end states. Together they have C(x-1, j) C(n-x+1, x-j) sequences."""
    if j < 0 or j >= x or x - j > n - x + 1:
        return 0.0
    mass = math.exp(
        _log_choose(factorial, x - 1, j) + _log_choose(factorial, n - x + 1, x - j) + log_sequence
    )
    found, small, quiet = 0.0, _NEGLIGIBLE * (total + mass), n - 2 * x + 1
    while mass > small:
        found += mass
        if way > 0:
            mass *= (x - 1 - j) * (x - j) / ((j + 1) * (quiet + j + 1))
        else:
            mass *= j * (quiet + j) / ((x - j) * (x - j + 1))
        j += way
    return found


def _list_class(inside: Floats, found: int, statistic: float, log_mass: float, x: int) -> int:
    if 3 * found < len(inside):
        inside[3 * found] = statistic
        inside[3 * found + 1] = log_mass
        inside[3 * found + 2] = x
    return found + 1


def _between(
    k_log_k: Floats,
    factorial: Floats,
    n: int,
    x: int,
    ends: int,
    limits: tuple[int, int],
    stretch: tuple[int, int, int, float],
    kupiec: float,
    log_sequence: float,
    inside: Floats,
    found: int,
) -> tuple[float, int]:
    """For these end states and j within `limits`: the mass outside their `stretch`, and `found`."""
    low, high, _, base = stretch
    n01, n10, n00 = x - ((ends + 1) >> 1), x - (ends >> 1), n - 2 * x - 1 + ends
    j, end, mass = max(limits[0] + 1, -n00 if n00 < 0 else 0), min(limits[1], n10), 0.0
    while j < end:
        if low < j < high and 3 * found >= len(inside):
            found, j = found + high - j, high
            continue
        log_mass = _log_orders(factorial, n, x, j, ends) + log_sequence
        if low < j < high:
            found = _list_class(inside, found, kupiec + base + _in_j(k_log_k, j, n01, n10, n00), log_mass, x)
        else:
            mass += math.exp(log_mass)
        j += 1
    return mass, found


def _mass_beyond(
    n: int, tail: float, bound: float, k_log_k: Floats, factorial: Floats, inside: Floats
) -> tuple[float, int]:
    """The probability that the statistic reaches `bound`, and the number of classes that do not.

    Given x and the end states the statistic is convex in j, so those under `bound` form one stretch of j.
    Only its two edges are looked for, starting from those of the x before. Beyond the widest of the three
    stretches, the masses follow by their ratios.
    """
    log_tail, log_quiet = math.log(tail), math.log1p(-tail)
    total, found, middle = 0.0, 0, int(n * tail)
    for way in range(-1, 2, 2):
        x, below, above = middle + (way > 0), 0, 0
        while 0 <= x <= n:
            log_sequence = x * log_tail + (n - x) * log_quiet
            kupiec = k_log_k[x] + k_log_k[n - x] - k_log_k[n] - log_sequence
            if kupiec >= bound:
                mass = math.exp(_log_choose(factorial, n, x) + log_sequence)
                total += mass
                if mass <= _NEGLIGIBLE * total:
                    break
            elif x == 0 or x == n:
                found = _list_class(inside, found, kupiec, log_sequence, x)
            else:
                none = _stretch(k_log_k, n, x, 0, bound - kupiec, below, above)
                one = _stretch(k_log_k, n, x, 1, bound - kupiec, below, above)  # which always has classes
                both = _stretch(k_log_k, n, x, 2, bound - kupiec, below, above)
                below, above = one[2] - one[0], one[1] - one[2] - 1
                limits = min(none[0], min(one[0], both[0])), max(none[1], max(one[1], both[1]))
                for side in range(2):
                    total += _tail_mass(factorial, n, x, limits[side], 2 * side - 1, log_sequence, total)
                for ends in range(3):
                    stretch = (none, one, both)[ends]
                    mass, found = _between(
                        k_log_k, factorial, n, x, ends, limits, stretch, kupiec, log_sequence, inside, found
                    )
                    total += mass
            x += way
    return total, found


def fill_beyond(
    n: Ints, tails: Floats, bounds: Floats, k_log_k: Floats, factorial: Floats, inside: Floats, out: Floats
) -> int:
    """The probability that each record's statistic reaches its bound.

    Returns how many classes of the last record do not. While `inside` has room they are listed there, as
    statistic, log mass and x, one after another.
    """
    found = 0
    for row in range(len(out)):
        mass, found = _mass_beyond(n[row], tails[row], bounds[row], k_log_k, factorial, inside)
        out[row] = mass if found else 1.0
    return found


def accepted_mass(
    inside: Floats, lacking: float, margin: float, at_zero: float, per_breach: float, room: Floats
) -> float:
    """The mass of the classes that the test accepts, each tilted by exp(at_zero + per_breach x).

    Of those that `fill_beyond` listed, the largest statistics are rejected, short of `lacking` mass.
    Statistics within `margin` are equal. `room` is scratch, as long as `inside`.
    """
    count, top = len(inside) // 3, 0.0
    for at in range(count):
        top = max(top, inside[3 * at])
    # The critical value is usually near the top, and a mass costs an exponential.
    floor, size, total = top - 0.5, 0, 0.0
    for _ in range(2):
        if total < lacking:
            size, total = 0, 0.0
            for at in range(count):
                if inside[3 * at] > floor:
                    room[size], room[size + 1] = inside[3 * at], math.exp(inside[3 * at + 1])
                    size, total = size + 2, total + room[size + 1]
        floor = -math.inf
    # Selection: the classes on the side of a pivot that cannot hold the critical value are dropped.
    critical = math.inf
    while size:
        pivot, above, level = room[size // 4 * 2], 0.0, 0.0
        for at in range(0, size, 2):
            above += room[at + 1] if room[at] > pivot else 0.0
            level += room[at + 1] if room[at] == pivot else 0.0
        side = 1.0
        if above < lacking:
            critical, side, lacking = pivot, -1.0, lacking - above - level
            if lacking <= 0:
                break
        kept = 0
        for at in range(0, size, 2):
            room[kept], room[kept + 1] = room[at], room[at + 1]
            kept += 2 * (side * (room[at] - pivot) > 0)
        size = kept
    total = 0.0
    for at in range(count):
        exponent = inside[3 * at + 1] + at_zero + per_breach * inside[3 * at + 2]
        if exponent > _LEAST_EXPONENT and inside[3 * at] <= critical + margin:
            total += math.exp(exponent)
    return total
