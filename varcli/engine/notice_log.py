"""Puts a run's notices into words: for stderr as they arise, and for run.json and the report."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from varcli.notices import MOST_LISTED, Notice, merged, notices_in
from varcli.validation.rows.result_columns import ResultColumns
from varcli.words import counted, listing

log = logging.getLogger(__name__)

# Of one kind. A batch of 500 series can have thousands, which the rows' notes still hold.
_MOST_PRINTED = 5
_MOST_RECORDED = 100


def _by_kind(notices: Iterable[Notice]) -> list[list[Notice]]:
    kinds = defaultdict(list)
    for notice in notices:
        kinds[notice.kind, notice.level].append(notice)
    return list(kinds.values())


def _sentences(alike: Sequence[Notice], most: int) -> list[str]:
    sentences = [notice.sentence for notice in merged(alike)]
    if len(sentences) > most:
        sentences[most:] = [f"And {len(sentences) - most:,} more like these."]
    return sentences


def announce(notices: Iterable[Notice]) -> None:
    """Logs the warnings as warnings, and the rest as information."""
    for alike in _by_kind(notices):
        for sentence in _sentences(alike, _MOST_PRINTED):
            log.log(logging.WARNING if alike[0].level == "warning" else logging.INFO, "%s", sentence)


def _record(notice: Notice) -> dict[str, Any]:
    return {
        "kind": notice.kind,
        "level": notice.level,
        "series": list(notice.series),
        "counts": notice.counts,
        "text": notice.sentence,
    }


def with_notices(manifest: Mapping[str, Any], notices: Iterable[Notice]) -> dict[str, Any]:
    """The manifest with more `notices`, as records, and with the warnings among them as sentences."""
    warnings, records = list(manifest.get("warnings", ())), list(manifest.get("notices", ()))
    for alike in _by_kind(dict.fromkeys(notices)):
        records += map(_record, alike)
        if alike[0].level == "warning":
            warnings += _sentences(alike, _MOST_RECORDED)
    return {**manifest, "warnings": warnings, "notices": records}


def report_rows(manifest: Mapping[str, Any], *tables: ResultColumns) -> dict[str, Any]:
    """Announces the warnings in the tables' notes, and returns the manifest with them.

    Those of a kind that the manifest has already came from the input, and were announced as it was read.
    """
    known = {record["kind"] for record in manifest.get("notices", ()) if record["level"] == "warning"}
    touched: dict[Notice, list[tuple[str, str]]] = defaultdict(list)
    for table in (table for table in tables if "note" in table.kinds):
        label = next((name for name in ("method", "scenario") if name in table.kinds), "")
        methods = table.cells(label) if label else [""] * len(table)
        for series, method, cell in zip(table.cells("series"), methods, table.cells("note"), strict=True):
            for notice in notices_in(cell):
                if notice.level == "warning" and notice.kind not in known:
                    touched[notice].append((series, method))
    found = [_placed(notice, rows) for notice, rows in touched.items()]
    announce(found)
    return with_notices(manifest, found)


def _placed(notice: Notice, rows: list[tuple[str, str]]) -> Notice:
    """The notice with the series and the methods of the rows that have it."""
    series, methods = ([name for name in dict.fromkeys(names) if name] for names in zip(*rows, strict=True))
    which = f" ({listing(methods, MOST_LISTED)})" if methods else ""
    return replace(notice, series=tuple(series), where=listing(series, MOST_LISTED) + which)


def warning_failure(conditions: Collection[str], warnings: int) -> list[str]:
    """The sentence of `--fail-on warning`, if that condition is among `conditions` and holds."""
    failed = "warning" in conditions and warnings
    return [f"--fail-on warning: the run has {counted(warnings, 'warning')}."] if failed else []
