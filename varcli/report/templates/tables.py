"""Tables for the page: the first rows as HTML, and all rows packed for the script that sorts and filters.

Numbers travel as bytes, which is exact, keeps infinities, and is far quicker than printing them.
"""

from __future__ import annotations

import base64
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Floats
from varcli.report.cells import WORDS, cell_style, cell_text
from varcli.report.csv_format import coded
from varcli.report.templates.sections import Section
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns

# A table this short is shown whole; a longer one a page at a time.
WHOLE_ROWS = 100
PAGE_ROWS = 50
# Bounds on what one table adds to the file, which keep the page quick to open.
MOST_ROWS = 100_000
MOST_CELLS = 400_000

# What a backtest's view reads. Under a tight bound these outlast the other columns, in this order.
VIEWED = (
    *("note", "warnings", "remarks", "false_alarms"),
    *("es_p", "start", "end", "quantile_loss", "mcs_p", "fallbacks", "binomial_exact_p", "kupiec_p"),
    *("independence_p", "dq_p", "dq_sim_p", "duration_p", "duration_sim_p", "duration_shape", "power"),
    *("es_residual_p", "es_residual_boot_p", "es_minbias_relative_p", "berkowitz_sim_p", "expected"),
    *("hit_ratio_low", "hit_ratio_high", "cc_exact_p", "reason", "es_ratio", "worst_start", "desk_limit"),
    *("spectral_p", "spectral_z", "multinomial_p", "berkowitz_whole_p", "overlap_p"),
)
GRADES = {
    "pass": "good",
    "green": "good",
    "yellow": "warn",
    "amber": "warn",
    "reject": "bad",
    "red": "bad",
    "fail": "bad",
    "skipped": "warn",
    "within": "good",
    "over": "bad",
}
HEADINGS = {
    "confidence": "Level",
    "observations": "Forecasts",
    "series_count": "Series",
    "cc_exact_p": "Exact p",
    "es_p": "ES p",
    "es_verdict": "ES verdict",
    "es_ratio": "Loss / ES",
    "share_passing_es": "Share passing on ES",
    "dm_p": "p against the leader",
    "in_mcs": "Indistinguishable from the leader",
    "share_in_mcs": "Share indistinguishable from the leader",
    "last250_zone": "Zone, last 250",
    "var": "VaR",
    "es": "ES",
    "pnl": "P&L",
    "pnl_amount": "P&L in money",
    "var_amount": "VaR in money",
    "es_amount": "ES in money",
    "today_var": "Historical VaR today",
    "previous_var": "Previous VaR",
    "var_share": "VaR / NAV",
    "relative_var": "VaR / benchmark's",
    "var_before": "VaR before",
    "var_after": "VaR after",
    "component_var": "Component VaR",
    "stated_value": "Value in the file",
    "relative_loss": "Quantile loss / the best",
    "on_own_dates": "If different on its own dates",
    "on_shared_dates": "If different on the shared dates",
    "largest_rise_1": "Largest rise in 1 period",
    "largest_rise_5": "In 5",
    "largest_rise_30": "In 30",
    "mean_var": "Mean VaR",
    "mean_es": "Mean ES",
    "worst_exceptions": "Worst stretch",
    "worst_end": "Ended",
    "addon_1996": "1996 add-on",
    "frtb_multiplier": "FRTB multiplier",
    "ks": "Kolmogorov-Smirnov",
}


class PageColumn(NamedTuple):
    name: str
    heading: str
    style: str  # how `cell_text`, and its twin in the script, write a value
    first: bool  # shown before the reader asks for all columns


@dataclass(frozen=True)
class PageTable:
    name: str
    columns: list[PageColumn]
    rows: list[list[tuple[str, str]]]  # the first page in the first columns, each cell with its style
    total: int
    layout: dict[str, Any]
    data: str  # a word of base64 for each column of the layout; apart from it, as escaping them is slow
    dropped_columns: int

    @property
    def size(self) -> int:
        """About the bytes that it adds to the page."""
        words = (word for column in self.layout["columns"] for word in column.get("words", ()))
        return len(self.data) + sum(len(word) + 3 for word in words)


def _fits(values: Floats, kind: str) -> bool:
    return np.array_equal(values.astype(kind), values, equal_nan=kind == "<f4")


def _pack(table: ResultColumns, name: str, style: str) -> tuple[dict[str, Any], str]:
    """How to read a column, and its bytes in base64: the narrowest type that loses nothing."""
    described: dict[str, Any] = {}
    values: NDArray[Any]
    if style in WORDS:
        codes, (_, *words) = coded(table.cells(name))
        described["words"] = ["", *map(str, words)]
        values = codes.astype(np.min_scalar_type(len(words)).newbyteorder("<"))
    else:
        values = table.column(name).astype("<f8", copy=False)
        with np.errstate(over="ignore", invalid="ignore"):
            for kind in ("<u1", "<u2", "<f4"):
                if _fits(values[:16], kind) and _fits(values, kind):  # the first few rule most out
                    values = values.astype(kind)
                    break
    return described | {"type": values.dtype.name}, base64.b64encode(values.tobytes()).decode()


def _heading(name: str, first: bool) -> str:
    """Columns that only a specialist asks for keep the name that the CSV files and the docs use."""
    return HEADINGS.get(name, name.replace("_", " ").capitalize()) if first else name


def _informative(name: str, table: ResultColumns) -> bool:
    if name == "horizon":
        return bool((table.column(name) > 1).any())
    return isinstance(table.column(name)[0], str | int) or bool(table.filled(name).any())


def build(section: Section, table: ResultColumns) -> PageTable:
    """Keys and deciding columns come first, less those that say nothing in this run."""
    length = min(len(table), section.most_rows or MOST_ROWS)
    data, kinds = table[:length], table.kinds
    first = [
        column
        for column in (*KEY_COLUMNS, *section.deciding)
        if column in kinds and _informative(column, data)
    ]
    others = [column for column in kinds if column not in first]
    room = max(1, MOST_CELLS // length - len(first))
    viewed = [column for name in VIEWED for column in (name, f"own_{name}") if column in others]
    kept = {*list(dict.fromkeys([*viewed, *others]))[:room], *section.needed}
    columns = [
        PageColumn(
            column, _heading(column, column in first), cell_style(column, kinds[column]), column in first
        )
        for column in (*first, *(column for column in others if column in kept))
    ]
    page = length if length <= WHOLE_ROWS else PAGE_ROWS
    top = data[:page]
    cells = [
        [(cell_text(value, style), style) for value in top.cells(column)]
        for column, _, style, _ in columns[: len(first)]
    ]
    packed = [_pack(data, column.name, column.style) for column in columns]
    abridged = any(column not in kept for column in viewed)
    described = [column._asdict() | how for column, (how, _) in zip(columns, packed, strict=True)]
    return PageTable(
        name=section.name,
        columns=columns[: len(first)],
        rows=[list(row) for row in zip(*cells, strict=True)],
        total=len(table),
        layout={
            "length": length,
            "total": len(table),
            "page": page,
            "abridged": abridged,
            "columns": described,
        },
        data=" ".join(text for _, text in packed),
        dropped_columns=len(others) - len(kept),
    )
