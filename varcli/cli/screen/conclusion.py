"""How `backtest`, `compare` and `evaluate` end: the tables that fit, the recommendation and the gates."""

from __future__ import annotations

import itertools

from varcli.cli.invocation import Invocation
from varcli.cli.screen.console import printable
from varcli.cli.screen.grid import paragraph
from varcli.cli.screen.printout import Printout, every_row, written
from varcli.cli.screen.results import (
    MOST_NOTES,
    MOST_ROWS,
    backtest_rows,
    desk_rows,
    level_title,
    method_rows,
    note_lines,
    pit_rows,
    zone_dates,
)
from varcli.cli.source import data_title
from varcli.config.run import RunConfig
from varcli.engine.gates import blind_spots, failures
from varcli.engine.next_step import next_step, opening, suggested_command
from varcli.report.results import FinishedRun
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.rows.verdict import OVERLAPPING, TOO_SHORT
from varcli.words import level_name

# A screen of 40 lines, less the usual notices on stderr.
_SCREEN = 36
_WORST = 5
# By the header that calls for it.
_LEGEND = {
    "score": "The score is the quantile loss above the best on each series; lower is better.",
    "rank": "Rank 1 is the most accurate, by quantile loss.",
    "p": "A small p rejects VaR, for the number or the timing of its breaches.",
}


def _legend(tables: list[str], table: ResultColumns, partial: bool) -> list[str]:
    headers = {
        word for above, line in itertools.pairwise(tables) if line[:2] == "--" for word in above.split()
    }
    texts = [text for word, text in _LEGEND.items() if word in headers]
    if OVERLAPPING in table.cells("reason"):
        texts.append("Periods that overlap have no verdict or zone, but their p is valid.")
    if "zone" in headers:
        texts += [zone_dates(table), "--fail-on looks at the last 250 days."]
    return paragraph(" ".join(texts + ["Passes are out of the series long enough for a verdict."] * partial))


def _advice(run: FinishedRun, config: RunConfig) -> list[str]:
    """The recommendation, with the next step last. Its command stays on one line, to be copied."""
    step = next_step(config)
    lines = [line for text in run.recommendation if text != step for line in paragraph(text, "  ")]
    if step not in run.recommendation:
        return lines
    command = suggested_command(config)
    return [*lines, opening(), printable(f"  {command}")] if command else lines + paragraph(step, "  ")


def _worst(table: ResultColumns) -> ResultColumns:
    rejected = table.where("verdict", "reject")
    return rejected[rejected.column("cc_exact_p").argsort(kind="stable")[:_WORST]]


def _across_levels(title: str, table: ResultColumns) -> list[str]:
    """Rows of several levels in one table, where ranks would not compare."""
    named = [f"{row['method']} {level_name(row['confidence'])}" for row in table]
    return backtest_rows(title, table.assigned("method", str, named).assigned("rank", int, None))


def _worst_rows(table: ResultColumns) -> list[str]:
    return _across_levels("Most firmly rejected", worst) if (worst := _worst(table)) else []


def _with_ranks(table: ResultColumns, ranking: ResultColumns) -> ResultColumns:
    return table.assigned("rank", int, ranking.in_order_of(table).column("rank"))


def _contested(run: FinishedRun, ranking: ResultColumns) -> set[str]:
    return {row["series"] for row in ranking if (row["method"], row["window"]) in run.challengers}


def _desk_tables(run: FinishedRun) -> list[str]:
    """With challengers the tables above are on shared dates, so the desks' whole records come first."""
    summary, lines = run.without_challengers(run.tables["summary"]), []
    if run.challengers:
        lines = _across_levels("On all its own dates", summary.assigned("zone", str, None))
    return [*lines, *pit_rows(summary), *desk_rows(run)]


def _lines(
    run: FinishedRun, table: ResultColumns, config: RunConfig, desks: bool, in_full: bool
) -> list[str]:
    """The screen of a finished run.

    With several series, a row per method leads, and the rest follows as far as one screen has room.
    """
    methods, advice, source = run.tables["methods"], _advice(run, config), data_title(config)
    table = table if "rank" in table.kinds else _with_ranks(table, run.tables["ranking"])
    if contested := run.challengers and _contested(run, table):
        table, source = table.where("series", *contested), f"{source}, on shared dates"
    levels = [(level_title(part, source), part) for part in table.groups("horizon", "confidence").values()]
    several, few = len(table.distinct("series")) > 1, len(table) <= MOST_ROWS
    # Each desk's own verdict is what `evaluate` is run for, and one model of them needs no summary.
    by_desk = desks and few
    summed = several and not (by_desk and (len(methods) == len(levels) or bool(run.challengers)))
    lead = [line for level in levels if summed for line in method_rows(*level, methods)]
    partial = summed and TOO_SHORT in table.cells("reason")

    def page(detail: list[str], whole: bool, notes: int = MOST_NOTES) -> list[str]:
        tables = [*lead, *detail]
        footer = _legend(tables, table if whole else _worst(table), partial)
        footer += [] if whole else [f"--format table prints all {len(table):,} rows."]
        return [
            *tables,
            *([*footer, ""] if footer else []),
            *(_desk_tables(run) if desks and whole else []),
            *note_lines(run.tables["summary"], notes),
            *advice,
        ]

    wanted = in_full or not several or by_desk
    if wanted or few:
        lines = page([line for level in levels for line in backtest_rows(*level)], whole=True)
        if wanted or len(lines) <= _SCREEN:
            return lines
    elif len(lines := page(_worst_rows(table), whole=False)) <= _SCREEN or desks:
        return lines
    shorter = (page([], whole=False, notes=notes) for notes in range(MOST_NOTES, 0, -1))
    # Where the tables alone overflow the screen, nothing is gained by holding notes back.
    return next((lines for lines in shorter if len(lines) <= _SCREEN), page([], whole=False))


def conclude(call: Invocation, run: FinishedRun, verdicts: str, desks: bool = False) -> Printout:
    """What a finished run prints, and its exit code. `verdicts` names the table that the command prints."""
    table, conditions = run.tables[verdicts], call.config.fail_on
    gated = run.tables["summary"] if desks else table
    warnings = [f"warning: {text}" for text in blind_spots(conditions, run, gated)]
    failed = failures(conditions, run, gated)
    return Printout(
        table,
        lambda: _lines(run, table, call.config, desks, every_row(call.options)),
        notices=written(call.config, run.manifest) if call.write else (),
        after=[*warnings, *failed],
        exit_code=3 if failed else 0,
        related={name: run.tables[name] for name in ("summary", "ranking")},
    )
