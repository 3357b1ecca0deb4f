"""Small runs for the chart and page tests, and ways to read a figure back."""

from itertools import groupby

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tests.simulate import garch_returns
from varcli.report.highlights import Exhibits, highlights_of
from varcli.report.html import render_report
from varcli.report.results import FinishedRun, Results
from varcli.report.tables import as_frame, from_frame
from varcli.validation.conclusions.by_method import standings
from varcli.validation.conclusions.method_table import method_table
from varcli.validation.conclusions.recommendation import recommend
from varcli.validation.panel import Panel
from varcli.validation.rows.basel import BASEL_COLUMNS, basel_rows, year_columns
from varcli.validation.rows.ranking import rank, ranking_columns
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.rows.summary import summarise, summary_columns
from varcli.validation.track import Checks, Key, Track

AWKWARD = [
    "../x",
    "=1+1",
    "<b>",
    "[red]",
    "$a$",
    "BRK/B",
    "BRK_B",
    "abc",
    "ABC",
    "_hidden",
    "CON",
    "日経平均",
]
MANIFEST = {
    "format": 1,
    "version": "9.8.7",
    "command": "backtest",
    "config": {"data": {"path": ["prices.csv"]}, "confidence": [0.95, 0.99], "seed": 7},
    "inputs": [{"path": "prices.csv", "sha256": "ab12" * 16}],
    "meaning": "Prices, turned into simple returns.",
    "decisions": [
        {"topic": "separator", "choice": ";", "reason": "in every line", "override": "data.separator"}
    ],
    "warnings": ["WTI has 3 missing prices."],
    "notices": [{"kind": "missing", "level": "warning", "text": "WTI has 3 missing prices."}],
    "libraries": {"numpy": "2.0.1"},
    "charted": {"series": [], "of": 0},
    "files": [],
}


def business_days(n):
    return np.busday_offset("2001-01-02", np.arange(n))


def tracks_of(series="SPY", methods=("ewma", "normal"), levels=(0.95, 0.99), n=600, seed=0, **changes):
    """Normal VaR and ES on an exponential variance that is slower for each further method."""
    unit = changes.pop("unit", 1)
    window, horizon = changes.pop("window", 250), changes.pop("horizon", 1)
    returns, tracks = garch_returns(n + 20, seed) * unit, []
    for index, method in enumerate(methods):
        scale = np.sqrt(pd.Series(returns**2).ewm(span=30 * (1 + index) ** 2).mean().to_numpy()[19:-1])
        for level in levels:
            z = ndtri(level)
            shortfall = np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / (1 - level)
            fields = {
                "dates": business_days(n),
                "returns": returns[20:],
                "var": z * scale,
                "es": shortfall * scale,
            }
            tracks.append(Track(Key(series, method, window, level, horizon), **fields | changes))
    return tracks


def table_of(keys, rows, columns):
    keyed = {name: [key[index] for key in keys] for index, name in enumerate(Key._fields)}
    table = pd.DataFrame(keyed | {"window": pd.Series(keyed["window"], dtype=object)})
    for name, kind in columns.items():
        values = [row.get(name) for row in rows]
        if kind is str:
            values = [None if value is None else str(value) for value in values]
        table[name] = pd.Series(values, dtype={int: "Int64", float: "float64", str: object}[kind])
    return table


def summary_of(tracks, skipped=()):
    rows = summarise(tracks, Checks()) + [{"status": "skipped", "note": "constant series"} for _ in skipped]
    return table_of([*(track.key for track in tracks), *skipped], rows, summary_columns(False))


def results_of(tracks, skipped=(), **manifest):
    def contest(track):
        return track.key.series, track.key.confidence

    tracks = sorted(tracks, key=contest)
    keys = [track.key for track in tracks]
    summary = summary_of(tracks, skipped)
    ranks = [row for _, rivals in groupby(tracks, contest) for row in rank(list(rivals), Checks())]
    ranking = table_of(keys, ranks, ranking_columns(full=False))
    years = pd.concat([pd.DataFrame(track.key._asdict() | year_columns(track)) for track in tracks])
    field = standings(from_frame(summary), from_frame(ranking), ResultColumns(0, {}))
    choices = recommend(field)
    return Results(
        summary,
        ranking,
        as_frame(method_table(field, choices)),
        table_of(keys, basel_rows(tracks), BASEL_COLUMNS),
        years,
        tuple(choice.text for choice in choices),
        MANIFEST | manifest,
    )


def picks_of(results):
    shared = results.manifest.get("command") == "compare"
    judged = results.summary[results.summary["status"] == "skipped"] if shared else results.summary
    return recommend(standings(from_frame(judged), from_frame(results.ranking), ResultColumns(0, {})))


def report_of(results, pictures=(), series=(), every=None):
    """`series` get charts. `every` track, or else theirs, gets its largest breaches."""
    tables = {name: from_frame(table) for name, table in vars(results).items() if hasattr(table, "columns")}
    basis = {"choices": picks_of(results), "common_dates": results.manifest.get("command") == "compare"}
    run = FinishedRun(tables, results.recommendation, results.manifest, **basis)
    tracks = every or [track for own in series for track in own]
    highlights = [highlights_of(Panel([track]), tables["summary"], 0.05) for track in tracks]
    return render_report(run, pictures, Exhibits(series, (), highlights))


def tagged(figure, gid):
    return figure.findobj(lambda artist: artist.get_gid() == gid)


def _of_class(figure, name):
    """By name, so that importing this module loads no matplotlib."""
    return figure.findobj(lambda artist: type(artist).__name__ == name)


def plots(figure):
    return _of_class(figure, "Plot")


def texts(figure):
    """Every text that is drawn."""
    return [entry for entry in _of_class(figure, "Label") if entry.words]


def words(figure):
    return " ".join(entry.words for entry in texts(figure))


def layout_faults(figure):
    """Texts that leave the page or touch each other, and legends that cover a plot."""
    boxes = [(entry.words, entry.get_window_extent().padded(-1)) for entry in texts(figure)]
    faults = [
        f"{name!r} leaves the page"
        for name, box in boxes
        if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max))
    ]
    for index, (name, box) in enumerate(boxes):
        faults += [f"{name!r} touches {other!r}" for other, near in boxes[:index] if box.overlaps(near)]
    legend = [*tagged(figure, "legend"), *tagged(figure, "legend sample")]
    faults += [
        "a legend covers a plot"
        for part in legend
        for plot in plots(figure)
        if part.get_window_extent().overlaps(plot.bbox)
    ]
    return faults
