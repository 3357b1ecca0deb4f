"""Scalar settings that people write in several ways."""

from __future__ import annotations

import contextlib
import datetime as dt
import math
import re
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, PlainValidator

from varcli.errors import InputError
from varcli.schema import keyword

WindowSize: TypeAlias = int | Literal["expanding", "all"]
_DAY_PATTERNS = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")


def to_number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


def parse_fraction(value: Any) -> Any:
    """A percentage such as `60%` as 0.6. Anything else is left to the field."""
    if isinstance(value, str) and value.endswith("%") and math.isfinite(number := to_number(value[:-1])):
        return round(number / 100, 14)
    return value


def parse_confidence(value: Any) -> float:
    """A confidence level as a fraction: 0.99, 99 and "99%" are all 0.99."""
    level = to_number(parse_fraction(value))
    if level > 1 and not str(value).endswith("%"):
        level /= 100
    level = round(level, 12)
    if 0 < level < 0.5:
        raise InputError(f"{value} is a tail probability; did you mean {round(1 - level, 12)}?")
    if not 0.5 < level < 1:
        raise InputError(
            f'"{value}" is not a confidence level.', "Use one above 50% and below 100%, such as 0.99."
        )
    return level


def parse_window(value: Any) -> WindowSize:
    if keyword(value) == "expanding":
        return "expanding"
    if keyword(value) == "all":
        return "all"
    size = to_number(value)
    if not (2 <= size <= 1e9 and size.is_integer()):
        raise InputError(f'"{value}" is not a window.', "Use a whole number from 2 up, or expanding.")
    return int(size)


def parse_money(value: Any) -> float:
    """An amount of money as a number.

    1e6, 1_000_000 and 1,000,000. A single comma could be a decimal mark, so 1,000 is refused.
    """
    grouped = isinstance(value, str) and re.fullmatch(r"\d{1,3}((,\d{3}){2,}|(,\d{3})+\.\d+)", value)
    amount = to_number(value.replace(",", "") if grouped else value)
    if not 0 < amount < math.inf:
        raise InputError(f'"{value}" is not an amount above zero.', "Write it like 250000 or 1e6.")
    return amount


def parse_day(value: Any) -> dt.date:
    """A date that cannot be read in two ways: with the year first, or the month by name."""
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"[T ]00:00(:00)?$", "", str(value))))
    for pattern in ("%Y%m%d",) if re.fullmatch(r"\d{8}", words) else _DAY_PATTERNS:
        with contextlib.suppress(ValueError):
            return dt.datetime.strptime(words, pattern).date()
    raise InputError(f'"{value}" is not a date that reads one way only.', "Write it as YYYY-MM-DD.")


def parse_clock(value: Any) -> dt.time:
    if isinstance(value, dt.time):
        return dt.time(value.hour, value.minute)
    if found := re.fullmatch(r"([01]?[0-9]|2[0-3]|24(?=:00)):([0-5][0-9])(:00)?", str(value).strip()):
        return dt.time(int(found[1]) % 24, int(found[2]))
    raise InputError(f'"{value}" is not a time of day.', "Write it as HH:MM, such as 17:00.")


Clock: TypeAlias = Annotated[dt.time, BeforeValidator(parse_clock)]
Money: TypeAlias = Annotated[float, BeforeValidator(parse_money)]
Day: TypeAlias = Annotated[dt.date, BeforeValidator(parse_day)]
Fraction: TypeAlias = Annotated[float, BeforeValidator(parse_fraction)]
Confidence: TypeAlias = Annotated[float, BeforeValidator(parse_confidence)]
Window: TypeAlias = Annotated[WindowSize, PlainValidator(parse_window)]
