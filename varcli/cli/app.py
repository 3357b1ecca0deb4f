"""The commands. Only the one that is named gets its flags, so `--help` loads next to nothing."""

from __future__ import annotations

import os
import sys
from collections.abc import Collection
from typing import Annotated

import typer

from varcli import __version__
from varcli.startup import Deferred

# Each is a module of `commands`, and takes the flags that name it.
COMMANDS = {
    "backtest": "Run a config and write tables, charts and a report.",
    "compare": """Rank methods on the dates they share.

    Files are written only with --out.
    """,
    "forecast": """Next period's VaR and ES.

    For daily data, --methods pooled is the recommended choice, and pooled_dcc for a portfolio or over several
    days. --window all uses the whole sample.

    With --out, the table and return histograms are written.
    """,
    "evaluate": """Test VaR and ES that another system produced.

    varcli's own forecasts.csv needs no options.
    """,
    "decompose": """Show where a portfolio's risk comes from.

    \b
    With weights w and the portfolio's VaR V(w):
      standalone_var  V of the position alone
      marginal_var    dV/dw_i, the derivative
      component_var   w_i x dV/dw_i; these add up to V (component_es likewise)
      var_without     V with w_i = 0 and the rest scaled to keep the total
      var_closed      V with w_i = 0 and the rest unchanged

    A config gives the data and portfolios; method, window, level and horizon come only from flags.

    What-ifs also scale the rest, and print the VaR before and after. Money is never scaled.
    """,
    "explain": """Say why a portfolio's VaR moved, or what made its breaches.

    \b
    The change in each position's component VaR has two parts:
      market  the change had nothing been traded
      trades  the rest

    --breaches shows what each position lost on each breach, on the holdings of that day.

    A config's methods, windows, levels and horizons are used. With --out, the table and charts are written.
    """,
    "stress": """Apply past or invented moves to today's holdings.

    With no options: stressed VaR and ES on the worst window in the history, beside today's, and the config's
    scenarios. --replay, --shock and --scenario run just those. Without a portfolio, each series is stressed.

    With --out, the tables and charts are written.
    """,
    "inspect": "Show how a file is read, and how to override it.",
    "init": "Write a commented config.yaml that runs as it is.",
    "methods": "List the methods with their parameters and defaults.",
    "compile": """Compile the methods and tests ahead of their first run.

    For a container image, or an install that will be read-only. A name alone covers all its parameters.
    """,
}

_parser = Deferred("varcli.cli.parser")


def _version(wanted: bool) -> None:
    if wanted:
        print(f"varcli {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Backtest Value-at-Risk and Expected Shortfall. Start with: varcli compare --methods pooled,ewma

    VaR and ES are positive losses; a breach is a return below -VaR.

    Exit codes: 0 done; 1 could not finish; 2 bad usage, config or data; 3 a --fail-on condition held.
    """


def build_app(named: Collection[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        name="varcli",
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name, text in COMMANDS.items():
        app.command(name, help=text)(_parser.callback(name) if name in named else lambda: None)
    return app


def run_app() -> None:
    # Shell completion passes its words in the environment.
    named = COMMANDS if "_VARCLI_COMPLETE" in os.environ else sys.argv[1:]
    arguments = sys.argv[1:]
    if sys.platform == "win32":  # its shells leave ~ to the program
        arguments = [os.path.expanduser(word) if word[:2] in ("~/", "~\\") else word for word in arguments]
    # Left to fetch them, Typer would on Windows turn --data "*.csv" into several arguments.
    build_app(named)(args=arguments, prog_name="varcli")
