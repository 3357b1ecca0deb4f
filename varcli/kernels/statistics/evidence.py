"""The highest evidence against ES, for `tiered`. `statistics/es_evidence.py` has the formula."""

from __future__ import annotations

from varcli.arrays import Floats, Ints

QUIET_STEP = 32  # quiet periods taken at once; even at the largest stake they cannot cause an underflow
_TINY, _HUGE = 1e-200, 1e200


def sum_wealth(
    days: Ints,
    e: Floats,
    counts: Ints,
    kinds: Ints,
    stakes: Floats,
    losing: Floats,
    room: Floats,
    out: Floats,
) -> None:
    """Fill `out` with what the six bets of each record are worth after each breach.

    A record's tail probability is number `kinds` in `stakes`, and in `losing`, which has (1 - stake)^k up to
    QUIET_STEP. `room` (12,) is for each bet's value and depth.

    A long calm can leave less than a float holds, and a crash can win it back, so the depth counts the
    factors of _TINY that are kept apart. Overflow is harmless: it means a p-value of 0.
    """
    end = 0
    for record in range(len(counts)):
        start, end, first, previous = end, end + counts[record], 6 * kinds[record], -1
        for bet in range(6):
            room[bet], room[6 + bet] = 1.0, 0.0
        for breach in range(start, end):
            quiet, previous = days[breach] - previous - 1, days[breach]
            while quiet > QUIET_STEP:
                quiet -= QUIET_STEP
                for bet in range(6):
                    room[bet] *= losing[(first + bet) * (QUIET_STEP + 1) + QUIET_STEP]
                    if room[bet] < _TINY:
                        room[bet], room[6 + bet] = room[bet] * _HUGE, room[6 + bet] + 1
            total, gain = 0.0, e[breach] - 1
            for bet in range(6):
                value, depth = room[bet] * losing[(first + bet) * (QUIET_STEP + 1) + quiet], room[6 + bet]
                if value < _TINY:
                    value, depth = value * _HUGE, depth + 1
                value *= 1 + stakes[first + bet] * gain
                while depth and value > 1:
                    value, depth = value * _TINY, depth - 1
                if not depth:
                    total += value
                room[bet], room[6 + bet] = value, depth
            out[breach] = total
