"""How the tables of `explain` are read for the screen and for charts."""

from __future__ import annotations

from varcli.arrays import Floats, ReturnKind, Row
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.words import horizon_name, level_name, phrase, window_name


def by_key(table: ResultColumns, *more: str) -> list[ResultColumns]:
    """The rows of each explanation, whose total is the last."""
    return list(table.groups(*KEY_COLUMNS, *more).values())


def basis_of(row: Row) -> str:
    level = f"{level_name(row['confidence'])} VaR"
    return phrase(row["method"], level, window_name(row["window"]), horizon_name(row["horizon"]))


def in_money(rows: ResultColumns, name: str) -> tuple[Floats, ReturnKind]:
    """One portfolio's column as amounts if it has a worth, or else as it is; and which kind that is."""
    if f"{name}_amount" in rows.kinds and rows.filled(f"{name}_amount").any():
        return rows.column(f"{name}_amount"), "pnl"
    return rows.column(name), rows.column("kind")[0]
