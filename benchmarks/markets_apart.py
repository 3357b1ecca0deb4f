"""The split on which `pooled_dcc` and `paths` were chosen and judged, and books drawn from either part.

A series' class is its name up to the first underscore. In each file and class, the series take turns, by
name, for the two parts. Series share their crises, so the parts also have different years: the designs were
chosen on outcomes before 2016, and are judged on those from 2016 on. A class that ends before then is for
choosing alone. docs/paths.md names the two constants that were picked with both parts in view.
"""

from __future__ import annotations

import argparse
import itertools
import logging
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.pooled import asset_class
from benchmarks.pooled_fit import read_subjects
from varcli.config.build import build_config, keyword_overrides
from varcli.engine.inputs import Inputs, read_data
from varcli.models.base import Request
from varcli.models.driver.horizon import backtest_origins

CUT = np.datetime64("2016-01-01")
LISTED_BY = np.datetime64("2010-07-01")  # so that a book has 1,000 days before either part ends
NOT_EQUITY = ("bond", "commodity", "future", "fx")


class Part:
    """One part of the files that the command line names."""

    def __init__(self, description):
        parser = argparse.ArgumentParser(description=description.splitlines()[0])
        parser.add_argument("files", nargs="+", type=Path)
        parser.add_argument("--realized")
        parser.add_argument("--part", choices=["judge", "choose"], default="judge")
        self.options = parser.parse_args()
        self.judging = self.options.part == "judge"
        logging.disable(logging.WARNING)
        self.series = [subject for path in self.options.files for subject in self._own(path)]

    def _own(self, path):
        ordered = sorted(read_subjects(path, self.options.realized), key=lambda one: one.series.name)
        for _, members in itertools.groupby(ordered, asset_class):
            members = list(members)
            late = any(one.series.dates[-1] >= CUT for one in members)
            yield from members[self.judging :: 2] if late else members * (not self.judging)

    def request(self, subject, tails, first, horizon=1):
        """For every date of this part's years that has `first` returns before it."""
        series = subject.series
        origins = backtest_origins(len(series.returns), first, horizon, overlap=True)
        dates = series.dates[origins if self.judging else origins + horizon - 1]
        return Request(
            series.returns,
            origins[(dates >= CUT) == self.judging],
            np.array(tails),
            250,
            horizon=horizon,
            kind=series.kind,
            book=subject.book,
            intraday=subject.intraday,
            short=subject.short,
        )

    def subjects(self, **settings):
        """What a run with these settings makes of all the files together."""
        realized = {"realized": self.options.realized} if self.options.realized else {}
        overrides = keyword_overrides({"methods": ["pooled"], **realized, **settings})
        overrides["data"]["path"] = [str(path) for path in self.options.files]
        config = build_config(None, overrides)
        return list(Inputs(config, read_data(config)))

    def books(self):
        """Twelve books of each kind, as subjects named KIND_NUMBER."""
        old = [one.series for one in self.series if one.series.dates[0] < LISTED_BY]
        returns = pd.DataFrame({one.name: pd.Series(one.returns, one.dates) for one in old})
        portfolios = {
            f"{kind}_{number}": {"weights": weights.round(4).to_dict()}
            for number, (kind, weights) in enumerate(_draw(returns))
        }
        return self.subjects(portfolios=portfolios, portfolios_only=True)


def _draw(returns):
    """Each book's kind and weights. Hedges and inverse volatilities come from the first 250 shared days."""
    random = np.random.default_rng(0)
    stocks, indices, others = (
        [name for name in returns if name.partition("_")[0] in classes]
        for classes in (("us",), ("index",), NOT_EQUITY)
    )

    def pick(pool, count):
        return list(random.choice(pool, count, replace=False))

    def spread(names):
        return pd.Series(random.dirichlet(np.full(len(names), 3)), names)

    def early(names):
        return returns[list(names)].dropna()[:250]

    for pool, counts in ((stocks, (3, 5, 5, 8, 10, 10, 20, 30)), (indices, (2, 3, 4, 6))):
        for number, count in enumerate(counts):
            yield "long-only", spread(pick(pool, count))
            names, half = pick(pool, count), (count + 1) // 2
            yield "long-short", pd.concat([spread(names[:half]), -spread(names[half:]) / (1 + number % 2)])
        pairs = sorted(itertools.combinations(pool, 2), key=lambda pair: -early(pair).corr().iloc[0, 1])
        for _ in counts:
            moments = early(pair := pairs[0]).cov().to_numpy()
            yield "hedged pair", pd.Series([1, -moments[0, 1] / moments[1, 1]], pair)
            pairs = [other for other in pairs if not set(other) & set(pair)]
    for number in range(12):
        names = pick(stocks + indices, 1 + number % 3) + pick(others, 2 + number % 4)
        inverse = 1 / early(names).std()
        yield "multi-asset", inverse / inverse.sum() if number % 2 else spread(names)
