"""The cross-products of the dynamic quantile regression, for `tiered`."""

from __future__ import annotations

from varcli.arrays import Floats, Ints


def cross_products(days: Ints, counts: Ints, periods: Ints, levels: Floats, moments: Floats) -> None:
    """Fill the lower triangle of `moments` (lags + 2, lags + 2, records): the breach, its lags and VaR.

    It starts as zeros. Lag i of a breach is in row day + i, if there is such a row, and `levels`
    (lags + 1, breaches) has that row's VaR.
    """
    lags, end = levels.shape[0] - 1, 0
    for record in range(len(counts)):
        start, end, n = end, end + counts[record], periods[record]
        for lag in range(lags + 1):
            rows, level = 0, 0.0
            for breach in range(start, end):
                if lags <= days[breach] + lag < n:
                    rows += 1
                    level += levels[lag, breach]
            moments[lag, lag, record], moments[lags + 1, lag, record] = rows, level
        for breach in range(start, end - 1):
            day, later = days[breach], breach + 1
            while later < end and days[later] - day <= lags:
                for row in range(days[later], day + lags + 1):
                    if lags <= row < n:
                        moments[row - day, row - days[later], record] += 1
                later += 1
