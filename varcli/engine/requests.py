"""Asks one method about one subject: for a backtest's track record, or for the next forecast."""

from __future__ import annotations

import bisect
import datetime as dt
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints, places, plain_floats
from varcli.config.run import Candidate, RunConfig
from varcli.data.series.returns import when
from varcli.engine.reuse.lookup import CacheLookup
from varcli.engine.subject import Subject
from varcli.errors import CannotRun, InputError
from varcli.models.base import Forecast, Request
from varcli.models.books.book import Book
from varcli.models.books.history import depths, has_history, newest_position, on_shared_dates
from varcli.models.distributions.base import Distribution
from varcli.models.driver.horizon import backtest_origins
from varcli.models.driver.run import Prediction
from varcli.models.notes import Notes, dated_note
from varcli.models.own.base import own_parts
from varcli.models.own.faults import PERIODS
from varcli.notices import Notice, note, warning
from varcli.validation.rows.basel import YEAR
from varcli.validation.track import Key, TailGrid, Track, tail_probability

_PROXY = ", or --proxy NEW=INDEX for an asset that starts late."
_TEST_FROM = "To warm up on the history before it, give --test-from {start} in place of --start."
GRID_NODES = 30
LOPSIDED = 5  # ES over VaR; a t with 2 degrees of freedom has about 2


def tested_dates(dates: Dates, test_from: dt.date) -> slice:
    """The part of the ascending `dates` that is tested."""
    if dates.dtype.kind != "M":
        raise InputError("--test-from needs dates, and the data has none.", "Name them with --date-column.")
    if (first := int(dates.searchsorted(np.datetime64(test_from)))) == len(dates):
        raise CannotRun(f"there is nothing to test from {test_from} on.", "Give an earlier --test-from.")
    return slice(first, None)


def keys(name: str, candidate: Candidate, horizon: int, config: RunConfig) -> list[Key]:
    return [Key(name, candidate.label, candidate.window, level, horizon) for level in config.confidence]


def request_at(
    subject: Subject,
    candidate: Candidate,
    origins: Ints,
    horizon: int,
    config: RunConfig,
    lookup: CacheLookup | None = None,
) -> Request:
    regressors, dates = subject.regressors, subject.series.dates
    if list(own_parts(candidate.method)):
        regressors = {**regressors, PERIODS: np.arange(len(dates), dtype=np.float64)}
    request = Request(
        returns=plain_floats(subject.series.returns),
        origins=origins,
        tails=np.array([tail_probability(level) for level in config.confidence]),
        window=candidate.window if isinstance(candidate.window, int) else None,
        min_periods=candidate.min_periods,
        horizon=horizon,
        kind=subject.series.kind,
        seed=config.seed,
        regressors=regressors,
        book=subject.book,
        intraday=subject.intraday,
        short=subject.short,
        when=lambda row: when(dates[row]) if row < len(dates) else f"after the return {when(dates[-1])}",
        daily=subject.is_daily,
        shortcut=lookup.answer if lookup else None,
    )
    if lookup:
        lookup.follow(request)
    return request


def _first_origin(candidate: Candidate) -> int:
    size = candidate.window if isinstance(candidate.window, int) else candidate.min_periods
    return candidate.method.first_origin(size)


def _too_short(subject: Subject, candidate: Candidate, needed: int) -> CannotRun:
    return CannotRun(
        f"window {candidate.window} needs {needed:,} returns, and there are {len(subject.series.returns):,}.",
        "Use a shorter window or a longer history" + (_PROXY if subject.book else "."),
    )


def _too_new(book: Book, candidate: Candidate, origin: int) -> CannotRun:
    return CannotRun(
        f"window {candidate.window} needs {_first_origin(candidate):,} returns, and the assets held share"
        f" {depths(book, np.array([origin]))[0]:,}: {newest_position(book, origin)} has the fewest.",
        "Use a shorter window or a longer history" + _PROXY,
    )


def _due_origins(subject: Subject, candidate: Candidate, horizon: int, config: RunConfig) -> Ints:
    subject.check()
    if candidate.window == "all":
        raise InputError(
            "window all leaves nothing to backtest.", "Use a number or expanding; all is for `forecast`."
        )
    first = max(_first_origin(candidate), subject.book.start if subject.book else 0)
    origins = backtest_origins(len(subject.series.returns), first, horizon, config.overlap)
    if not len(origins) and first > _first_origin(candidate):
        raise CannotRun(
            "its first weights or holdings are dated too late for any outcome to follow.",
            "Give earlier rows too, or remove the dates to test them on the whole history.",
        )
    if not len(origins):
        error = _too_short(subject, candidate, first + horizon + (0 if config.overlap else -first % horizon))
        if config.data.start and not config.test_from:
            raise CannotRun(error.message, _TEST_FROM.format(start=config.data.start))
        raise error
    return (
        origins[tested_dates(subject.series.dates[origins], config.test_from)]
        if config.test_from
        else origins
    )


def _start_warning(subject: Subject, request: Request, config: RunConfig) -> Notes:
    """Users give --start to test from a date, but its first returns go to the warm-up."""
    start, dates, warm_up = config.data.start, subject.series.dates, int(request.origins[0])
    if start is None or config.test_from or dates.dtype.kind != "M":
        return ()
    cut_short = dates[0] < np.datetime64(start) + np.timedelta64(70, "D")  # two months, for monthly returns
    few = len(dates) - warm_up < max(warm_up, YEAR * subject.is_daily)
    words = f"the warm-up after --start leaves few forecasts. {_TEST_FROM}"
    return (warning("start_warm_up", words, start=str(start)),) if cut_short and few else ()


def backtest_request(
    subject: Subject, candidate: Candidate, horizon: int, config: RunConfig, lookup: CacheLookup | None = None
) -> Request:
    due = _due_origins(subject, candidate, horizon, config)
    origins = due[has_history(subject.book, due, _first_origin(candidate))] if subject.book else due
    if subject.book and not len(origins):
        raise _too_new(subject.book, candidate, int(due[-1]))
    return request_at(subject, candidate, origins, horizon, config, lookup)


def _history_note(subject: Subject, candidate: Candidate, request: Request, config: RunConfig) -> Notes:
    if subject.book is None:
        return ()
    due = _due_origins(subject, candidate, request.horizon, config)
    idle = ~subject.book.holdings[np.minimum(request.origins, len(subject.book.holdings) - 1)].any(axis=1)
    notes = dated_note(
        np.asarray(idle), "nothing_held", "nothing is held on {dates}, counted as without a breach"
    )
    if not len(left := np.setdiff1d(due, request.origins)):
        return notes
    words = "no forecast on {dates:,} of the dates, as an asset held had too short a history, first {first}"
    first = f"{newest_position(subject.book, int(left[0]))} {when(subject.series.dates[left[0]])}"
    return (*notes, note("short_history", words, dates=len(left), first=first))


def next_request(subject: Subject, candidate: Candidate, horizon: int, config: RunConfig) -> Request:
    subject.check()
    book, now = subject.book, np.array([len(subject.series.returns)], dtype=np.int64)
    n = int(now[0] if book is None else depths(book, now)[0])
    if candidate.window == "all":
        # The longest window that leaves the method its warm-up.
        longest = bisect.bisect_right(range(2, n + 1), n, key=candidate.method.first_origin) + 1
        candidate = candidate._replace(window=max(longest, 2))
    if n < _first_origin(candidate):
        if book and n < now[0]:
            raise _too_new(book, candidate, int(now[0]))
        raise _too_short(subject, candidate, _first_origin(candidate))
    request = request_at(subject, candidate, now, horizon, config)
    # Calibration looks back at earlier holdings, and so needs the whole book.
    looks_back = candidate.method.calibrate != "none" or candidate.method.data_needs().history == "record"
    if book and n < now[0] and not looks_back:
        return on_shared_dates(request, book.needs(now)[0])
    return request


def predict(candidate: Candidate, request: Request) -> tuple[Prediction, Forecast]:
    """The candidate's distribution, and its figures at the request's levels, which are finite."""
    try:
        prediction = Prediction(candidate.method, request)
        forecast = prediction.forecast(request.tails)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise CannotRun(f"the calculation failed: {error}.", "Check the series for extreme values.") from None
    finite = all(
        math.isfinite(end) for level in forecast.extremes for end in (level.least_var, level.most_var)
    )
    if not finite or (forecast.lacks_es and not list(own_parts(candidate.method))):
        raise CannotRun("the forecast is not a finite number.", "Check the series for extreme values.")
    return prediction, forecast


def can_forecast(subject: Subject, candidate: Candidate, origins: Ints) -> Bools:
    """(T,) True at the origins where something is held, and has the history that the method needs."""
    needed, book = _first_origin(candidate), subject.book
    able = origins >= max(needed, book.start if book else 0)
    able[able] = has_history(book, origins[able], needed)
    return able


def with_history(candidate: Candidate) -> Candidate:
    """The candidate for several dates, on which a window of all returns is an expanding one."""
    return candidate._replace(window="expanding") if candidate.window == "all" else candidate


class ForecastPath(NamedTuple):
    var: Floats  # (L, T) NaN where the history is too short
    es: Floats
    notes: list[Notes]  # (L,) on the last figures


def forecast_path(
    subject: Subject,
    candidate: Candidate,
    origins: Ints,
    horizon: int,
    config: RunConfig,
    lookup: CacheLookup | None = None,
) -> ForecastPath:
    """VaR and ES at any origins."""
    subject.check()
    levels = range(len(config.confidence))
    var, es = np.full((2, len(levels), len(origins)), np.nan)
    if not (able := can_forecast(subject, candidate, origins)).any():
        return ForecastPath(var, es, [() for _ in levels])
    request = request_at(subject, candidate, origins[able], horizon, config, lookup)
    _, forecast = predict(candidate, request)
    var[:, able], es[:, able] = forecast.var, forecast.es
    last = request.at([-1]), forecast.at(slice(-1, None))
    return ForecastPath(var, es, [level_notes(candidate, *last, level) for level in levels])


def level_notes(candidate: Candidate, request: Request, forecast: Forecast, level: int) -> Notes:
    """The method's notices, and those about its figures at one confidence level."""
    smallest, tail = request.window or int(request.origins[0]), float(request.tails[level])
    thin = candidate.method.level_note(tail, smallest)
    notes: list[Notice | str] = [*([warning("thin_tail", thin)] if thin else []), *forecast.notes]
    var, es, extremes = forecast.var[level], forecast.es[level], forecast.extremes[level]
    alone = len(request.origins) == 1
    if extremes.least_var <= 0:
        notes += dated_note(
            var <= 0,
            "var_is_gain",
            "VaR is zero or a gain" + " on {dates:,} of the dates" * (not alone),
            "warning",
        )
    if tail <= 0.1 and (lopsided := es > LOPSIDED * var).any():
        # On a few past dates it is a trait of the method; in today's figure it is a reason for doubt.
        words = "ES is over {times} times VaR on {dates}: it rests on one loss or a very heavy fitted tail"
        lopsided &= (var > 0) & (es < np.inf)
        notes += dated_note(lopsided, "lopsided_es", words, "warning" if alone else "note", times=LOPSIDED)
    if candidate.method.user_defined:
        notes += _doubts(request, var, es)
    if request.kind == "returns" and not request.short and (extremes.most_var > 1 or extremes.most_es > 1):
        notes.append(note("over_100", "VaR or ES exceeds 100%, which needs leverage or a short position"))
    return tuple(notes)


def _doubts(request: Request, var: Floats, es: Floats) -> Notes:
    """What looks wrong in a user's figures, which are tested as they are."""
    notes = dated_note(es < var - 1e-9 * np.abs(var), "es_below_var", "ES is below VaR on {dates}", "warning")
    notes += dated_note(np.isinf(es), "infinite_es", "ES is infinite on {dates}", "warning")
    if (var < 0).all() and request.tails.max() < 0.5:
        notes += (warning("wrong_sign", "check the sign: a method must return a loss as a positive number"),)
    return notes


def track_record(
    subject: Subject, candidate: Candidate, horizon: int, config: RunConfig, lookup: CacheLookup | None = None
) -> list[Track]:
    """A track per confidence level."""
    request = backtest_request(subject, candidate, horizon, config, lookup)
    return tracks_of(subject, candidate, request, *predict(candidate, request), config)


def tracks_of(
    subject: Subject,
    candidate: Candidate,
    request: Request,
    prediction: Prediction,
    forecast: Forecast,
    config: RunConfig,
) -> list[Track]:
    """The answer to a backtest's request, beside the outcomes. `prediction` may cover later origins too."""
    horizon = request.horizon
    dates, returns = subject.series.dates[places(request.origins)], subject.outcomes(request.origins, horizon)
    notes = subject.notes + _history_note(subject, candidate, request, config)
    notes += _start_warning(subject, request, config)
    gross = subject.book.gross_exposure if subject.book else None
    grids = pit = None
    try:
        if config.tests == "full" and prediction.has_cdf():
            tested = np.arange(len(request.origins))
            grids = _grids(prediction.uncalibrated.at(tested), request.tails, forecast.var)
            pit = prediction.at(tested).cdf(returns)
    except CannotRun as error:
        if not list(own_parts(candidate.method)):
            raise
        words = "no tests of the tail's shape, as rarer levels fail: {why}"
        notes = (*notes, note("no_tail_tests", words, why=error.message))
    return [
        Track(
            key,
            dates,
            returns,
            forecast.var[level],
            None if math.isnan(forecast.extremes[level].most_es) else forecast.es[level],
            kind=subject.series.kind,
            overlap=config.overlap and horizon > 1,
            fallback=forecast.fallback,
            notes=notes + level_notes(candidate, request, forecast, level),
            grid=grids[level] if grids else None,
            gross=None if gross is None else gross[request.origins],
            pit=pit,
        )
        for level, key in enumerate(keys(subject.series.name, candidate, horizon, config))
    ]


def _grids(distribution: Distribution, tails: Floats, var: Floats) -> list[TailGrid]:
    """Each level's forecast tail, as the method's VaR at ever rarer levels."""
    normal = NormalDist()
    nodes = []
    for tail in tails:
        # Closer together near the level, where most of the tail's probability lies.
        depths = 3.0 * np.linspace(1, 0, GRID_NODES)[:-1] ** 1.5
        nodes.append([*(normal.cdf(normal.inv_cdf(tail) - depth) for depth in depths), tail])
    deep = distribution.forecast(np.ravel(nodes))
    grids = []
    for probabilities, losses, reported in zip(nodes, np.split(deep.var, len(nodes)), var, strict=True):
        # A calibration factor scales the whole tail.
        losses = losses * np.divide(reported, losses[-1], out=np.ones_like(reported), where=losses[-1] > 0)
        losses[-1] = reported
        grids.append(TailGrid(np.array(probabilities), -np.maximum.accumulate(losses[::-1])[::-1]))
    return grids
