"""A run's tables and notes as lines of text: a row per backtest, per method or per desk."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from varcli.arrays import Row
from varcli.cli.screen.grid import TextColumn, formatted, grid, once, p_values, paragraph
from varcli.notices import notices_in
from varcli.report.results import FinishedRun
from varcli.validation.rows.basel import YEAR
from varcli.validation.rows.result_columns import ResultColumns
from varcli.words import level_name, listing, phrase, window_name

MOST_ROWS = 72
MOST_NOTES = 6
_NAMES_WIDTH = 24


def level_title(table: ResultColumns, source: str) -> str:
    """The title of some rows that share a confidence and a horizon."""
    (confidence,), (horizon,), windows = map(table.distinct, ("confidence", "horizon", "window"))
    details = [f"{level_name(confidence)} VaR"]
    details += [window_name(windows[0])] if len(windows) == 1 else []
    details += [f"{horizon} periods ahead"] * (horizon > 1)
    return f"{source}: {', '.join(details)}"


def key_columns(table: ResultColumns) -> list[TextColumn]:
    columns = [TextColumn("series", once(table.cells("series")), False)] if "series" in table.kinds else []
    columns.append(TextColumn("method", formatted(table.cells("method")), False))
    if len(table.distinct("window")) > 1:
        columns.append(TextColumn("window", formatted(table.cells("window"))))
    return columns


def note_lines(table: ResultColumns, most: int = MOST_NOTES) -> list[str]:
    """Each distinct note once, with the methods that it concerns. Warnings are on stderr already."""
    remarks: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    ran = table.where("status", "ok")
    for series, method, note in zip(*map(ran.cells, ("series", "method", "note")), strict=True):
        for notice in notices_in(note):
            if notice.level == "note" and notice.kind != "untested_es":  # the screen has no ES tests
                remarks[str(notice)][series][method] = None
    lines, count = [], len(ran.distinct("series"))
    for remark, found in list(remarks.items())[:most]:
        methods = ", ".join(dict.fromkeys(method for methods in found.values() for method in methods))
        where = "" if len(found) == count else f" on {next(iter(found))}"
        where += f" and {len(found) - 1} more" if where and len(found) > 1 else ""
        lines += paragraph(f"Note ({methods}{where}): {remark}.", "  ")
    if len(remarks) > most:
        left = len(remarks) - most
        lines.append(f"--format csv has {left:,} more note{'s' * (left > 1)}.")
    return [*lines, ""] if lines else []


def _exact_p(table: ResultColumns) -> list[Any]:
    pairs = zip(table.cells("cc_exact_p"), table.cells("overlap_p"), strict=True)
    return [overlap if exact is None else exact for exact, overlap in pairs]


def _rate_pattern(table: ResultColumns) -> str:
    return ".2%" if table.column("confidence").max() < 0.9995 else ".3%"


def _who(rows: ResultColumns, table: ResultColumns) -> str:
    """The shortest name for some of a table's rows."""
    for name in ("method", "series"):
        if len(table.where(name, *rows.distinct(name))) == len(rows):
            return listing(rows.distinct(name), 3)
    details = [listing(rows.distinct("method"), 3)]
    if len(table.distinct("window")) > 1:
        details += map(window_name, rows.distinct("window"))
    details += [
        f"horizon {horizon}" for horizon in rows.distinct("horizon") if len(table.distinct("horizon")) > 1
    ]
    return f"{listing(rows.distinct('series'), 3)} ({phrase(*details)})"


def zone_dates(table: ResultColumns) -> str:
    """The dates that the zones of a table cover. Those of most rows come first, and need no names."""
    table = table[table.filled("zone")]
    spans = sorted(table.groups("start", "end").items(), key=lambda item: -len(item[1]))
    texts = [
        f"for {_who(rows, table)}, " * bool(place) + f"{'rows ' * start.isdigit()}{start} to {end}"
        for place, ((start, end), rows) in enumerate(spans)
    ]
    return f"Zones cover {'; '.join(texts)}." if texts else ""


def backtest_rows(title: str, table: ResultColumns) -> list[str]:
    verdicts = [
        "skipped"
        if verdict is None
        else f"{verdict}: {reason.replace(' breaches', '')}"
        if verdict == "reject"
        else verdict
        for verdict, reason in zip(table.cells("verdict"), table.cells("reason"), strict=True)
    ]
    ranked = len(table.distinct("rank")) > 1
    return grid(
        title,
        [
            *key_columns(table),
            TextColumn("rank", formatted(table.cells("rank")) if ranked else [], minor=1),
            TextColumn("periods", formatted(table.cells("observations"), ","), minor=6),
            TextColumn("breaches", formatted(table.cells("breaches"), ",")),
            TextColumn("expected", formatted(table.cells("expected"), ",.1f"), minor=5),
            TextColumn("rate", formatted(table.cells("hit_ratio"), _rate_pattern(table))),
            TextColumn("p", p_values(_exact_p(table)), minor=2),
            TextColumn("zone", formatted(table.cells("zone")), False, minor=3, coloured=True),
            TextColumn("verdict", verdicts, False, coloured=True),
            TextColumn("ES", formatted(table.cells("es_verdict")), False, coloured=True),
        ],
    )


def _passes(verdicts: list[str | None]) -> str:
    """How many series pass, out of those with a verdict: one that is too short to test has not failed."""
    passed = verdicts.count("pass")
    if judged := passed + verdicts.count("reject"):
        return f"{passed:,} of {judged:,}"
    return "no verdict" if any(verdicts) else ""


def _rejected_on(rows: ResultColumns) -> str:
    names = rows.where("verdict", "reject").cells("series")
    if len(names) == len(rows) > 1:
        return "all"
    for count in range(min(len(names), 4), 0, -1):
        text = listing(names, count)
        if len(text) <= _NAMES_WIDTH:
            return text
    return f"{len(names):,} series" if names else ""


def method_rows(title: str, table: ResultColumns, methods: ResultColumns) -> list[str]:
    """One level's methods over all series, the most accurate first."""
    for name in ("confidence", "horizon"):
        methods = methods.where(name, table.column(name)[0])
    methods = methods[methods.column("relative_loss").argsort(kind="stable")]
    rivals = table.groups("method", "window")
    own = [rivals.get((row["method"], row["window"]), table[:0]) for row in methods]
    gaps = methods.column("relative_loss") - 1
    return grid(
        f"{title}, {len(table.distinct('series')):,} series",
        [
            *key_columns(methods),
            TextColumn("breach rate", formatted(methods.cells("hit_ratio"), _rate_pattern(table))),
            TextColumn("VaR passes", [_passes(rows.cells("verdict")) or "skipped" for rows in own]),
            TextColumn("ES passes", [_passes(rows.cells("es_verdict")) for rows in own]),
            TextColumn(
                "score", formatted(gaps, "+.1%") if methods.filled("relative_loss").sum() > 1 else [], minor=1
            ),
            TextColumn("VaR rejected on", list(map(_rejected_on, own)), False, minor=3),
        ],
    )


def _attribution_gap(row: Row) -> str:
    """Why a desk has no zone, in fewer words than its `note`."""
    if row["zone"] or not row["observations"]:
        return "" if row["zone"] else "no day has both P&Ls"
    return (
        "a P&L is constant"
        if row["spearman"] is None
        else f"a zone needs {YEAR} days, not {row['observations']}"
    )


def pit_rows(summary: ResultColumns) -> list[str]:
    if not (tested := summary[summary.filled("multinomial_p")]):
        return []
    tests = {"spectral": "spectral_p", "multinomial": "multinomial_p", "Berkowitz": "berkowitz_whole_p"}
    columns = [
        *key_columns(tested),
        TextColumn("level", list(map(level_name, tested.cells("confidence")))),
        *(TextColumn(header, p_values(tested.cells(name))) for header, name in tests.items()),
    ]
    return grid("Tests on probabilities (a small p-value rejects)", columns)


def desk_rows(run: FinishedRun) -> list[str]:
    basel, lines = run.tables["basel"], []
    if len(basel):
        columns = [
            *key_columns(basel),
            TextColumn("level", list(map(level_name, basel.cells("confidence")))),
            TextColumn("exceptions", formatted(basel.cells("exceptions"))),
            TextColumn("missing", formatted(basel.cells("missing_days")), minor=2),
            TextColumn("zone", formatted(basel.cells("zone")), False, coloured=True),
            TextColumn("multiplier", formatted(basel.cells("frtb_multiplier"), ".2f"), minor=1),
            TextColumn("desk rule", formatted(basel.cells("desk_rule")), False, coloured=True),
        ]
        lines += [*grid("Last 250 days", columns)[:-1], *paragraph(zone_dates(basel)), ""]
    if (table := run.tables.get("attribution")) is not None:
        columns = [
            TextColumn("series", formatted(table.cells("series")), False),
            TextColumn("Spearman", formatted(table.cells("spearman"), ".3f")),
            TextColumn("KS", formatted(table.cells("ks"), ".3f")),
            TextColumn("zone", formatted(table.cells("zone")), False, coloured=True),
            TextColumn("note", [_attribution_gap(row) for row in table], False),
        ]
        lines += grid("P&L attribution", columns)
    return lines
