"""A run's tables and notes as lines of text: a row per backtest, per method or per desk."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from varcli.cli.screen.grid import TextColumn, formatted, grid, once, p_values, paragraph
from varcli.report.results import Results
from varcli.startup import pd
from varcli.words import level_name, listing, window_name

MOST_ROWS = 72
MOST_NOTES = 6
_NAMES_WIDTH = 24
# Parts of a note that the table already shows, or that concern columns it does not show.
_SHOWN = (
    "too many",
    "too few",
    "breaches are",
    "sample too short",
    "ES tests",
    "ES looks",
    "the ES verdict",
    "false alarms",
)


def level_titles(table: pd.DataFrame, source: str) -> Iterator[tuple[str, pd.DataFrame]]:
    for _, part in table.groupby(["horizon", "confidence"], sort=False):
        horizon, windows = part["horizon"].iloc[0], part["window"].dropna().unique()
        details = [f"{level_name(part['confidence'].iloc[0])} VaR"]
        details += [window_name(windows[0])] if len(windows) == 1 else []
        details += [f"{horizon} periods ahead"] * int(horizon > 1)
        yield f"{source}: {', '.join(details)}", part


def key_columns(table: pd.DataFrame) -> list[TextColumn]:
    columns = [TextColumn("series", once(table["series"]), False)] if "series" in table else []
    columns.append(TextColumn("method", formatted(table["method"]), False))
    if table["window"].nunique() > 1:
        columns.append(TextColumn("window", formatted(table["window"])))
    return columns


def note_lines(table: pd.DataFrame, most: int = MOST_NOTES) -> list[str]:
    """Each distinct remark once, with the methods that it concerns."""
    remarks: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    ran = table[table["status"] == "ok"]
    for series, method, note in zip(ran["series"], ran["method"], ran["note"], strict=True):
        for remark in (note or "").split("; "):
            if remark and not remark.startswith(_SHOWN) and " empty: " not in remark:
                remarks[remark][series][method] = None
    lines = []
    for remark, found in list(remarks.items())[:most]:
        methods = ", ".join(dict.fromkeys(method for methods in found.values() for method in methods))
        where = "" if len(found) == ran["series"].nunique() else f" on {next(iter(found))}"
        where += f" and {len(found) - 1} more" if where and len(found) > 1 else ""
        lines += paragraph(f"Note ({methods}{where}): {remark}.", "  ")
    if len(remarks) > most:
        left = len(remarks) - most
        lines.append(f"--format csv has {left:,} more note{'s' * (left > 1)}.")
    return [*lines, ""] if lines else []


def _rate_pattern(table: pd.DataFrame) -> str:
    return ".2%" if table["confidence"].max() < 0.9995 else ".3%"


def backtest_rows(title: str, table: pd.DataFrame) -> list[str]:
    verdicts = [
        "skipped"
        if pd.isna(verdict)
        else f"{verdict}: {reason.replace(' breaches', '')}"
        if verdict == "reject"
        else verdict
        for verdict, reason in zip(table["verdict"], table["reason"], strict=True)
    ]
    ranked = table["rank"].nunique() > 1
    return grid(
        title,
        [
            *key_columns(table),
            TextColumn("rank", formatted(table["rank"]) if ranked else [], minor=1),
            TextColumn("periods", formatted(table["observations"], ","), minor=6),
            TextColumn("breaches", formatted(table["breaches"], ",")),
            TextColumn("expected", formatted(table["expected"], ",.1f"), minor=5),
            TextColumn("rate", formatted(table["hit_ratio"], _rate_pattern(table))),
            TextColumn("p", p_values(table["cc_exact_p"]), minor=2),
            TextColumn("zone", formatted(table["zone"]), False, minor=3, coloured=True),
            TextColumn("verdict", verdicts, False, coloured=True),
            TextColumn("ES", formatted(table["es_verdict"]), False, coloured=True),
        ],
    )


def _passes(verdicts: pd.Series[str]) -> str:
    """Out of the series with a verdict: one that is too short to test has not failed."""
    passed = (verdicts == "pass").sum()
    if judged := passed + (verdicts == "reject").sum():
        return f"{passed:,} of {judged:,}"
    return "no verdict" if verdicts.count() else ""


def _rejected_on(rows: pd.DataFrame) -> str:
    names = rows["series"][rows["verdict"] == "reject"].tolist()
    if len(names) == len(rows) > 1:
        return "all"
    for count in range(min(len(names), 4), 0, -1):
        text = listing(names, count)
        if len(text) <= _NAMES_WIDTH:
            return text
    return f"{len(names):,} series" if names else ""


def method_rows(title: str, table: pd.DataFrame, methods: pd.DataFrame) -> list[str]:
    """One level's methods over all series, the most accurate first."""
    level = ["confidence", "horizon"]
    methods = methods.merge(table[level].head(1), on=level).sort_values("relative_loss", kind="stable")
    windows = pd.Series(formatted(table["window"]), table.index)
    own = [
        table[(table["method"] == method) & (windows == window)]
        for method, window in zip(methods["method"], formatted(methods["window"]), strict=True)
    ]
    gaps = methods["relative_loss"] - 1
    return grid(
        f"{title}, {table['series'].nunique():,} series",
        [
            *key_columns(methods),
            TextColumn("breach rate", formatted(methods["hit_ratio"], _rate_pattern(table))),
            TextColumn("VaR passes", [_passes(rows["verdict"]) or "skipped" for rows in own]),
            TextColumn("ES passes", [_passes(rows["es_verdict"]) for rows in own]),
            TextColumn("loss", formatted(gaps, "+.1%") if gaps.count() > 1 else [], minor=1),
            TextColumn("VaR rejected on", list(map(_rejected_on, own)), False, minor=3),
        ],
    )


def desk_rows(results: Results) -> list[str]:
    basel, lines = results.basel, []
    if len(basel):
        columns = [
            *key_columns(basel),
            TextColumn("level", list(map(level_name, basel["confidence"]))),
            TextColumn("exceptions", formatted(basel["exceptions"])),
            TextColumn("missing", formatted(basel["missing_days"]), minor=2),
            TextColumn("zone", formatted(basel["zone"]), False, coloured=True),
            TextColumn("multiplier", formatted(basel["frtb_multiplier"], ".2f"), minor=1),
            TextColumn("desk rule", formatted(basel["desk_rule"]), False, coloured=True),
        ]
        lines += grid("Last 250 days", columns)
    if (table := results.attribution) is not None:
        notes = [
            note.split(" empty: ")[-1].replace("its thresholds need", "a zone needs")
            for note in formatted(table["note"])
        ]
        columns = [
            TextColumn("series", formatted(table["series"]), False),
            TextColumn("Spearman", formatted(table["spearman"], ".3f")),
            TextColumn("KS", formatted(table["ks"], ".3f")),
            TextColumn("zone", formatted(table["zone"]), False, coloured=True),
            TextColumn("note", notes, False),
        ]
        lines += grid("P&L attribution", columns)
    return lines
