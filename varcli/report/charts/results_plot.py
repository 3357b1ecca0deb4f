"""The figure of `Results.plot`. Unlike the chart files, it has ordinary Axes and follows the user's style."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from varcli.errors import InputError, suggest
from varcli.report.charts.drawing.style import ES_DASHES, OUTCOME, level_pens
from varcli.words import counted, horizon_name, level_name, phrase, window_name


class NotebookFigure(Figure):
    """A notebook shows a plain Figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def _matching(rows: pd.DataFrame, wanted: Mapping[str, Any]) -> pd.DataFrame:
    for name, value in wanted.items():
        if value is not None:
            texts = rows[name].astype(str)
            if not (found := texts == str(value)).any():
                raise InputError(
                    f'plot: no forecasts have the {name} "{value}".', suggest(str(value), texts.unique())
                )
            rows = rows[found]
    return rows


def _one_method(forecasts: pd.DataFrame, methods: pd.DataFrame, wanted: Mapping[str, Any]) -> pd.DataFrame:
    """The matching forecasts of the first series, by the method recommended at their highest level."""
    rows = _matching(forecasts, wanted)
    rows = _matching(rows, {name: rows[name].iloc[0] for name in ("series", "horizon")})
    advised = _matching(methods, {"horizon": rows["horizon"].iloc[0], "confidence": rows["confidence"].max()})
    ran = rows[["method", "window"]].drop_duplicates().astype(str).to_numpy().tolist()
    preferred = advised.sort_values(["recommended", "relative_loss"], ascending=[False, True])[
        ["method", "window"]
    ]
    method, window = next((pair for pair in preferred.astype(str).to_numpy().tolist() if pair in ran), ran[0])
    return _matching(rows, {"method": method, "window": window if rows["window"].notna().all() else None})


def draw(forecasts: pd.DataFrame, methods: pd.DataFrame, wanted: Mapping[str, Any]) -> Figure:
    """`wanted` has a value, or None, for each column of the key."""
    rows = _one_method(forecasts, methods, wanted)
    figure = NotebookFigure(figsize=(10, 4.5), layout="constrained")
    axes = figure.add_subplot()
    outcomes = rows.drop_duplicates("date").sort_values("date")
    axes.plot(outcomes["date"], outcomes["return"], color=OUTCOME, linewidth=0.7, label="Outcome")
    levels = rows.groupby("confidence")
    for (_, record), pen in zip(levels, level_pens(len(levels)), strict=True):
        level, hits = level_name(record["confidence"].iloc[0]), record[record["breach"] == 1]
        axes.plot(record["date"], -record["var"], color=pen.colour, linewidth=1, label=f"VaR {level}")
        if record["es"].notna().any():
            dashed: dict[str, Any] = {"linewidth": 0.7, "linestyle": ES_DASHES, "label": f"ES {level}"}
            axes.plot(record["date"], -record["es"], color=pen.colour, **dashed)
        tally = counted(len(hits), "breach", "breaches")
        axes.plot(hits["date"], hits["return"], pen.marker, color=pen.colour, markersize=3, label=tally)
    first = rows.iloc[0]
    window = "" if pd.isna(first["window"]) else window_name(first["window"])
    title = phrase(f"{first['series']}: {first['method']}", window, horizon_name(first["horizon"]))
    axes.set_title(title, loc="left", parse_math=False)
    axes.set_ylabel("Return or P&L; VaR and ES are drawn below zero")
    axes.margins(x=0.01)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure
