"""Refit the constants of `pooled`, and print them as varcli/models/pooled/constants.py holds them.

python -m benchmarks.pooled_fit [--realized COLUMN] [--before DATE] [--resamples N] [--seed N] FILE ...

Each file is read as varcli reads it. --realized applies to the files that have that column. With --resamples,
the series are drawn with replacement that many times, and each constant's standard deviation is printed too.
"""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit

from varcli.config.build import build_config, keyword_overrides
from varcli.engine.inputs import Inputs, read_data
from varcli.errors import InputError
from varcli.models.pooled.terms import Means, close_terms, intraday_ranges, range_terms

WINDOW = 250
SHARED = ["size_20", "size_120", "echo", "fall_1.5", "fall_5", "fall_120", "unrest_size", "unrest_fall"]
SHARED += ["leverage_fall", "skew_size", "skew_fall", "follow_fall"]
TERMS = {
    "close": ["size_3", "rms_20", "excess", *SHARED],
    "range": ["range", "middle", "directness", *SHARED],
}
TERMS_95 = ["var99", "echo"]
SMOOTHING = 0.1  # the kink of the loss is rounded over this share of a usual move


def read_subjects(path, realized=None, **settings):
    """The file's series that are long enough, as the engine gives them to `pooled`."""

    def read(**more):
        overrides = keyword_overrides({"methods": ["pooled"], **settings, **more})
        overrides["data"]["path"] = str(path)
        config = build_config(None, overrides)
        return list(Inputs(config, read_data(config)))

    try:
        subjects = read(realized=realized) if realized else read()
    except InputError:
        subjects = read()
    return [subject for subject in subjects if len(subject.series.returns) > 2 * WINDOW]


@dataclass
class Sample:
    """A row per forecast, over all series."""

    terms: np.ndarray  # (N, K)
    outcome: np.ndarray  # (N,)
    floor: np.ndarray  # (N,)
    series: np.ndarray  # (N,) its number


def sample(subjects, inputs, short, before=None):
    """Everything is divided by a usual move, so that neither wild series nor wild years decide the fit."""
    parts, mean = [], Means(WINDOW)
    for number, subject in enumerate(subjects):
        series = subject.series
        rows = len(series.returns) if before is None else int(np.searchsorted(series.dates, before))
        if rows <= WINDOW:
            continue
        returns = -series.returns[:rows] if short else series.returns[:rows]
        closes = close_terms(returns, mean)
        terms, usable = closes.terms, closes.terms["size_120"] > 0
        if inputs == "range":
            intraday = {name: values[:rows] for name, values in subject.intraday.items()}
            if (intraday_range := next(intraday_ranges(returns, intraday, series.kind, short), None)) is None:
                continue
            terms, good = range_terms(closes, intraday_range, mean)
            usable &= good
        at = WINDOW - 1 + np.flatnonzero(usable[WINDOW - 1 : -1])
        # Halfway between the series' own size, by which it is judged, and the size at the time.
        unit = np.sqrt(np.abs(returns).mean() * (terms["size_20"] + terms["size_120"])[at] / 2)
        table = np.column_stack([terms[name][at] / unit for name in TERMS[inputs]])
        parts.append((table, returns[at + 1] / unit, closes.floor[at] / unit, np.full(len(at), number)))
    return Sample(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


def regress(terms, outcome, weights, tail, start=None):
    """The b that minimises the smoothed quantile loss of VaR = terms @ b, by Newton's method."""

    def loss(b):
        margin = (outcome + terms @ b) / SMOOTHING
        return margin, SMOOTHING * weights @ (tail * margin + np.logaddexp(0, -margin))

    b = start
    if b is None:
        level = np.full(len(outcome), -np.quantile(outcome, tail))
        b = np.linalg.lstsq(terms[::10], level[::10], rcond=None)[0]
    margin, value = loss(b)
    for _ in range(100):
        breach, near = expit(-margin), np.abs(margin) < 12
        gradient = (weights * (tail - breach)) @ terms
        curvature = (terms[near].T * (weights * breach * (1 - breach))[near]) @ terms[near] / SMOOTHING
        step = np.linalg.lstsq(curvature, gradient, rcond=None)[0]
        if gradient @ step < 1e-10 * value:
            return b
        while (trial := loss(b - step))[1] > value:
            step /= 2
        b, (margin, value) = b - step, trial
    raise RuntimeError("the fit did not converge; give more series")


def fit_side(data, inputs, weights, start=(None, None)):
    """The weights of the 99% VaR, then those of the 95% VaR given it."""
    deep = regress(data.terms, data.outcome, weights, 0.01, start[0])
    var99 = np.maximum(data.terms @ deep, data.floor)
    given = np.column_stack([var99, data.terms[:, TERMS[inputs].index("echo")]])
    return deep, regress(given, data.outcome, weights, 0.05, start[1])


def _named(inputs, sides):
    return {
        level: {name: tuple(round(float(side[part][k]), 3) for side in sides) for k, name in enumerate(names)}
        for part, (level, names) in enumerate({"var99": TERMS[inputs], "var95": TERMS_95}.items())
    }


def fit(subjects, before=None, resamples=0, seed=0):
    """The constants, and their standard deviations over the resamples. Absent inputs are left out."""
    constants, errors, random = {}, {}, np.random.default_rng(seed)
    for inputs in TERMS:
        sides, deviations = [], []
        for short in (False, True):
            if (data := sample(subjects, inputs, short, before)) is None:
                break
            sides.append(fit_side(data, inputs, np.ones(len(data.outcome))))
            present, series = np.unique(data.series, return_inverse=True)
            draws = random.multinomial(len(present), np.full(len(present), 1 / len(present)), resamples)
            refits = [fit_side(data, inputs, counts[series] * 1.0, sides[-1]) for counts in draws]
            deviations.append([np.std(part, axis=0) for part in zip(*refits, strict=True)])
        else:
            constants[inputs] = _named(inputs, sides)
            if resamples:
                errors[inputs] = _named(inputs, deviations)
    return constants, errors


def source(name, constants):
    lines = [f"{name} = {{"]
    for inputs, levels in constants.items():
        lines.append(f'    "{inputs}": {{')
        for level, weights in levels.items():
            lines.append(f'        "{level}": {{')
            lines += [f'            "{term}": {pair},' for term, pair in weights.items()]
            lines.append("        },")
        lines.append("    },")
    return "\n".join([*lines, "}"])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--realized")
    parser.add_argument("--before", type=np.datetime64)
    parser.add_argument("--resamples", type=int, default=0)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    subjects = [subject for path in options.files for subject in read_subjects(path, options.realized)]
    constants, errors = fit(subjects, options.before, options.resamples, options.seed)
    if not constants:
        parser.error(f"no series has over {2 * WINDOW} returns, of which over {WINDOW} are before --before")
    print(source("CONSTANTS", constants))
    if errors:
        print(source("STANDARD_DEVIATIONS", errors))


if __name__ == "__main__":
    main()
