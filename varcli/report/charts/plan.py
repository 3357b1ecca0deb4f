"""Which charts a run has. Planning is cheap and loads no matplotlib; `Chart.render` does the drawing."""

from __future__ import annotations

import importlib
import io
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from varcli.arrays import Floats, ReturnKind
from varcli.report.charts import names
from varcli.report.charts.drawing import png, runtime
from varcli.report.charts.names import brief, level_part
from varcli.report.charts.rows import Level, Point
from varcli.validation.rows.basel import YEAR, desk_row, exception_record
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.track import Track, tail_probability
from varcli.words import horizon_name, level_name, phrase, window_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from varcli.startup import pd

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)

MOST_PANELS = 12
# Rivals beyond this many go on further charts.
MOST_RIVALS = 15
# By format, the metadata that would differ from run to run.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True, eq=False)
class Chart:
    filename: str
    title: str
    series: str | None  # None for a chart of several series
    kind: str  # the module of `kinds` that draws it
    arguments: tuple[Any, ...] = field(repr=False)

    def figure(self) -> Figure:
        with runtime.drawing():
            module = importlib.import_module(f"{__package__}.kinds.{self.kind}")
            figure: Figure = module.draw(self.title, *self.arguments)
            figure.canvas.draw()
        return figure

    def in_format(self, suffix: str) -> Chart:
        return replace(self, filename=f"{self.filename.rpartition('.')[0]}.{suffix}")

    def render(self) -> bytes:
        """The file, in the format of its name. The same input gives the same bytes in any process."""
        figure, suffix = self.figure(), self.filename.rpartition(".")[2]
        if suffix == "png":
            canvas: Any = figure.canvas
            return png.encode(np.asarray(canvas.buffer_rgba()), figure.dpi)
        content = io.BytesIO()
        with runtime.drawing():
            figure.savefig(content, format=suffix, metadata=_UNDATED[suffix])
        return content.getvalue()


def _grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def _pages(items: list[T]) -> Iterator[tuple[list[T], tuple[str, ...], str]]:
    """Even shares of the items, each with what it adds to a file name and to a title."""
    count = -(-len(items) // MOST_RIVALS)
    for page in range(count):
        share = items[page * len(items) // count : (page + 1) * len(items) // count]
        yield (share, (), "") if count == 1 else (share, (f"part{page + 1}",), f"part {page + 1} of {count}")


def _light(track: Track) -> Track:
    """Without what no chart draws, since charts are sent to other processes."""
    es = None if track.es is None or np.isnan(track.es).all() else track.es
    return replace(track, es=es, grid=None, fallback=None)


def has_zones(track: Track) -> bool:
    dates, exceptions = exception_record(track)
    row = desk_row(dates, {"actual": exceptions}, track.key.confidence, track.key.horizon, track.overlap)
    return row["desk_limit"] is not None and row["zone"] is not None


def _risks(tracks: Sequence[Track]) -> str:
    return "VaR" if all(track.es is None for track in tracks) else "VaR and ES"


def series_charts(tracks: Sequence[Track]) -> list[Chart]:
    """The charts of one series, from all its tracks: first the comparisons, then each method's record."""
    if not tracks:
        return []
    tracks = [_light(track) for track in tracks]
    series = tracks[0].key.series
    stem = names.series_part(series)
    charts = []
    by_level = _grouped(tracks, lambda track: (track.key.horizon, -track.key.confidence))
    for (horizon, _), rivals in sorted(by_level.items()):
        confidence = rivals[0].key.confidence
        level = level_name(confidence)
        comparisons = (
            ("overlay", "methods", f"{level} VaR by method", rivals if len(rivals) > 1 else []),
            ("zones", "basel", f"{level} VaR exceptions over {YEAR} days", list(filter(has_zones, rivals))),
            (
                "years",
                "years",
                f"{level} VaR breaches by year",
                [t for t in rivals if t.dates.dtype.kind == "M"],
            ),
        )
        for kind, word, subject, chosen in comparisons:
            for page, suffix, part in _pages(chosen):
                filename = names.filename(stem, word, level_part(confidence), *suffix, horizon=horizon)
                title = f"{brief(series)}: {phrase(subject, horizon_name(horizon), part)}"
                charts.append(Chart(filename, title, series, kind, (page,)))
    by_method = _grouped(tracks, lambda track: (track.key.method, track.key.window, track.key.horizon))
    for (method, window, horizon), levels in by_method.items():
        filename = names.filename(stem, "var", names.method_part(method), window=window, horizon=horizon)
        title = phrase(
            f"{brief(series)}: {_risks(levels)} from {brief(method)}",
            window_name(window),
            horizon_name(horizon),
        )
        levels.sort(key=lambda track: track.key.confidence)
        charts.append(Chart(filename, title, series, "record", (levels,)))
    return charts


def _hit_ratio_charts(summary: ResultColumns, test_level: float) -> Iterator[Chart]:
    keys = ("horizon", "confidence", "method", "window", "series")
    rows = list(zip(*map(summary.cells, (*keys, "hit_ratio", "observations", "zone")), strict=True))
    for (horizon, _), level in sorted(_grouped(rows, lambda row: (row[0], -row[1])).items()):
        confidence = level[0][1]
        by_rival = _grouped(level, lambda row: (row[2], row[3]))
        labels = dict(zip(by_rival, names.rival_names(list(by_rival)), strict=True))
        for rivals, suffix, part in _pages(list(by_rival)):
            places = {rival: place for place, rival in enumerate(rivals)}
            mine = [row for row in level if row[2:4] in places]
            # Only overlapping outcomes leave a finished backtest without a zone.
            points = [
                Point(series, places[method, window], ratio, int(n), zone is not None and zone != "")
                for _, _, method, window, series, ratio, n, zone in mine
                if ratio is not None
            ]
            if points:
                shown = [labels[rival] for rival in rivals]
                yield Chart(
                    names.filename(
                        "overview", "hit_ratios", level_part(confidence), *suffix, horizon=horizon
                    ),
                    phrase(f"Hit ratios of {level_name(confidence)} VaR", horizon_name(horizon), part),
                    None,
                    "hit_ratios",
                    (points, shown, tail_probability(confidence), test_level, len(mine) - len(points)),
                )


def _small_multiples(featured: Sequence[Sequence[Track]], total: int) -> Iterator[Chart]:
    tracks = [track for series in featured for track in series]
    groups = _grouped(tracks, lambda track: (track.key.method, track.key.window, track.key.horizon))
    for (method, window, horizon), group in groups.items():
        levels = {track.key.confidence for track in group}
        confidence = 0.99 if 0.99 in levels else max(levels)
        panels = [_light(track) for track in group if track.key.confidence == confidence][:MOST_PANELS]
        if len(panels) > 1:
            subject = f"{level_name(confidence)} {_risks(panels)} by series from {brief(method)}"
            parts = ("overview", "by_series", names.method_part(method), level_part(confidence))
            yield Chart(
                names.filename(*parts, window=window, horizon=horizon),
                phrase(subject, window_name(window), horizon_name(horizon)),
                None,
                "multiples",
                (panels, total),
            )


def overview_charts(
    summary: ResultColumns, featured: Sequence[Sequence[Track]], test_level: float = 0.05
) -> list[Chart]:
    """Hit ratios of every series in the summary, and small multiples of the first featured series."""
    total = max(len(summary.distinct("series")), len(featured))
    return [*_hit_ratio_charts(summary, test_level), *_small_multiples(featured, total)]


def histogram_chart(
    series: str, returns: Floats, kind: ReturnKind, horizon: int, forecasts: ResultColumns
) -> Chart:
    """`returns` are outcomes over the horizon; `forecasts` are the rows of this series and horizon."""
    made = forecasts[forecasts.filled("var")]
    rows = list(zip(*map(made.cells, ("method", "window", "confidence", "var", "es")), strict=True))
    labels = names.rival_names([(method, window) for method, window, *_ in rows])
    levels = [
        Level(label, confidence, var, np.nan if es is None else es)
        for label, (_, _, confidence, var, es) in zip(labels, rows, strict=True)
    ]
    as_of = ", ".join(made.distinct("as_of"))
    return Chart(
        names.filename(names.series_part(series), "histogram", horizon=horizon),
        f"{brief(series)}: {phrase('forecast VaR and ES against past outcomes', horizon_name(horizon))}",
        series,
        "histogram",
        (returns[np.isfinite(returns)], kind, levels, as_of),
    )


def decomposition_chart(table: pd.DataFrame, title: str, kind: ReturnKind) -> Chart:
    """`table` is one level's rows, the total last. The file is named after the title."""
    filename = names.filename("decomposition", "of", names.method_part(title))
    return Chart(filename, title, None, "decomposition", (table, kind))
