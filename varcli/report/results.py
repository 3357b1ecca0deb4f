"""A finished run, as its files are written from it, and as DataFrames."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from varcli.report.long_table import LongTable
from varcli.report.streams import to_frame
from varcli.report.tables import sheet_frame
from varcli.startup import pd
from varcli.validation.rows.basel import YEAR_COLUMNS
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns


@dataclass(frozen=True)
class Results:
    """The tables of a run, which docs/outputs.md describes."""

    summary: pd.DataFrame
    ranking: pd.DataFrame
    methods: pd.DataFrame
    basel: pd.DataFrame
    years: pd.DataFrame
    recommendation: tuple[str, ...]  # plain sentences, the conclusion first
    manifest: dict[str, Any] = field(default_factory=dict)  # the content of run.json
    attribution: pd.DataFrame | None = None  # the P&L attribution test, from `evaluate`
    # Held in memory only for the Python API; the command line streams them to disk.
    breaches: pd.DataFrame | None = None
    forecasts: pd.DataFrame | None = None
    # From a run with scenarios; docs/stress.md describes them.
    stress: pd.DataFrame | None = None
    stress_positions: pd.DataFrame | None = None
    failures: tuple[str, ...] = ()  # for the Python API: a sentence for each `fail_on` condition that holds


@dataclass(frozen=True)
class FinishedRun:
    """What `Results` is made from. A run that only writes files never needs pandas."""

    tables: dict[str, ResultColumns]  # by their names in `Results`
    recommendation: tuple[str, ...]
    manifest: dict[str, Any]
    ledgers: dict[str, list[LongTable]] = field(default_factory=dict)  # the long tables that were kept

    def results(self) -> Results:
        sheets = {"years": ResultColumns(0, KEY_COLUMNS | YEAR_COLUMNS)} | self.tables
        frames: dict[str, Any] = {name: to_frame(parts) for name, parts in self.ledgers.items()}
        frames |= {name: sheet_frame(sheet) for name, sheet in sheets.items() if name not in frames}
        frames["methods"] = frames["methods"].astype({"horizon": "int64", "series_count": "int64"})
        return Results(recommendation=self.recommendation, manifest=self.manifest, **frames)
