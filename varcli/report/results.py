"""A finished run, as the tables, charts and HTML see it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from varcli.startup import pd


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
