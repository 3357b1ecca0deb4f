"""Flags that are no part of a run's description: where its data is, how it runs and what it prints."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import field_validator

from varcli.config.flags import (
    BACKTESTING,
    DECOMPOSE,
    EVALUATE,
    EXPLAIN,
    READING,
    STRESS,
    TESTING,
    WEIGHTED,
    WRITING,
    Flag,
)
from varcli.config.shorthand import Shorthand
from varcli.errors import InputError
from varcli.schema import Many

_DATA_FILES = "Data; - is stdin. Default: --config's, else piped stdin, ./config.yaml's or the sample."
_CONFIGURED = (*WEIGHTED, "evaluate", "inspect")
_PRINTING = (*WRITING, "inspect", "methods")


class Options(Shorthand):
    files: Annotated[
        Many[str],
        Flag("[FILE]...", _DATA_FILES, (*WEIGHTED, "inspect"), positional=True),
        Flag(
            "[FILE]...",
            "P&L and VaR, joined on date; - is stdin. Default: --config's.",
            EVALUATE,
            positional=True,
        ),
        Flag("[FILE]...", "Your data. Default: a copy of the sample.", ("init",), positional=True),
        Flag("FILE...", "Data to use instead of the config's; - is stdin.", ("backtest",), name="data"),
    ] = ()
    config: Annotated[
        str | None,
        Flag("CONFIG", "The YAML run config. Default: config.yaml.", ("backtest",), positional=True),
        Flag("FILE", "Take settings from this config; flags override it.", _CONFIGURED),
    ] = None
    dry_run: Annotated[
        bool, Flag("", "Check config and data, print the plan and write nothing.", ("backtest",))
    ] = False
    parameters: Annotated[bool, Flag("", "Also show the fitted parameters.", ("forecast",))] = False
    portfolio: Annotated[
        Many[str], Flag("LIST", "Portfolios of the config. Default: all.", (*DECOMPOSE, *STRESS, *EXPLAIN))
    ] = ()
    scenario: Annotated[Many[str], Flag("LIST", "Scenarios of the config. Default: all.", STRESS)] = ()
    without: Annotated[Many[str], Flag("LIST", "What-if: drop these assets.", DECOMPOSE)] = ()
    reweight: Annotated[Many[str], Flag("LIST...", "What-if: set weights, such as GLD=0.2.", DECOMPOSE)] = ()
    target: Annotated[
        str, Flag("FILE", "Where to write it. Default: config.yaml.", ("init",), name="out", short="-o")
    ] = "config.yaml"
    force: Annotated[bool, Flag("", "Replace that file if it exists.", ("init",))] = False
    names: Annotated[
        Many[str],
        Flag("[NAME]...", "Only these methods.", ("methods",), positional=True),
        Flag("[METHOD]...", "Only these, such as ensemble or garch:dist=t.", ("compile",), positional=True),
    ] = ()
    format: Annotated[
        Literal["table", "csv", "json", "latex", "markdown"],
        Flag(
            "table|csv|json|latex|markdown",
            "What to print. Default: a table, cut short if long; table gives every row.",
            _PRINTING,
            short="-f",
        ),
    ] = "table"
    show: Annotated[
        Many[str],
        Flag(
            "LIST",
            "Print only these columns, named as in --format csv, also from both summary and ranking.",
            _PRINTING,
        ),
    ] = ()
    quiet: Annotated[
        bool,
        Flag(
            "",
            "Print only errors, warnings, alerts, and what a --format other than table asks for.",
            (*READING, "compile"),
            short="-q",
        ),
    ] = False
    jobs: Annotated[
        int | None, Flag("N", "Cores to use. Default: all.", (*TESTING, "forecast", "compile"), short="-j")
    ] = None
    scheduler: Annotated[
        str | None, Flag("ADDRESS", "Run on the Dask scheduler at tcp://HOST:PORT.", BACKTESTING)
    ] = None
    plugin: Annotated[
        Many[str],
        Flag(
            "FILE.py...",
            "Run this Python file, to use the methods that it defines.",
            (*WRITING, "inspect", "methods", "compile"),
        ),
    ] = ()
    trust_pickle: Annotated[
        bool, Flag("", "Load any pickle. A pickle can run code: use this on your own files only.", READING)
    ] = False

    @field_validator("jobs")
    @classmethod
    def _some_cores(cls, jobs: int) -> int:
        if not 1 <= jobs <= 1024:
            raise InputError(
                f"{jobs} is not a number of cores.", "Give 1 or more, or leave it out to use all."
            )
        return jobs
