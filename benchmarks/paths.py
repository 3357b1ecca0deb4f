"""`horizon_rule: paths` against the square root, at 99% and on every date.

python -m benchmarks.paths [--realized COLUMN] [--part choose] FILE ...

`benchmarks.markets_apart` has the split and the books. `loss` is the mean over series of the quantile loss
over the square root's. `calm` and `stress` are the breach rates on the fifth of a series' dates with the
lowest and the highest square-root VaR. Under "one year", each tenth date is forecast from the 250 returns
before it alone.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.markets_apart import Part
from varcli.models.driver.run import run
from varcli.models.spec import parse_method

TAIL, YEAR = 0.01, 250


def var(spec, request):
    return run(parse_method(spec), request).var[0]


def from_one_year(spec, request):
    def alone(rows):
        intraday = {name: values[rows] for name, values in request.intraday.items()}
        return replace(request, returns=request.returns[rows], origins=np.array([YEAR]), intraday=intraday)

    return np.concatenate([var(spec, alone(slice(origin - YEAR, origin))) for origin in request.origins])


def scores(outcomes, forecasts):
    """A row for each forecast, against the first."""
    first = next(iter(forecasts.values()))
    low, high = np.quantile(first, [0.2, 0.8])
    losses = {name: np.mean((TAIL - (outcomes < -v)) * (outcomes + v)) for name, v in forecasts.items()}
    for name, found in forecasts.items():
        breach = 100 * (outcomes < -found)
        rates = {
            "breaches": breach.mean(),
            "calm": breach[first <= low].mean(),
            "stress": breach[first >= high].mean(),
        }
        yield {"rule": name, "loss": losses[name] / next(iter(losses.values()))} | rates


def both_rules(part, subject, method, horizon, forecast=var, step=1):
    request = part.request(subject, [TAIL], YEAR, horizon)
    request = replace(request, origins=request.origins[::step])
    found = {rule: forecast(f"{method}:horizon_rule={rule}", request) for rule in ("sqrt", "paths")}
    return scores(subject.outcomes(request.origins, horizon), found)


def against_resampling(part, daily, resampled, horizon, window):
    """Each week or month is forecast from its own kind, and from the days before it."""
    coarse = replace(part.request(resampled, [TAIL], window), window=window)
    if not len(coarse.origins):
        return ()
    origins = daily.series.dates.searchsorted(resampled.series.dates[coarse.origins - 1], "right")
    fine = replace(part.request(daily, [TAIL], YEAR, horizon), origins=origins)
    found = {"resampled": var("pooled", coarse)}
    found |= {rule: var(f"pooled:horizon_rule={rule}", fine) for rule in ("sqrt", "paths")}
    return scores(coarse.returns[coarse.origins], found)


def cases(part):
    books = part.books()
    for horizon in (5, 10, 20):
        for one in part.series:
            yield "series", horizon, both_rules(part, one, "pooled", horizon)
            yield "shorts", horizon, both_rules(part, one.shorted("short"), "pooled", horizon)
        for book in books:
            yield "books, pooled_dcc", horizon, both_rules(part, book, "pooled_dcc", horizon)
    for one in part.series:
        yield "one year", 10, both_rules(part, one, "pooled", 10, from_one_year, step=10)
    for frequency, horizon, window in (("weekly", 5, 250), ("monthly", 21, 60)):
        resampled = {one.series.name: one for one in part.subjects(frequency=frequency)}
        for one in part.series:
            yield (
                frequency,
                horizon,
                against_resampling(part, one, resampled[one.series.name], horizon, window),
            )


def main():
    rows = ({"case": case, "days": days} | row for case, days, found in cases(Part(__doc__)) for row in found)
    groups = pd.DataFrame(rows).groupby(["case", "days", "rule"])
    print(groups.mean().assign(loss_se=groups["loss"].sem(), series=groups.size()).round(3).to_string())


if __name__ == "__main__":
    main()
