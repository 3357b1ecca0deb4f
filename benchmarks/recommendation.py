"""What following the recommendation costs: choose a method on some days, and judge it on the next 250.

python -m benchmarks.recommendation [--realized COLUMN] [--confidence C] [--keep FILE] [FILE ...]

Each series of the files is cut into years, and each year is judged under the choice made on the 250, 500 and
2,000 days before it. Where no method is adequate, the most accurate is followed. `loss` is the mean over
series of the quantile loss of the choices, over that of always using `pooled`. Two gamed forecasts take part.
Then, on simulated data whose true VaR is among the rivals, it counts how often `pooled` is dropped.
--keep stores the forecasts, which take most of the time, or reads them back.
"""

from __future__ import annotations

import argparse
import pickle
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import norm

from benchmarks.pooled_fit import read_subjects
from varcli.engine.assessment import ranking_of, stability_of
from varcli.models.base import Request
from varcli.models.driver.run import run
from varcli.models.spec import parse_method
from varcli.validation.conclusions.by_method import standings
from varcli.validation.conclusions.recommendation import recommend
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.statistics.losses import quantile_losses
from varcli.validation.track import Checks, Key, Track

GJR = "garch:model=gjr:dist=t"
WINDOWS = {"pooled": 250, GJR: 1000} | dict.fromkeys(
    (
        "fhs",
        "fhs:calibrate=adaptive",
        "ewma",
        "ewma:calibrate=adaptive",
        "age_weighted",
        "historical",
        "normal",
    ),
    250,
)
GAMED = ("noisy", "lottery")
LEVELS, RECORDS, YEAR = (0.99, 0.95), (250, 500, 2000), 250


def forecasts(returns, windows, **request):
    """The outcomes from the longest warm-up on, and each method's (levels, days) VaR and ES."""
    origins = np.arange(max(*windows.values(), 500), len(returns))
    asked = Request(returns, origins, np.round(1 - np.array(LEVELS), 12), None, **request)
    made = {spec: run(parse_method(spec), replace(asked, window=size)) for spec, size in windows.items()}
    return returns[origins], {spec: (np.array(one.var), np.array(one.es)) for spec, one in made.items()}


def markets(files, realized):
    subjects = [subject for path in files for subject in read_subjects(path, realized)]
    return [
        forecasts(subject.series.returns, WINDOWS, kind=subject.series.kind, intraday=subject.intraday)
        for subject in subjects
        if len(subject.series.returns) >= WINDOWS[GJR] + 2 * YEAR
    ]


def steered(returns, var, tail):
    """Factors that rise after each breach and decay otherwise, so that the count comes out right."""
    factors, level = np.empty(len(var)), 1.0
    for day, (outcome, limit) in enumerate(zip(returns.tolist(), var.tolist(), strict=True)):
        factors[day] = level
        level *= np.exp(0.05 * ((outcome < -level * limit) - tail))
    return factors


def tracks_of(returns, made, confidence, rng=None):
    """With `rng`, the gamed ones too: GJR-t times lognormal noise, and GJR-t halved on one day in ten."""
    level, days = LEVELS.index(confidence), np.arange(len(returns))
    paths = {spec: (var[level], es[level]) for spec, (var, es) in made.items()}
    if rng:
        var, es = paths[GJR]
        noises = np.exp(0.3 * rng.standard_normal(len(var))), np.where(rng.random(len(var)) < 0.1, 0.6, 1.2)
        for name, noise in zip(GAMED, noises, strict=True):
            factors = noise * steered(returns, var * noise, 1 - confidence)
            paths[name] = var * factors, es * factors
    return [Track(Key("", name, None, confidence, 1), days, returns, *path) for name, path in paths.items()]


def choose(tracks):
    (choice,) = recommend(
        standings(ResultColumns(0, {}), ranking_of(tracks, Checks(), {}), stability_of(tracks))
    )
    return choice


def total_loss(track):
    losses = np.empty(len(track.var))
    quantile_losses(track, losses)
    return losses.sum()


def on_markets(series, confidence):
    ratios, picks, rng = defaultdict(list), defaultdict(Counter), np.random.default_rng(0)
    for returns, made in series:
        tracks = tracks_of(returns, made, confidence, rng)
        for days in RECORDS:
            totals = Counter()
            for end in range(days, len(returns) - YEAR + 1, YEAR):
                choice = choose([track.take(slice(end - days, end)) for track in tracks])
                later = {t.key.method: total_loss(t.take(slice(end, end + YEAR))) for t in tracks}
                totals.update(chosen=later[choice.method], pooled=later["pooled"])
                picks[days][choice.method if choice.recommended else "none"] += 1
            if totals:
                ratios[days].append(totals["chosen"] / totals["pooled"])
        whole = {track.key.method: total_loss(track) for track in tracks}
        for name, loss in whole.items():
            ratios[name].append(loss / whole["pooled"])
    print(f"At {confidence:.0%}\n  days  series  choices   loss  pooled   none  gamed")
    for days, count in picks.items():
        shares = (f"{count[name] / count.total():6.0%}" for name in ("pooled", "none"))
        print(
            f"{days:6}  {len(ratios[days]):6}  {count.total():7}  {np.mean(ratios[days]):.3f} ",
            *shares,
            f"{sum(count[name] for name in GAMED):6}",
        )
    print("  Loss of always using:", ", ".join(f"{n} {np.mean(ratios[n]):.3f}" for n in (*WINDOWS, *GAMED)))


def on_known_truth(confidence, runs=100):
    """Normal returns whose volatility is three times as high on one day in five, which only `true` knows."""
    rng, tails = np.random.default_rng(1), 1 - np.array(LEVELS)[:, None]
    for days in RECORDS:
        dropped, gaps = 0, []
        for _ in range(runs):
            sigma = np.where(np.arange(500 + days) % 5, 0.01, 0.03)
            returns, made = forecasts(sigma * rng.standard_normal(len(sigma)), {"pooled": 250, "fhs": 250})
            made["true"] = norm.isf(tails) * sigma[500:], norm.pdf(norm.isf(tails)) / tails * sigma[500:]
            tracks = tracks_of(returns, made, confidence)
            dropped += choose(tracks).method == "true"
            gaps.append(total_loss(tracks[0]) / total_loss(tracks[-1]))
        gap, share = np.mean(gaps), dropped / runs
        print(f"  {days} simulated days: pooled has {gap:.2f} times the true loss; dropped in {share:.0%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--realized")
    parser.add_argument("--confidence", type=float, choices=LEVELS, default=LEVELS[0])
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    if options.keep and options.keep.exists():
        series = pickle.loads(options.keep.read_bytes())
    else:
        series = markets(options.files, options.realized)
        if options.keep:
            options.keep.write_bytes(pickle.dumps(series))
    if series:
        on_markets(series, options.confidence)
    on_known_truth(options.confidence)


if __name__ == "__main__":
    main()
