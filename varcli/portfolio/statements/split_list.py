"""Reads the file of `--splits`: a date, an asset and a ratio in each row."""

from __future__ import annotations

import math
import re

import numpy as np

from varcli.config.portfolio import InMemory
from varcli.config.values import to_number
from varcli.data.cells.stamps import DAY
from varcli.data.cells.vocabulary import fold, is_date_word
from varcli.data.dataset import Source
from varcli.data.decisions import DecisionLog
from varcli.data.files.containers import finish_reading
from varcli.data.names import quoted
from varcli.errors import InputError
from varcli.portfolio.market import Market, Split
from varcli.portfolio.statements.dating import times_of
from varcli.portfolio.statements.read import PLAIN, only_file, table_in_memory
from varcli.portfolio.statements.tables import headed_table

_FIX = "Give it the columns date, asset and ratio, as in 2024-06-10,NVDA,10; a reverse split is 0.1 or 1:10."


def read_splits(given: str | InMemory, market: Market, sources: list[Source]) -> dict[str, list[Split]]:
    """By the data's name of the asset. A list for a whole market may name assets that the data lacks."""
    if isinstance(given, InMemory):
        table = table_in_memory(given, "splits")
    else:
        table = headed_table(only_file(given, sources), PLAIN)
        finish_reading()
    dated = (column for column in table.columns if is_date_word(column.label) or "date" in fold(column.label))
    dates = next(dated, None)
    others = [column for column in table.columns if column is not dates]
    ratios = [one for one in others if re.search("ratio|split|factor", fold(one.label))] or others[-1:]
    assets = [column for column in others if column not in ratios]
    if dates is None or not assets:
        raise InputError(f"{table.origin} is not a list of splits.", _FIX)
    rows = np.flatnonzero(assets[0].filled() | ratios[0].filled())
    names = max(
        ([column.cell(row) for row in rows] for column in assets),
        key=lambda cells: sum(map(market.has, cells)),
    )
    if not any(map(market.has, names)):
        raise InputError(f"{table.origin} names no asset of the data.", _FIX)
    days = (times_of(table, dates, rows, PLAIN, DecisionLog()).local // DAY).astype("datetime64[D]")
    found: dict[str, list[Split]] = {}
    for row, name, day in zip(rows, names, days, strict=True):
        new, *old = (
            to_number(part.replace(",", "."))
            for part in re.split(r"\s*(?::|/|-?for-?)\s*", ratios[0].cell(row))
        )
        ratio = new / (math.prod(old) or math.nan)
        if not 1e-4 < ratio < 1e4:
            raise InputError(
                f"{table.place(row, ratios[0])}: {quoted(ratios[0].cell(row))} is no ratio.", _FIX
            )
        if ratio != 1 and Split(day, ratio) not in (own := found.setdefault(market.spelling(name), [])):
            own.append(Split(day, ratio))
    found.pop("", None)
    return found
