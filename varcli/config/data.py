"""The `data` block: which files to read and, where it cannot be inferred, how."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from varcli.config.flags import READING, READING_SERIES, Flag
from varcli.config.values import Clock, Day
from varcli.schema import Many, Settings


class DataConfig(Settings):
    path: Many[str] = Field((), description="file, list of files or glob; `-` is standard input")
    sheet: Annotated[str | None, Flag("NAME", "Sheet, or object in an R, MATLAB or JSON file.", READING)] = (
        None
    )
    kind: Annotated[
        Literal["auto", "prices", "returns", "log_returns", "pnl", "levels"],
        Flag("KIND", "prices, returns, log_returns, pnl or levels. Default: inferred.", READING_SERIES),
    ] = "auto"
    units: Annotated[
        Literal["auto", "fraction", "percent"],
        Flag("fraction|percent", "Unit of returns. Default: inferred.", READING_SERIES),
    ] = "auto"
    columns: Annotated[Many[str], Flag("LIST", "Series to use. Default: all.", READING_SERIES)] = ()
    start: Annotated[Day | None, Flag("DATE", "First date of the returns used, as YYYY-MM-DD.", READING)] = (
        None
    )
    end: Annotated[Day | None, Flag("DATE", "Last date to use.", READING)] = None
    header_row: Annotated[int | None, Flag("N", "Line that holds the column names; 0 for none.", READING)] = (
        Field(None, ge=0)
    )
    id_column: Annotated[
        str | None, Flag("NAME", "Column that names the series in a long table.", READING_SERIES)
    ] = None
    value_column: Annotated[
        str | None, Flag("NAME", "Field to use from a long or OHLCV table.", READING_SERIES)
    ] = None
    realized: Annotated[
        str | None, Flag("COLUMN", "Column that holds the series' realized variance.", READING_SERIES)
    ] = None
    date_column: Annotated[str | None, Flag("NAME", "Column that holds the dates.", READING)] = None
    date_format: Annotated[str | None, Flag("PATTERN", "Such as %d/%m/%Y.", READING)] = None
    encoding: Annotated[str | None, Flag("NAME", "Text encoding, such as cp1252.", READING)] = None
    separator: Annotated[str | None, Flag("CHAR", "Field separator; tab for a tab.", READING)] = None
    decimal: Annotated[Literal[".", ","] | None, Flag("CHAR", "Decimal mark.", READING)] = None
    missing_values: Annotated[Many[str], Flag("LIST", "Further cell texts that mean missing.", READING)] = ()
    frequency: Annotated[
        Literal["daily", "weekly", "monthly"] | None,
        Flag("daily|weekly|monthly", "Period of the returns. Default: that of the rows.", READING_SERIES),
    ] = None
    day_ends: Annotated[
        Clock | None,
        Flag("HH:MM", "End of the trading day, for daily returns from intraday rows.", READING_SERIES),
    ] = None
    holidays: Annotated[
        Literal["drop", "carry"],
        Flag(
            "drop|carry",
            "Drop a portfolio's date on which a holding has no price (default), or carry its last price.",
            READING_SERIES,
        ),
    ] = "drop"
    duplicates: Annotated[
        Literal["error", "first", "last"],
        Flag("error|first|last", "Row to keep where two differ on one date. Default: error.", READING),
    ] = "error"
    max_gap: Annotated[
        int, Flag("N", "Most missing prices that one return may span. Default: 10.", READING_SERIES)
    ] = Field(10, ge=0)
    max_age: Annotated[
        int | None, Flag("DAYS", "Refuse data whose last date is older than this.", READING)
    ] = Field(None, ge=0)

    @model_validator(mode="after")
    def _daily_by_default(self) -> DataConfig:
        """Without a frequency, the end of the day would change nothing."""
        if self.day_ends is not None and self.frequency is None:
            object.__setattr__(self, "frequency", "daily")
        return self
