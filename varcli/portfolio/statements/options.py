"""An option's terms from its name: "AAPL  210716P00045000", "AAPL 07/16/2021 45.00 P" and the like."""

from __future__ import annotations

import contextlib
import datetime as dt
import math
import re
from typing import Literal, NamedTuple

from varcli.data.cells.stamps import read_stamp
from varcli.data.cells.vocabulary import MONTHS

_OCC = re.compile(r"\b([A-Z][A-Z0-9./]*?) *(\d{6})([CP])(\d+(?:\.\d+)?)(?![\w/])")
_DATE = re.compile(
    r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{2,4}|\b[A-Z]{3} ?\d\d?(?: ?' ?\d\d|,? \d{4})\b"
    r"|\b\d\d?[ -]?[A-Z]{3}[ -]?(?:20)?\d\d\b"
)
_RIGHT = re.compile(r"\b(CALL|PUT|C|P)(?:\b|(?=\d))")
_STRIKE = re.compile(r"(?<![\w.])\$?(\d[\d,]*(?:\.\d+)?)(?![\w.%])")
_EPOCH = dt.date(1970, 1, 1)
_FRIDAY = 4


class Terms(NamedTuple):
    root: str = ""
    right: Literal["call", "put"] | None = None
    strike: float = math.nan
    expiry: dt.date | None = None


def read_expiry(text: str) -> dt.date | None:
    """Where it can be read in two ways, options expire on Fridays; failing that, the month comes first."""
    stamp = read_stamp(text)
    days = {} if stamp is None else {order: day for order, day in stamp.days.items() if day is not None}
    if len(days) > 1:
        days.pop("ymd", None)
    dates = [_EPOCH + dt.timedelta(days[order]) for order in sorted(days, key=lambda order: order != "mdy")]
    return min(dates, key=lambda date: date.weekday() != _FRIDAY, default=None)


def option_terms(name: str) -> Terms | None:
    """None unless the name has a right, a strike and a month. A fund of covered calls has only the first."""
    text = name[:200].upper().strip()
    if found := _OCC.search(text):
        with contextlib.suppress(ValueError):
            strike = float(found[4]) / (1000 if len(found[4]) == 8 and found[4].isdigit() else 1)
            day = dt.date.fromisoformat(f"20{found[2]}")
            return Terms(found[1], "call" if found[3] == "C" else "put", strike, day)
    rights = list(_RIGHT.finditer(text))
    if not rights:
        return None
    date = next((one for one in _DATE.finditer(text) if read_expiry(one[0])), None)
    right = max(rights, key=lambda one: (len(one[1]), one.start()))
    rest = f"{text[: right.start()]} {text[right.end() :]}".replace(date[0] if date else "\n", " ")
    strikes, words = _STRIKE.findall(rest), rest.replace("(", " ").replace(")", " ").split()
    if not strikes or not (date or (len(right[1]) > 1 and any(word.lower() in MONTHS for word in words))):
        return None
    strike = float(strikes[0].replace(",", "")) if len(strikes) == 1 else math.nan
    expiry = read_expiry(date[0]) if date else None
    return Terms(words[0], "call" if right[1].startswith("C") else "put", strike, expiry)
