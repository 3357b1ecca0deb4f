"""Seeded markets whose columns keep different calendars, and ways to hold them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

FIRST = pd.Timestamp("2015-01-05")
WINDOW = 30
# The days that a market needs for a window, a warm-up and some forecasts; and the step of its rows.
FREQUENCIES = {
    "rows": (230, "D", None),
    "weekly": (1000, "D", "weekly"),
    "monthly": (3600, "D", "monthly"),
    "hourly": (70, "h", None),
    "hourly by day": (230, "h", "daily"),
}
SUBJECTS = ("series", "returns", "weights", "weights of returns", "buy and hold", "holdings", "carry")


def walk(rng, dates, start=100.0, size=0.01):
    return pd.Series(start * np.exp(size * rng.standard_t(5, len(dates)).cumsum()), dates)


def traded(rng, dates, hours):
    """Weekdays, less some holidays, a short suspension and a long one."""
    days = dates.normalize().unique()
    days = days[days.day_of_week < 5]
    shut = rng.random(len(days)) < 0.03
    for length in (7, 14) if len(days) > 100 else (3,):
        first = rng.integers(25, len(days) - length - 2)
        shut[first : first + length] = True
    shut[[0, -1]] = False
    return dates[dates.normalize().isin(days[~shut]) & (dates.hour.isin(hours) | ~dates.hour.any())]


@dataclass
class Market:
    data: pd.DataFrame  # just what the subject uses, without blank rows
    others: pd.DataFrame  # a coin that trades at all hours, from before the first row until after the last
    settings: dict = field(default_factory=dict)
    sizes: pd.DataFrame | None = None  # dated weights or holdings

    def options(self, until=None):
        if self.sizes is None:
            return self.settings
        return self.settings | {self.sizes.attrs["key"]: self.sizes[:until]}


def market(seed, subject, frequency):
    rng = np.random.default_rng([seed, SUBJECTS.index(subject), list(FREQUENCIES).index(frequency)])
    days, step, periods = FREQUENCIES[frequency]
    dates = pd.date_range(FIRST, FIRST + pd.Timedelta(days=days), freq=step)
    hours = range(10, 16)
    columns = {name: walk(rng, traded(rng, dates, hours)) for name in ("A", "B", "C")}
    columns["VIX"] = walk(rng, traded(rng, dates, hours), 20.0)
    columns["FX"] = walk(rng, traded(rng, dates, range(24)), 1.2, 0.003)
    columns["LATE"] = walk(rng, dates[len(dates) // 10 :])  # it trades every day, and is bought last
    settings = {"frequency": periods, "window": WINDOW, "confidence": 0.9, "kind": "prices"}
    if "returns" in subject:
        columns |= {name: 100 * columns[name].pct_change()[1:] for name in ("A", "B", "C", "LATE")}
        settings |= {"kind": "returns", "units": "percent"}
    wider = pd.date_range(dates[0] - pd.Timedelta(days=9), dates[-1] + pd.Timedelta(days=9), freq=step)
    others = pd.DataFrame({"COIN": walk(rng, wider)})
    if subject in ("series", "returns"):
        data = pd.DataFrame({name: columns[name] for name in ("A", "VIX")})
        return Market(data, others, settings | {"columns": "A"})

    # Any day of the week may date a row. The last ones go short, and buy a new asset.
    shares = np.array([0, 0.45, 0.6, 0.75, 0.9]) + np.append(0, rng.uniform(0, 0.04, 4))
    sizes = pd.DataFrame(
        [[0.6, 0.4, 0, 0], [0.3, 0.3, 0.4, 0], [0.5, 0, 0.5, 0], [1.1, 0, -0.1, 0], [0.5, 0, 0, 0.5]],
        FIRST + pd.to_timedelta((shares * days).astype(int), "D"),
        ["A", "B", "C", "LATE"],
    )
    sizes.attrs["key"] = "holdings" if subject in ("holdings", "carry") else "weights"
    if subject == "holdings":
        columns["C"].iloc[-len(columns["C"]) // 5] = -3.0
    settings |= {"currencies": {"B": "EUR"}, "rates": {"EUR": "FX"}, "columns": "A"}
    settings |= {"buy_and_hold": True} if subject == "buy and hold" else {}
    settings |= {"holidays": "carry"} if subject == "carry" else {}
    return Market(pd.DataFrame(columns), others, settings, sizes)
