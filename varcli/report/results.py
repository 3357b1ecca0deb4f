"""A finished run, as its files are written from it, and as DataFrames."""

from __future__ import annotations

import html
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from varcli.errors import InputError
from varcli.report.documents import to_html
from varcli.report.long_table import LongTable
from varcli.report.streams import to_frame
from varcli.report.tables import as_frame, from_frame
from varcli.startup import Deferred, pd
from varcli.validation.conclusions.recommendation import Recommendation
from varcli.validation.rows.basel import YEAR_COLUMNS
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.words import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_results_plot = Deferred("varcli.report.charts.results_plot")  # loads matplotlib

_MOST_RECORDED = 1000  # alerts of one condition in run.json
_METHOD_COLUMNS = (
    *("method", "window", "confidence", "horizon", "hit_ratio", "share_passing", "share_passing_es"),
    *("mean_rank", "relative_loss", "recommended"),
)


def with_plain_notes(table: pd.DataFrame) -> pd.DataFrame:
    """The table with ordinary strings in `note`, so that a user's pickle of it does not depend on varcli."""
    if "note" in table:
        table["note"] = pd.Series([cell and str(cell) for cell in table["note"]], table.index, object)
    return table


@dataclass(frozen=True, repr=False)
class Results:
    """The tables of a run, which docs/outputs.md describes."""

    summary: DataFrame
    ranking: DataFrame
    methods: DataFrame
    basel: DataFrame
    years: DataFrame
    recommendation: tuple[str, ...]  # plain sentences, the conclusion first
    manifest: dict[str, Any] = field(default_factory=dict)  # the content of run.json
    attribution: DataFrame | None = None  # the P&L attribution test, from `evaluate`
    # Held in memory only for the Python API; the command line streams them to disk.
    breaches: DataFrame | None = None
    forecasts: DataFrame | None = None
    # From a run with scenarios; docs/stress.md describes them.
    stress: DataFrame | None = None
    stress_positions: DataFrame | None = None
    failures: tuple[str, ...] = ()  # for the Python API: a sentence for each `fail_on` condition that holds
    today: DataFrame | None = None  # the next period's figures, from `backtest`
    # From a backtest of portfolios; docs/funds.md describes them.
    limits: DataFrame | None = None
    limit_history: DataFrame | None = None
    explain_change: DataFrame | None = None
    explain_breaches: DataFrame | None = None
    stability: DataFrame | None = None  # how far and how fast each VaR moves

    def plot(
        self,
        series: str | None = None,
        method: str | None = None,
        *,
        window: int | str | None = None,
        confidence: float | None = None,
        horizon: int | None = None,
    ) -> Figure:
        """A matplotlib figure of one series' outcomes, with one method's VaR, ES and breaches.

        By default: the first series and horizon, the recommended method, and every level.
        """
        if self.forecasts is None:
            raise InputError("these results hold no forecasts to plot.")
        level = None if confidence is None else confidence / 100 if confidence > 1 else confidence
        wanted = dict(
            zip(KEY_COLUMNS, (series, method, window, level and round(level, 12), horizon), strict=True)
        )
        figure: Figure = _results_plot.draw(self.forecasts, self.methods, wanted)
        return figure

    def _contents(self) -> str:
        series, methods = (self.summary[name].nunique() for name in ("series", "method"))
        tables = ", ".join(name for name, table in vars(self).items() if isinstance(table, pd.DataFrame))
        return f"{counted(series, 'series', 'series')}, {counted(methods, 'method')}; tables: {tables}"

    def __repr__(self) -> str:
        return f"<Results: {self._contents()}>"

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        sentences = "".join(f"<p>{html.escape(text)}</p>" for text in (*self.failures, *self.recommendation))
        table = to_html(from_frame(self.methods.filter(_METHOD_COLUMNS)))
        # The classes keep MathJax away from a $ in a name.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}{sentences}{table}<p><small>{self._contents()}</small></p></div>"


@dataclass(frozen=True)
class FinishedRun:
    """What `Results` is made from. A run that only writes files never needs pandas."""

    tables: dict[str, ResultColumns]  # by their names in `Results`
    recommendation: tuple[str, ...]
    manifest: dict[str, Any]
    long_tables: dict[str, list[LongTable]] = field(default_factory=dict)  # the long tables that were kept
    # What happened, for each condition of `fail_on` that is told in figures and that the command can see.
    alerts: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # By horizon and confidence; `recommendation` opens with their texts.
    choices: tuple[Recommendation, ...] = ()
    common_dates: bool = False  # the conclusion rests on the ranking, and not on each method's own dates
    challengers: frozenset[tuple[str, Any]] = frozenset()  # methods and windows that `evaluate` ran itself
    books: ResultColumns | None = None  # the portfolios as they were read, for the report

    def alerted(self, condition: str, events: Iterable[str]) -> FinishedRun:
        alerts = self.alerts | {condition: tuple(events)}
        recorded = {name: list(texts[:_MOST_RECORDED]) for name, texts in alerts.items()}
        return replace(self, alerts=alerts, manifest=self.manifest | {"alerts": recorded})

    def without_challengers(self, table: ResultColumns) -> ResultColumns:
        """The rows of a table that are about the forecasts under review."""
        if not self.challengers:
            return table
        methods = zip(table.cells("method"), table.cells("window"), strict=True)
        return table[np.array([method not in self.challengers for method in methods], dtype=bool)]

    def results(self) -> Results:
        tables = {"years": ResultColumns(0, KEY_COLUMNS | YEAR_COLUMNS)} | self.tables
        frames: dict[str, Any] = {name: to_frame(parts) for name, parts in self.long_tables.items()}
        frames |= {
            name: with_plain_notes(as_frame(table)) for name, table in tables.items() if name not in frames
        }
        frames["methods"] = frames["methods"].astype({"horizon": "int64", "series_count": "int64"})
        return Results(recommendation=self.recommendation, manifest=self.manifest, **frames)
