"""Forecast quality of `pooled_dcc` on books and on options, one day ahead.

python -m benchmarks.pooled_dcc [--realized COLUMN] [--part choose] FILE ...

`benchmarks.markets_apart` has the split and the books, and `benchmarks.pooled` explains the columns. Losses
are relative to the first method's. A method is SPEC@WINDOW. `benchmarks.books` has the speed.
"""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from benchmarks.markets_apart import Part
from benchmarks.pooled import asset_class, scores, show
from varcli.models.driver.run import run
from varcli.models.spec import parse_method
from varcli.validation.rows.summary import summarise
from varcli.validation.track import Checks, Key, Track

ON_BOOKS = [
    "pooled@250",
    "pooled_dcc@250",
    "pooled_dcc:inputs=close@250",
    "fhs@250",
    "variance_covariance:covariance=ewma@250",
    "garch:model=gjr:dist=t@1000",
]
ON_OPTIONS = ["fhs@250", "pooled_dcc@250"]
LEVELS, TAILS = (0.99, 0.975), (0.01, 0.025)
# Of each leg: its underlying's place among three, its kind, its moneyness and its quantity.
STRATEGIES = {
    "bought put": [(0, "put", 0.9, 1)],
    "sold put": [(0, "put", 0.9, -1)],
    "call spread": [(0, "call", 1.0, 1), (0, "call", 1.05, -1)],
    "sold straddles": [(place, kind, 1.0, -1) for place in range(3) for kind in ("put", "call")],
}


def option_books(part):
    """Each strategy on three sets of underlyings, with three months to run and a volatility of 25%."""
    names = [one.series.name for one in part.series if asset_class(one) in ("index", "us")]
    fixed = {"maturity": 0.25, "volatility": 0.25}
    portfolios = {
        f"{strategy}_{first}": {
            "positions": [
                fixed
                | {"underlying": names[first + place], "option": kind, "moneyness": at, "quantity": size}
                for place, kind, at, size in legs
            ]
        }
        for strategy, legs in STRATEGIES.items()
        for first in range(0, len(names) - 2, len(names) // 3 + 1)
    }
    return part.subjects(portfolios=portfolios, portfolios_only=True)


def rows(part, subject, specs):
    series, request = subject.series, part.request(subject, TAILS, first=1000)
    for spec in specs:
        name, _, window = spec.partition("@")
        forecast = run(parse_method(name), replace(request, window=int(window)))
        for level, var, es in zip(LEVELS, forecast.var, forecast.es, strict=True):
            key, at = Key(series.name, spec, int(window), level, 1), request.origins
            track = Track(key, series.dates[at], series.returns[at], var, es, kind=series.kind)
            place = {"class": asset_class(subject), "intraday": True, "number": series.name}
            yield key._asdict() | place | summarise([track], Checks())[0]


def main():
    part = Part(__doc__)
    for title, subjects, specs in (
        ("Books", part.books(), ON_BOOKS),
        ("Options", option_books(part), ON_OPTIONS),
    ):
        table = scores(pd.DataFrame(row for one in subjects for row in rows(part, one, specs)), specs[0])
        show(title, table.sort_values("confidence", ascending=False, kind="stable"), ["confidence", "method"])
        deep = table[table["confidence"] == LEVELS[0]].sort_values("class", kind="stable")
        show(f"{title} by kind, at 99%", deep, ["class", "method"])
        print(f"\nThe worst loss of each method\n{deep.groupby('method')['loss'].max().round(3).to_string()}")


if __name__ == "__main__":
    main()
