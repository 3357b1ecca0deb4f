"""Which charts a stress test has. Like `plan`, this loads no matplotlib."""

from __future__ import annotations

import pandas as pd

from varcli.report.charts import names
from varcli.report.charts.plan import Chart
from varcli.words import horizon_name, level_name, phrase

_SIGN = "A negative amount is a loss."


def _overview(series: str, rows: pd.DataFrame) -> Chart:
    bars: list[tuple[str, float, bool]] = []
    for row in rows.to_dict("records"):
        if pd.isna(row["var"]):
            bars.append((row["scenario"], row["pnl"], False))
            continue
        window = f"window {row['window']}" * (rows["window"][rows["var"].notna()].nunique() > 1)
        level = phrase(level_name(row["confidence"]), window, horizon_name(row["horizon"]))
        bars += [
            (f"Historical VaR today, {level}", -row["today_var"], True),
            (f"Stressed VaR, {level}", -row["var"], True),
            (f"Stressed ES, {level}", -row["es"], True),
        ]
    note = _SIGN
    if len(searched := rows[rows["var"].notna()]):
        last = searched.iloc[-1]
        note += " Grey bars are VaR and ES by historical simulation, drawn as losses."
        note += f" At {level_name(last['confidence'])},"
        note += f" the worst window runs from {last['start']} to {last['end']}."
    arguments = (f"Holdings as of {rows['as_of'].iloc[0]}", bars, rows["kind"].iloc[0], note, False)
    filename = names.filename("stress", "of", names.method_part(series))
    return Chart(filename, f"{series}: stress test", None, "stress", arguments)


def _by_part(series: str, scenario: str, rows: pd.DataFrame) -> Chart:
    bars = [(asset, pnl, False) for asset, pnl in zip(rows["asset"], rows["pnl"], strict=True)]
    title = f"{series}: {scenario}"
    arguments = ("Where the P&L comes from", bars, rows["kind"].iloc[0], _SIGN, True)
    return Chart(names.filename("scenario", "of", names.method_part(title)), title, None, "stress", arguments)


def stress_charts(totals: pd.DataFrame, parts: pd.DataFrame, most: int | None) -> list[Chart]:
    """For the first `most` series: all the scenarios together, and each one's P&L by position."""
    charts = []
    for series, rows in list(totals[totals["status"] == "ok"].groupby("series", sort=False))[:most]:
        charts.append(_overview(str(series), rows))
        own = parts[(parts["series"] == series) & parts["pnl"].notna()]
        for scenario, members in own.groupby("scenario", sort=False):
            if len(members) > 1:
                charts.append(_by_part(str(series), str(scenario), members))
    return charts
