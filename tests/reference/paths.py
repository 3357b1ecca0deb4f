"""`horizon_rule: paths` as docs/paths.md gives it, one period at a time."""

import math

import numpy as np


def anchors(history, var99, var95, horizon, direction=1.0, curvature=1.0):
    """The 99% and the 95% VaR over the horizon, from those of the period after `history`."""
    rows = range(len(history))

    def recent(x, half_life, u, window=100):
        newest_first = x[max(u + 1 - window, 0) : u + 1][::-1]
        weights = 0.5 ** (np.arange(len(newest_first)) / half_life)
        return weights @ newest_first / weights.sum()

    usual = [recent(abs(history), 20, u) for u in rows]
    z = np.array([u and np.clip(history[u] / usual[u - 1], -5, 5) for u in rows])
    padded = np.append(np.zeros(100), z)
    trend = np.array([recent(padded, 5, u + 99) for u in rows])
    used = slice(-1000, None)
    before, z, trend, count = np.append(0, z[:-1])[used], z[used], trend[used], len(history[used])
    follow = (np.mean(z * before) - z.mean() ** 2) / np.mean(z * z)
    leverage = np.clip(-np.cov(trend, abs(z), ddof=0)[0, 1], -0.12, 0.12)

    long_run = 3.2 * abs(history[used]).mean()
    path = [long_run + (var99 - long_run) * 0.5 ** (k / 40) for k in range(horizon)]
    trust = count / (count + 250)
    log_loss = math.hypot(*path) * math.exp(
        1.25 * trust * follow * (1 - 1 / horizon)
        + (0.06 + 2 * trust * leverage + 0.05 * direction) * (1 - horizon**-0.5)
    )
    losses = np.array([log_loss, log_loss * var95 / var99])
    return (1 - np.exp(-curvature * losses)) / curvature if curvature else losses
