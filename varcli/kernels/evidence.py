"""The highest evidence against ES, for `tiered`. `statistics/es_evidence.py` has the formula."""

from __future__ import annotations

from varcli.arrays import Floats, Ints

QUIET_STEP = 32  # quiet periods taken at once; even at the largest stake they cannot cause an underflow
_TINY, _HUGE = 1e-200, 1e200


def _add_wealth(days: Ints, e: Floats, stake: float, losing: Floats, wealth: Floats) -> None:
    """Add to `wealth` what a bet is worth after each breach. `losing` has (1 - stake)^k up to QUIET_STEP.

    A long calm can leave less than a float holds, and a crash can win it back, so `depth` counts the
    factors of _TINY that are kept apart. Overflow is harmless: it means a p-value of 0.
    """
    value, depth, previous = 1.0, 0, -1
    for breach in range(len(days)):
        quiet, previous = days[breach] - previous - 1, days[breach]
        while True:
            value *= losing[quiet if quiet < QUIET_STEP else QUIET_STEP]
            if value < _TINY:
                value, depth = value * _HUGE, depth + 1
            quiet -= QUIET_STEP
            if quiet <= 0:
                break
        value *= 1 + stake * (e[breach] - 1)
        while depth and value > 1:
            value, depth = value * _TINY, depth - 1
        if not depth:
            wealth[breach] += value


def sum_wealth(
    days: Ints, e: Floats, counts: Ints, kinds: Ints, stakes: Floats, losing: Floats, out: Floats
) -> None:
    """Over the six bets of each record, whose tail probability is number `kinds` in `stakes` and `losing`."""
    end = 0
    for record in range(len(counts)):
        start, end = end, end + counts[record]
        for bet in range(6 * kinds[record], 6 * kinds[record] + 6):
            powers = losing[bet * (QUIET_STEP + 1) :]
            _add_wealth(days[start:end], e[start:end], stakes[bet], powers, out[start:end])
