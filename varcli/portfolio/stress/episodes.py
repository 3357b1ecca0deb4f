"""A replay: each factor's move from the close of one date to the close of another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats, Row
from varcli.config.scenarios import Episode
from varcli.data.dataset import Dataset
from varcli.data.series.calendar import DAYS, ONE_DAY, TradingCalendar
from varcli.data.series.returns import QUOTED
from varcli.errors import CannotRun
from varcli.notices import Notice, note, warning
from varcli.portfolio.factors import Factor, as_levels
from varcli.portfolio.stress.today import Today
from varcli.words import listing


class Move(NamedTuple):
    moves: Floats  # (1, F)
    figures: Row
    notes: tuple[Notice, ...]


class _Span(NamedTuple):
    move: float
    first: int  # the rows whose closes were used
    last: int
    blanks: int  # returns missing between them


def _rows(episode: Episode, dataset: Dataset) -> tuple[int, int]:
    if dataset.dates.dtype.kind != "M":
        raise CannotRun("a replay needs dates, and the data has none.", "Add a date column, or use --shock.")
    days = dataset.dates.astype(DAYS)
    first, last = np.searchsorted(days, np.array(episode, dtype=DAYS), side="right") - 1
    if (
        first < dataset.first_row
        or np.busday_count(days[-1] + ONE_DAY, np.datetime64(episode.end) + ONE_DAY) > 0
    ):
        raise CannotRun(
            f"{episode} is not within the data, which runs from {days[dataset.first_row]} to {days[-1]}.",
            "Supply a longer history, and check --start and --end.",
        )
    if first == last:
        raise CannotRun(
            f"the data has no close after {episode.start} and up to {episode.end}.", "Widen the episode."
        )
    return int(first), int(last)


def _span(factor: Factor, episode: Episode, rows: tuple[int, int], dataset: Dataset) -> _Span | None:
    """From its last close on or before each row; None if either is missing or too old."""
    if factor.ruin is not None and factor.ruin <= rows[0]:
        return None
    values = as_levels(factor).values
    present = ~np.isnan(values)
    known = np.flatnonzero(present)
    places = np.searchsorted(known, rows, side="right") - 1
    if places[0] < 0 or places[0] == places[1]:
        return None
    first, last = map(int, known[places])
    calendar, closes = TradingCalendar(dataset.dates[known]), dataset.dates[[first, last]]
    if calendar.exceeds(closes, np.array(episode, dtype=DAYS), dataset.max_gap).any():
        return None
    blanks = 0
    if factor.kind not in QUOTED:
        blanks = int(calendar.opens(dataset.dates[first + np.flatnonzero(~present[first:last])]).sum())
        due = int(calendar.elapsed(closes[:1], closes[1:])[0])
        # A holiday is blank too, so a few blank returns are only noted.
        if due - (places[1] - places[0]) > max(dataset.max_gap, due // 10):
            return None
    if factor.kind in ("pnl", "levels"):
        return _Span(values[last] - values[first], first, last, blanks)
    return _Span(values[last] / values[first] - 1, first, last, blanks) if values[first] > 0 else None


def replayed(today: Today, episode: Episode, proxies: Mapping[str, str]) -> Move:
    dataset = today.dataset
    rows = _rows(episode, dataset)
    spans: dict[int, _Span] = {}
    stood_in: list[str] = []
    lacking: list[str] = []
    for place, factor in enumerate(today.held):
        span = _span(factor, episode, rows, dataset)
        if span is None and (proxy := today.proxy(factor, proxies)) is not None:
            span = _span(proxy, episode, rows, dataset)
            (stood_in if span else lacking).append(
                f"{proxy.name} for {factor.name}" if span else f"{factor.name} (nor its proxy {proxy.name})"
            )
        elif span is None:
            lacking.append(factor.name)
        if span is not None:
            spans[place] = span
    if lacking:
        first = next(factor.name for place, factor in enumerate(today.held) if place not in spans)
        raise CannotRun(
            f"there is no history from {episode.start} to {episode.end} for {listing(lacking, 20)}.",
            f"Name a column to stand in for each, as in --proxy {first}=COLUMN (proxy).",
        )
    quoted = {place: span for place, span in spans.items() if today.held[place].column} or spans
    ends = max(span.first for span in quoted.values()), max(span.last for span in quoted.values())
    held, dates = today.held, dataset.dates
    earlier = [
        f"{held[place].name} {dates[span.first]} to {dates[span.last]}"
        for place, span in quoted.items()
        if (span.first, span.last) != ends
    ]
    blank = [f"{held[place].name} ({span.blanks:,})" for place, span in spans.items() if span.blanks]
    fixed = any(factor.role == "volatility" and not factor.column for factor in held)
    notes = (
        *[note("proxies", "proxies stand in: {assets}", assets=stood_in)] * bool(stood_in),
        *[note("earlier_closes", "earlier closes stand in for missing ones: {assets}", assets=earlier)]
        * bool(earlier),
        *[warning("blank_returns", "blank returns within the episode are left out: {assets}", assets=blank)]
        * bool(blank),
        *[note("fixed_volatility", "a volatility given as a number does not move")] * fixed,
    )
    moves = today.on_all_factors(np.array([[span.move for span in spans.values()]]))
    return Move(moves, {"start": dates[ends[0]], "end": dates[ends[1]]}, notes)
