"""How often each test rejects a correct model (its size) and a wrong one (its power), at the 5% level.

    python benchmarks/size_power.py [--runs 2000] [--grid]

Returns follow a GARCH(1,1). Every forecast is a normal distribution, tested by the product's own code.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, stdtrit

from varcli.arrays import Floats
from varcli.validation.conclusions.adequacy import with_adequacy
from varcli.validation.panel import Panel
from varcli.validation.rows.ranking import rank
from varcli.validation.rows.summary import summary_columns, summary_table
from varcli.validation.statistics.false_alarms import oversized
from varcli.validation.statistics.overlap import overlap_p
from varcli.validation.track import Checks, Key, Row, TailGrid, Track, tail_probability

SIZES = (250, 1000, 5000)
WRONG_MODELS = ("Low", "Static", "Thin")
ALPHA, BETA, BURN_IN = 0.10, 0.88, 500
HORIZON = 10  # of the overlapping outcomes
RUNS_PER_SEED = 250  # the simulated null changes with the seed, so its own error averages out
VERDICTS = ("verdict", "es_verdict")
RANKING_TESTS = ("dm_p", "mcs_p", "fz_dm_p", "fz_mcs_p")
TESTS = [
    *VERDICTS,
    "adequacy_p",
    *(name for name in summary_columns(full=True) if name.endswith("_p")),
    *RANKING_TESTS,
]
GRID = [(c, n) for c in (0.9, 0.95, 0.975, 0.99, 0.995) for n in (100, 250, 500, 1000, 2500, 5000)]


def garch(n: int, runs: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """(runs, n) volatilities, and the standard normal shocks that drive them."""
    shocks = rng.standard_normal((BURN_IN + n, runs))
    variance = np.ones_like(shocks)
    for t in range(1, len(shocks)):
        variance[t] = 1 - ALPHA - BETA + (ALPHA * shocks[t - 1] ** 2 + BETA) * variance[t - 1]
    return np.sqrt(variance[BURN_IN:]).T.copy(), shocks[BURN_IN:].T.copy()


def density(z: float) -> float:
    return float(np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def normal_forecast(returns: Floats, sigma: Floats, confidence: float) -> Track:
    a = tail_probability(confidence)
    probabilities = np.array([a / 10, a])
    grid = TailGrid(probabilities, ndtri(probabilities)[:, None] * sigma)
    pit = ndtr(returns / sigma)
    var, es = -grid.quantiles[-1], sigma * density(ndtri(a)) / a
    return Track(Key("", "", None, confidence, 1), np.arange(len(var)), returns, var, es, grid=grid, pit=pit)


def quantile_loss(scale: float, a: float) -> float:
    """Expected, for a standard normal outcome whose volatility is forecast as `scale`."""
    q = scale * ndtri(a)
    return float(q * (ndtr(q) - a) + density(q))


def fz_loss(scale: float, a: float) -> float:
    """Likewise, less a constant."""
    q, es = scale * ndtri(a), scale * density(ndtri(a)) / a
    return float((q * ndtr(q) + density(q)) / (a * es) + np.log(es))


def equally_costly_scale(loss: Callable[[float, float], float], low: float, a: float) -> float:
    """The overstatement of volatility with the same expected loss as the understatement `low`."""
    return float(brentq(lambda scale: loss(scale, a) - loss(low, a), 1, 5))


def trials(
    model: str, n: int, confidence: float, runs: int, seed: int
) -> Iterator[tuple[Track, list[Track]]]:
    """The track to test, and rivals: the first meets the second on quantile loss, and the last on FZ."""
    a, rng = tail_probability(confidence), np.random.default_rng([seed, n])
    sigmas, shocks = garch(n, runs, rng)
    low = ndtri(2 * a) / ndtri(a)  # doubles the breach rate
    scales = [low, *(equally_costly_scale(loss, low, a) for loss in (quantile_loss, fz_loss))]
    if model == "Static":  # the true unconditional quantile, from other paths
        static = np.full(n, np.quantile(np.multiply(*garch(2000, 500, rng)), a) / ndtri(a))
    if model == "Thin":  # t(4) shocks with the normal's quantile at this level: VaR is right and ES is not
        shocks = rng.standard_t(4, shocks.shape) * ndtri(a) / stdtrit(4, a)
    for sigma, returns in zip(sigmas, sigmas * shocks, strict=True):
        true = normal_forecast(returns, sigma, confidence)
        if model == "Correct":
            yield true, [normal_forecast(returns, scale * sigma, confidence) for scale in scales]
        elif model == "Thin":
            yield true, [true]
        else:
            wrong = normal_forecast(returns, low * sigma if model == "Low" else static, confidence)
            yield wrong, [true, wrong]


def overlap_p_values(model: str, n: int, confidence: float, runs: int, seed: int) -> list[float]:
    """Of 10-day sums. Their volatilities come from other paths and are known, so each sum is normal."""
    a, rng = tail_probability(confidence), np.random.default_rng([seed, n, HORIZON])
    sigmas, _ = garch(n + HORIZON - 1, runs, rng)
    daily = sigmas * rng.standard_normal(sigmas.shape)
    sums, variances = (sliding_window_view(one, HORIZON, axis=1).sum(axis=2) for one in (daily, sigmas**2))
    var = -ndtri(2 * a if model == "Low" else a) * np.sqrt(variances)
    if model == "Static":
        var[:] = -np.quantile(sums, a)
    key = Key("", "", None, confidence, HORIZON)
    return [overlap_p(Track(key, np.arange(n), *pair, None)) for pair in zip(sums, var, strict=True)]


def ranking_tests(rivals: list[Track], checks: Checks) -> Row:
    """The p-values of the loser on each loss."""
    rows = rank(rivals[:2], checks)
    joint = rank([rivals[0], rivals[2]], checks) if rivals[2:] else rows
    loser, fz_loser = max(rows, key=lambda row: row["rank"]), max(joint, key=lambda row: row["fz_rank"])
    return {name: (fz_loser if name.startswith("fz") else loser)[name] for name in RANKING_TESTS}


def rejection_rates(model: str, n: int, confidence: float, runs: int, full: bool = True) -> dict[str, float]:
    """An empty p-value counts as no rejection. A test that never has one is left out."""
    rejections: Counter[str] = Counter()
    for seed, done in enumerate(range(0, runs, RUNS_PER_SEED)):
        checks = Checks(full=full, seed=seed)
        setting = model, n, confidence, min(RUNS_PER_SEED, runs - done), seed
        tracks, contests = zip(*trials(*setting), strict=True)
        summary = summary_table(Panel(tracks), checks)
        # The recommendation's test as it is under `tests: standard`.
        standard = with_adequacy(summary.assigned("dq_sim_p", float, None), tracks[0].tail)
        summary = summary.assigned("adequacy_p", float, standard.column("adequacy_p"))
        if model != "Thin":
            summary.put(overlap_p=overlap_p_values(*setting))
        for tests, rivals in zip(summary, contests, strict=True):
            row = tests | ranking_tests(rivals, Checks(seed=seed))
            for name in TESTS:
                if row.get(name) is not None:
                    rejections[name] += (
                        row[name] == "reject" if name in VERDICTS else row[name] < checks.level
                    )
    return {name: count / runs for name, count in rejections.items()}


def table(columns: dict[str, dict[str, float]], decimals: int) -> str:
    lines = [["test", *columns], ["---", *["--:"] * len(columns)]]
    for name in TESTS:
        cells = (f"{100 * rates[name]:.{decimals}f}" if name in rates else "-" for rates in columns.values())
        lines.append([f"`{name}`", *cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def grid(runs: int) -> str:
    lines = []
    for confidence, n in GRID:
        rates = rejection_rates("Correct", n, confidence, runs, full=False)
        warned = oversized(n, tail_probability(confidence), Checks().level)
        cells = [
            f"{name} {100 * rate:.1f}{'*' * (name in warned)}"
            for name, rate in rates.items()
            if name in warned or rate > 0.075
        ]
        lines.append(f"{confidence:.1%}, {n}: {', '.join(cells)}")
    return "\n".join(lines)


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description="Size and power of each backtest, as Markdown tables.")
    parser.add_argument(
        "--runs", type=int, default=2000, help="histories per size cell; half as many for power"
    )
    parser.add_argument("--grid", action="store_true", help="only the standard tests' size, in more settings")
    options = parser.parse_args(arguments)
    runs = options.runs
    if options.grid:
        print(f"Size: % of {runs} correct models rejected; * if listed in `false_alarms`\n\n{grid(runs)}")
        return
    size = {f"{c:.0%}, {n}": rejection_rates("Correct", n, c, runs) for c in (0.99, 0.95) for n in SIZES}
    print(f"Size: % of {runs} correct models rejected, by confidence and days\n\n{table(size, 1)}\n")
    runs = max(runs // 2, 1)
    power = {f"{model} {n}": rejection_rates(model, n, 0.99, runs) for model in WRONG_MODELS for n in SIZES}
    print(f"Power: % of {runs} wrong models rejected at 99%, by model and days\n\n{table(power, 0)}")


if __name__ == "__main__":
    main(sys.argv[1:])
