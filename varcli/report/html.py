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
from urllib.parse import urlencode

import jinja2
import yaml

from varcli.report.charts.plan import Chart
from varcli.report.highlights import Exhibits
from varcli.report.results import FinishedRun
from varcli.report.templates import desks, plots, tables
from varcli.report.templates.contents import page_tables
from varcli.report.templates.sections import SECTIONS
from varcli.validation.conclusions.recommendation import Recommendation
from varcli.validation.rows.result_columns import ResultColumns
from varcli.validation.track import Checks
from varcli.words import counted, level_name

# Bounds that keep the page quick to open, to print and to send by mail.
MOST_BYTES = 24_000_000
MOST_PLOT_BYTES = 10_000_000
MOST_PICTURE_BYTES = 1_000_000
MOST_NOTES = 200
MOST_FAILURES = 8

# In this order they are one script.
SCRIPTS = (
    *("packed", "run", "tables", "figure", "plots", "findings", "grid"),
    *("stress", "today", "overview", "backtest", "main"),
)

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
    environment.filters["backtest_link"] = _backtest_link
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


def _notices(manifest: Mapping[str, Any], *levels: str) -> list[str]:
    """Less those of skipped backtests, which have their own list."""
    records = manifest.get("notices", ())
    return [one["text"] for one in records if one["level"] in levels and one["kind"] != "skipped"]


def _tallies(backtests: ResultColumns) -> Iterator[tuple[str, int]]:
    verdicts = Counter(backtests.cells("verdict"))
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


def _facts(finished: FinishedRun, backtests: ResultColumns, twins: Mapping[str, str]) -> list[str]:
    """What the run was of: its files, series or desks, methods and period."""
    paths = [re.split(r"[/\\]", source["path"])[-1] for source in finished.manifest.get("inputs") or ()]
    others = f" and {counted(len(paths) - 1, 'other file')}" * (len(paths) > 1)
    count, settings = len(backtests.distinct("series")) - len(twins), finished.manifest.get("config") or {}
    desks = twins or (settings.get("evaluate") or {}).get("by")
    funds = set(backtests.distinct("series")) <= set(settings.get("portfolios") or ())
    subjects = counted(count, "desk" if desks else "portfolio") if desks or funds else f"{count:,} series"
    challengers = {method for method, _ in finished.challengers}
    methods = counted(
        len(set(backtests.distinct("method")) - challengers), "VaR column" if desks else "method"
    )
    return [
        "".join(paths[:1]) + others,
        subjects + ", on actual and hypothetical P&L" * bool(twins),
        methods + f" and {counted(len(challengers), 'challenger')}" * bool(challengers),
        _period(backtests),
    ]


def _statement(choice: Recommendation) -> dict[str, Any]:
    """A choice's text, with the opening clause apart, which the page sets in bold."""
    lead = choice.sentences[0][: choice.sentences[0].find(": ") + 1] or choice.sentences[0]
    return {
        "confidence": choice.confidence,
        "horizon": choice.horizon,
        "lead": lead,
        "rest": choice.text[len(lead) :],
    }


def _backtest_link(key: Sequence[Any]) -> str:
    series, method, window, confidence, horizon = key
    fields = {"series": series, "method": method, "window": window, "level": level_name(confidence)[:-1]}
    return "#backtest?" + urlencode(
        {name: value for name, value in (fields | {"horizon": horizon}).items() if value is not None}
    )


def render_report(
    finished: FinishedRun, overviews: Sequence[tuple[Chart, bytes]] = (), exhibits: Exhibits | None = None
) -> str:
    """The whole page. It asks nothing of the network, and the same input gives the same text."""
    manifest, exhibits = finished.manifest, exhibits or Exhibits()
    config, command = manifest.get("config") or {}, manifest.get("command", "backtest")
    shown = page_tables(finished)
    backtests = shown["summary"]
    sections = [
        (section, tables.build(section, shown[section.name]))
        for section in SECTIONS
        if shown.get(section.name)
    ]
    pictures = _pictures(overviews)
    highlights = plots.pack_highlights(
        exhibits.highlights, backtests[: tables.MOST_ROWS].row_keys(), exhibits.urgent
    )
    library = chart_library() if exhibits.series else ""
    used = len(library) + len(highlights) + sum(table.size for _, table in sections)
    room = min(MOST_PLOT_BYTES, MOST_BYTES - used - sum(len(picture.data) for picture in pictures))
    drawn = plots.pack(exhibits, finished.common_dates, room if library else 0)
    scripts = ["".join(_asset(f"scripts/{name}.js") for name in SCRIPTS), *[library] * bool(drawn.tracks)]
    twins = desks.hypothetical_series(finished.tables["basel"])
    run = {
        "command": command,
        "shared": finished.common_dates,
        "level": config.get("test_level", Checks.level),
        "grades": tables.GRADES,
        "tables": [section.name for section in SECTIONS],
        "picks": [
            [*plots.rival(one), "recommended" * one.recommended] for one in finished.choices if one.method
        ],
        "challengers": sorted([method, str(window)] for method, window in finished.challengers),
        "hypothetical": list(twins.items()),
        "portfolios": list(exhibits.portfolios) if "today" in shown else [],
        "uncharted": "none" if not exhibits.series else "room" if library else "library",
    }
    parts = template().generate(
        title="Portfolio risk" if run["portfolios"] else TITLES.get(command, TITLES["backtest"]),
        manifest=manifest,
        facts=list(filter(None, _facts(finished, backtests, twins))),
        failures=desks.regulatory_failures(finished) if command == "evaluate" else [],
        most_failures=MOST_FAILURES,
        choices=list(map(_statement, finished.choices)),
        caveats=finished.recommendation[len(finished.choices) :],
        tallies=list(_tallies(backtests)),
        run=run,
        drawn=drawn,
        highlights=highlights,
        sections=sections,
        pictures=pictures,
        picture_count=sum(name.startswith("charts/") for name in manifest.get("files", ())),
        warnings=_notices(manifest, "warning"),
        remarks=_notices(manifest, "note", "fact"),
        skipped=_skipped(finished.tables["summary"]),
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
