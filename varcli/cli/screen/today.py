"""The portfolios' figures for today and their limits, as lines of text."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from varcli.cli.screen.grid import TextColumn, amounts, formatted, grid, once, paragraph
from varcli.report.explanations import basis_of
from varcli.report.headline import headline_rows
from varcli.report.limits import LIMIT_NAMES, limit_amount
from varcli.report.results import FinishedRun
from varcli.validation.rows.result_columns import ResultColumns
from varcli.words import level_name, phrase

_MOST_EXPLAINED = 3  # portfolios; explain_change.csv has all


def _basis_columns(table: ResultColumns) -> list[TextColumn]:
    """The method and the level, with the window and the horizon where they tell something."""
    windows, horizons = table.cells("window"), table.cells("horizon")
    return [
        TextColumn("method", formatted(table.cells("method")), False),
        TextColumn("window", formatted(windows) if len(set(windows)) > 1 else []),
        TextColumn("level", list(map(level_name, table.cells("confidence")))),
        TextColumn("horizon", formatted(horizons) if max(horizons) > 1 else []),
    ]


def _in_money(table: ResultColumns, name: str) -> list[str]:
    """An amount where the portfolio has a worth, and else a return."""
    money = f"{name}_amount"
    cells = [(row[name], row["kind"]) if row.get(money) is None else (row[money], "pnl") for row in table]
    return amounts(*zip(*cells, strict=True))


def fund_columns(table: ResultColumns) -> list[TextColumn]:
    """VaR against the NAV and the benchmark. The share of weights without a worth would only repeat VaR."""
    shares = [row["var_share"] if row["nav"] else None for row in table]
    return [
        TextColumn("of NAV", formatted(shares, ".2%")),
        TextColumn("of benchmark", formatted(table.cells("relative_var"), ".1%"), minor=1),
    ]


def _today_lines(table: ResultColumns) -> list[str]:
    """`table` is the rows of today.csv that are to be shown."""
    if not len(table):
        return []
    facts = {
        "portfolio": table.cells("series"),
        "prices": [f"row {date}" if date.isdigit() else date for date in table.cells("as_of")],
        "holdings": formatted(table.cells("holdings_as_of")),
        "NAV": amounts(table.cells("nav"), ["pnl"] * len(table)),
    }
    # What all rows share is said once, in the title.
    shared = {name: cells[0] for name, cells in facts.items() if len(set(cells)) == 1}
    own = {name: [] if name in shared else cells for name, cells in facts.items()}
    words = {"portfolio": "{}", "prices": "prices of {}", "holdings": "holdings of {}", "NAV": "NAV {}"}
    title = phrase(*(words[name].format(cell) for name, cell in shared.items() if cell))
    changes = [
        row["var"] / before - 1 if (before := row["previous_var"]) and before > 0 else None for row in table
    ]
    return grid(
        f"Today: {title}" if title else "Today",
        [
            TextColumn("series", once(own["portfolio"]), False),
            *_basis_columns(table),
            TextColumn("VaR", _in_money(table, "var")),
            *fund_columns(table),
            TextColumn("change", formatted(changes, "+z.1%"), minor=2),
            TextColumn("ES", _in_money(table, "es")),
            TextColumn("NAV", own["NAV"], minor=4),
            *(TextColumn(name, own[name], False) for name in ("prices", "holdings")),
        ],
    )


def _limit_amounts(limits: ResultColumns, name: str) -> Sequence[str]:
    return [
        "" if row[name] is None else limit_amount(row[name], row["unit"]).removesuffix(" of NAV")
        for row in limits
    ]


def limit_lines(limits: ResultColumns | None) -> list[str]:
    if not limits:
        return []
    series = limits.distinct("series")
    names = [
        LIMIT_NAMES[row["limit"]].split(" in ")[0] + " / NAV" * (row["unit"] == "share") for row in limits
    ]
    return grid(
        f"Limits of {series[0]}" if len(series) == 1 else "Limits",
        [
            TextColumn("series", once(limits.cells("series")) if len(series) > 1 else [], False),
            TextColumn("limit", names, False),
            *_basis_columns(limits),
            TextColumn("value", _limit_amounts(limits, "value")),
            TextColumn("bound", _limit_amounts(limits, "bound")),
            TextColumn("used", formatted(limits.cells("used"), ".0%"), minor=1),
            TextColumn("status", limits.cells("status"), False, coloured=True),
            TextColumn("days", formatted(days or None for days in limits.cells("days_over"))),
        ],
    )


def morning_lines(run: FinishedRun, portfolios: Collection[str]) -> list[str]:
    """What follows a backtest's conclusion: today's figures, the limits, and why the one-period VaR moved."""
    rows = headline_rows(run.tables["today"], run.choices, portfolios)
    lines = _today_lines(rows) + limit_lines(run.tables.get("limits"))
    changes = run.tables.get("explain_change")
    totals = changes[changes.filled("explanation")].groups("series") if changes else {}
    for own in list(totals.values())[:_MOST_EXPLAINED]:
        total = max(own, key=lambda row: (-row["horizon"], row["confidence"]))
        lines += paragraph(
            f"{total['series']} since {total['since']} ({basis_of(total)}): {total['explanation']}", "  "
        )
    return ["", *lines] if lines else []
