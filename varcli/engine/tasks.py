"""The unit of work: some series in, their rows out. A task carries its data, so it runs anywhere.

Worker processes import this while the parent reads the data, so it must not load pandas or Arrow.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Literal, TypeVar

from varcli.arrays import ReturnKind
from varcli.config.run import Candidate, RunConfig
from varcli.engine.assessment import Skipped, basel_of, ranking_of, stability_of, summary_of
from varcli.engine.fund.limits import limit_tables
from varcli.engine.requests import keys
from varcli.engine.reuse.lookup import CacheEntry, ReuseOutcome, TaskCache
from varcli.engine.subject import Subject
from varcli.engine.today import today_table, tracks_and_today, tracks_or_error
from varcli.errors import CannotRun
from varcli.kernels import tiered
from varcli.report.csv_format import can_format, long_table_rows
from varcli.report.highlights import Highlights, highlights_of
from varcli.report.long_table import CsvRows, LongTable, breach_table, forecast_table, year_table
from varcli.validation.panel import Panel
from varcli.validation.rows.ranking import on_shared_dates
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.track import Checks, Row, Track

T = TypeVar("T")

_FEWEST_TASKS = 32  # before series are grouped
_MOST_CELLS = 500_000  # forecasts in a task that may send them all back


@dataclass(frozen=True)
class Wanted:
    """Which results a run needs, so that work that nobody will see is not done."""

    statistics: bool = True  # False: only the ranking and stability
    breaches: bool = False
    years: bool = False
    forecasts: bool = False
    tracks: bool = False  # for charts
    highlights: Literal["own dates", "shared dates"] | None = None  # for the report
    today: bool = False  # the next period's figures, and the portfolios' limits
    as_text: frozenset[str] = frozenset()  # long tables bound for a CSV file, which a worker may format
    only_text: frozenset[str] = frozenset()  # those of them that go nowhere else


@dataclass
class Batch:
    """The results for some series."""

    series_count: int
    summary: ResultColumns
    ranking: ResultColumns
    stability: ResultColumns
    basel: ResultColumns = field(default_factory=lambda: ResultColumns(0, {}))
    tables: dict[str, ResultColumns] = field(default_factory=dict)  # its rows of a run's further tables
    long_tables: dict[str, LongTable] = field(default_factory=dict)
    texts: dict[str, CsvRows] = field(default_factory=dict)
    tracks: dict[str, list[Track]] = field(default_factory=dict)
    highlights: Highlights | None = None
    kinds: dict[str, ReturnKind] = field(default_factory=dict)  # by series
    reuse: dict[str, ReuseOutcome] = field(default_factory=dict)


@dataclass(frozen=True)
class Task:
    subjects: Sequence[Subject]
    config: RunConfig
    wanted: Wanted
    values: Mapping[str, float]
    threads: int = 1  # above 1 where there are more cores than series
    cached: Mapping[str, CacheEntry] = field(default_factory=dict)  # by series


def chunks(items: Iterable[T], count: int, cells: int, workers: int = 0) -> Iterator[list[T]]:
    """The items in groups that are small enough to balance the workers and bound memory.

    Their size shows in Parquet's row groups, so it depends on the `workers` only if those are given. Groups
    then start large, as each costs about as much as two quick series, and shrink so that all end together.
    """
    fitting = _MOST_CELLS // max(cells, 1)
    least = most = max(1, min(count // _FEWEST_TASKS, fitting))
    shares = 2 * max(workers, 1)
    if workers and most > 1:
        least, most = max(1, min(least // 2, count // shares)), 3 * fitting
    iterator = iter(items)
    while chunk := list(itertools.islice(iterator, max(least, min(count // shares, most)))):
        count -= len(chunk)
        yield chunk


def run_task(task: Task) -> Batch:
    config, cache = task.config, TaskCache(task.cached, task.threads)

    def attempt(job: tuple[Subject, Candidate, int]) -> tuple[Sequence[Track | Skipped], list[Row]]:
        subject, candidate, horizon = job
        name, lookup = subject.series.name, cache.lookup(subject.series.name)
        if task.wanted.today:
            tracks, today = tracks_and_today(*job, config, lookup)
        else:
            tracks, today = tracks_or_error(*job, config, lookup), []
        if isinstance(tracks, CannotRun):
            return [Skipped(key, tracks.one_line) for key in keys(name, candidate, horizon, config)], today
        return tracks, today

    jobs = itertools.product(task.subjects, config.candidates, config.horizons)
    if task.threads > 1:
        with ThreadPoolExecutor(task.threads) as pool:
            results = list(pool.map(attempt, jobs))
    else:
        results = list(map(attempt, jobs))
    ended = {subject.series.name for subject in task.subjects if subject.ended}
    batch = assess(
        [entry for entries, _ in results for entry in entries], config, task.wanted, task.values, ended
    )
    if task.wanted.today:
        batch.tables["today"] = today_table([row for _, rows in results for row in rows], config, task.values)
        if config.has_limits:
            batch.tables |= limit_tables(task.subjects, config, cache.lookup)
    return replace(batch, reuse=cache.outcome())


def assess(
    entries: Sequence[Track | Skipped],
    config: RunConfig,
    wanted: Wanted,
    values: Mapping[str, float],
    ended: Collection[str],
) -> Batch:
    """Test and rank the tracks of whole series. Those that have `ended` have no newest period."""
    checks = Checks(config.test_level, config.tests == "full", config.seed)
    tracks = [entry for entry in entries if isinstance(entry, Track)]
    series_count = len({entry.key.series for entry in entries})
    if series_count > 1:  # so there are many more tasks like this one
        tiered.count(_FEWEST_TASKS // 2 * sum(len(track.var) for track in tracks))
    panel = Panel(tracks) if tracks else None
    summary = summary_of(entries, panel if wanted.statistics else None, checks, values, ended)
    batch = Batch(series_count, summary, ranking_of(tracks, checks, values), stability_of(tracks))
    if panel is None:
        return batch
    batch.kinds = {track.key.series: track.kind for track in tracks}
    if wanted.tracks:
        for track in tracks:
            batch.tracks.setdefault(track.key.series, []).append(track)
    if wanted.highlights == "own dates":
        batch.highlights = highlights_of(panel, summary, config.test_level)
    elif wanted.highlights and (shared := on_shared_dates(tracks)):
        batch.highlights = highlights_of(Panel(shared), batch.ranking, config.test_level)
    if wanted.statistics:
        batch.basel = basel_of(panel)
        if wanted.years:
            batch.long_tables["years"] = year_table(panel)
    if wanted.breaches:
        batch.long_tables["breaches"] = breach_table(panel, values)
    if wanted.forecasts:
        batch.long_tables["forecasts"] = forecast_table(tracks, values, config.overlap, checks.full)
    for name in wanted.as_text if tiered.is_hot() else ():
        if can_format(long_table := batch.long_tables[name]):
            batch.texts[name] = CsvRows(long_table.names, b"".join(long_table_rows(long_table)))
            if name in wanted.only_text:
                del batch.long_tables[name]
    return batch
