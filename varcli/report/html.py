"""report.html: one file with the conclusion, each backtest, the tables and the way to repeat the run."""

from __future__ import annotations

import base64
import functools
import hashlib
import importlib.util
import json
import re
import struct
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import yaml

from varcli.report.charts.plan import Chart
from varcli.report.results import FinishedRun
from varcli.report.templates import plots, tables
from varcli.report.templates.sections import SECTIONS, Section
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.statistics.false_alarms import oversized
from varcli.validation.track import Checks, Track, tail_probability

# Bounds that keep the page quick to open, to print and to send by mail.
MOST_BYTES = 24_000_000
MOST_PLOT_BYTES = 10_000_000
MOST_PICTURE_BYTES = 1_000_000
MOST_NOTES = 200
# A conclusion longer than this goes beside the grid, so that it does not push it off the first screen.
_LONG_CONCLUSION = 1300

# In this order they are one script.
SCRIPTS = ("packed", "run", "sheets", "figure", "plots", "findings", "grid", "overview", "backtest", "main")

TITLES = {
    "backtest": "VaR backtest",
    "compare": "VaR method comparison",
    "evaluate": "VaR forecast evaluation",
}


class Picture(NamedTuple):
    title: str
    width: int
    height: int
    data: str


def _asset(name: str) -> str:
    return resources.files("varcli.report.templates").joinpath(name).read_text(encoding="utf-8")


@functools.cache
def template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    environment.filters["thousands"] = "{:,}".format
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("report.html.j2"))


def _script_hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def chart_library() -> str:
    """plotly.js as the plotly package ships it, found without the cost of importing that. Empty if absent."""
    spec = importlib.util.find_spec("plotly")
    for folder in (spec and spec.submodule_search_locations) or ():
        if (path := Path(folder, "package_data", "plotly.min.js")).is_file():
            return path.read_text(encoding="utf-8")
    return ""


def _pictures(charts: Sequence[tuple[Chart, bytes]]) -> list[Picture]:
    pictures, size = [], 0
    for chart, png in charts:
        if (size := size + len(png)) > MOST_PICTURE_BYTES:
            break
        width, height = struct.unpack(">II", png[16:24])
        pictures.append(Picture(chart.title, width, height, base64.b64encode(png).decode()))
    return pictures


def _skipped(summary: ResultColumns) -> list[dict[str, Any]]:
    """Skipped backtests by series and reason."""
    rows = summary.where("status", "skipped")
    methods: dict[tuple[str, str], dict[str, None]] = {}
    for series, note, method in zip(*map(rows.cells, ("series", "note", "method")), strict=True):
        methods.setdefault((series, note or ""), {})[method] = None
    return [
        {"series": series, "methods": ", ".join(names), "reason": note}
        for (series, note), names in methods.items()
    ]


def _warnings(manifest: Mapping[str, Any], skipped: list[dict[str, Any]]) -> list[str]:
    """Less those that only repeat the list of skipped backtests."""
    reasons = tuple({f": {row['reason']}" for row in skipped})
    warnings = manifest.get("warnings", ())
    return [text for text in warnings if not (text.startswith("Skipped ") and text.endswith(reasons))]


def _tallies(judged: ResultColumns, summary: ResultColumns) -> Iterator[tuple[str, int]]:
    verdicts = Counter(judged.cells("verdict")) + Counter(summary.cells("status"))
    for verdict in ("pass", "reject", "inconclusive", "skipped"):
        if verdict in ("pass", "reject") or verdict in verdicts:
            yield verdict, verdicts[verdict]


def _period(summary: ResultColumns) -> str:
    starts, ends = summary.distinct("start"), summary.distinct("end")
    if not starts or not ends:
        return ""
    if all(date.isdigit() for date in starts + ends):
        return f"rows {min(map(int, starts)):,} to {max(map(int, ends)):,}"
    return f"{min(starts)} to {max(ends)}"


def _settings(config: Mapping[str, Any]) -> str:
    values = json.loads(json.dumps(config, default=str))
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=True, default_flow_style=None)


def _statement(sentence: str) -> tuple[str, str]:
    """Its opening clause, which the page sets in bold, and the rest."""
    lead = re.match(r"At \d.*?[.:](?= |$)", sentence)
    return (lead[0], sentence[lead.end() :]) if lead else ("", sentence)


def _sheets(sheets: Mapping[str, ResultColumns]) -> Iterator[tuple[Section, tables.PageTable]]:
    contests = list(zip(*map(sheets["ranking"].cells, ("series", "confidence", "horizon")), strict=True))
    alone = len(set(contests)) == len(contests)
    for section in SECTIONS:
        if (sheet := sheets.get(section.name)) and not (alone and section.name == "ranking"):
            if section.name == "summary":
                skipped = sheet.column("status") == "skipped"
                sheet = sheet.assigned("verdict", str, np.where(skipped, "skipped", sheet.column("verdict")))
            yield section, tables.build(section.name, sheet, section.deciding, section.most_rows)


def _false_alarms(rows: ResultColumns, level: float) -> list[tuple[int, float, tuple[str, ...]]]:
    """For each sample size and confidence, the p-values that reject correct models too often."""
    sizes = set(zip(rows.cells("observations"), rows.cells("confidence"), strict=True))
    counts = "binomial_exact_p" not in rows.kinds  # which the page prefers to the other tests of the count
    return [
        (n, confidence, oversized(n, tail_probability(confidence), level, counts))
        for n, confidence in sorted(size for size in sizes if size[0])
    ]


def render_report(
    finished: FinishedRun,
    overviews: Sequence[tuple[Chart, bytes]] = (),
    featured: Sequence[Sequence[Track]] = (),
) -> str:
    """The whole page. It asks nothing of the network, and the same input gives the same text.

    `featured` has the tracks of each series that may get charts, those that most need a look first.
    """
    manifest, summary = finished.manifest, finished.tables["summary"]
    config, command = manifest.get("config") or {}, manifest.get("command", "backtest")
    level = config.get("test_level", Checks.level)
    # The conclusion of `compare` rests on the dates that the methods share, and so does all of its page.
    shared, chosen = finished.common_dates, [choice for choice in finished.choices if choice.method]
    judged = finished.tables["ranking"] if shared else summary

    sheets, pictures = list(_sheets(finished.tables)), _pictures(overviews)
    library = chart_library() if featured else ""
    used = len(library) + sum(table.size for _, table in sheets) + sum(len(each.data) for each in pictures)
    room = min(MOST_PLOT_BYTES, MOST_BYTES - used)
    drawn = plots.pack(featured if library else (), chosen, level, shared, room)
    scripts = ["".join(_asset(f"scripts/{name}.js") for name in SCRIPTS), *[library] * bool(drawn.tracks)]
    run = {
        "command": command,
        "shared": shared,
        "level": level,
        "grades": tables.GRADES,
        "picks": [[*plots.rival(choice), "recommended" * choice.recommended] for choice in chosen],
        "falseAlarms": _false_alarms(judged, level),
        "uncharted": "library" if featured and not library else "room" if featured else "none",
    }
    skipped = _skipped(summary)
    parts = template().generate(
        title=TITLES.get(command, TITLES["backtest"]),
        manifest=manifest,
        sources=[re.split(r"[/\\]", source["path"])[-1] for source in manifest.get("inputs") or ()],
        statements=list(map(_statement, finished.recommendation)),
        long=sum(map(len, finished.recommendation)) > _LONG_CONCLUSION,
        series_count=len(summary.distinct("series")),
        method_count=len(summary.distinct("method")),
        period=_period(judged),
        tallies=list(_tallies(judged, summary)),
        run=run,
        drawn=drawn,
        sheets=sheets,
        pictures=pictures,
        picture_count=sum(name.startswith("charts/") for name in manifest.get("files", ())),
        warnings=_warnings(manifest, skipped),
        skipped=skipped,
        most_notes=MOST_NOTES,
        settings=_settings(config) if config else "",
        style=_asset("report.css"),
        scripts=scripts,
        script_hashes=" ".join(map(_script_hash, scripts)),
    )
    # A path that the file system could not decode holds surrogates, which UTF-8 cannot carry.
    return "".join(
        part if part.isascii() else part.encode("utf-8", "backslashreplace").decode() for part in parts
    )
