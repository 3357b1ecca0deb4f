"""One cell to the dates that it could mean. Which of them it does mean is settled per column."""

from __future__ import annotations

import calendar
import datetime as dt
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from varcli.data.cells.vocabulary import DATE_FILLERS, MONTHS, fold

FIXED = "fixed"  # the order of a cell that can be read one way only
DAY = 86_400_000_000  # microseconds
_EPOCH = dt.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25_569  # the serial of 1970-01-01
_MATLAB_EPOCH = 719_529
_LATEST_SHORT_YEAR = dt.date.today().year + 5

_CLOCK = re.compile(
    r"(?:^|[T\s,_]+|(?<=\d{4})[:-])(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<f>\d+))?)?"
    r"\s*(?P<half>[AaPp]\.?[Mm]\.?)?\s*(?:[A-Z]{1,5}|Uhr)?\s*"
    r"(?:(?P<sign>[-+])(?P<oh>\d\d?):?(?P<om>\d\d)?)?"
    r"(?:\s*(?:\(.*\)|\[.*\]|[A-Za-z]+/[A-Za-z_]+))?(?P<year> \d{4})?$"
)
_MORNING = ("오전", "上午", "午前")
_HALF_DAY = re.compile(r"\s*(오전|上午|午前|오후|下午|午後)\s*([\d:]+)$")
_WEEKDAY = re.compile(r"(?:星期|[周週])[一二三四五六日天]|.(?:曜日|요일)")
_DOTTED_CLOCK = re.compile(r"^(\S*\d{4}\S*) (\d\d?)\.(\d\d)\.(\d\d)$")
_ERAS = {"S": 1925, "昭和": 1925, "H": 1988, "平成": 1988, "R": 2018, "令和": 2018}  # the year before each
_ERA_DATE = re.compile(rf"({'|'.join(_ERAS)})([0-9]{{1,2}}|元)[./年]([0-9]{{1,2}})[./月]([0-9]{{1,2}})日?")
_COMPACT_CLOCK = re.compile(r"^(\d{8})[ T]?(\d\d)(\d\d)(\d\d)?Z?$")
_BARE_ZONE = re.compile(r"(?<=^\d{4}-\d\d-\d\d)\s?(?:Z|UTC|[-+]\d\d:\d\d)$")
_NUMERIC = re.compile(r"^([0-9]{4,19})(?:[.,]([0-9]+))?$")
_TOKENS = re.compile(r"[0-9]+|[^\W\d_]+")
_SHAPE = re.compile(r"^'?[\w][\w\s,./\-–‐‑'()]*$")
_GROUPED_NUMBER = re.compile(r"^\d+(?:[ ',]\d+)*[.,]\d+$|^\d{1,3}(?:[ ',.]\d{3})+$|^\d+(?:,\d+)+$")

Days: TypeAlias = dict[str, int | None]  # order -> days since 1970; None for a day such as 31 February


class Stamp(NamedTuple):
    form: str  # how it is written, for people; the same for all cells of one kind
    days: Days
    clock: int = 0  # microseconds since local midnight
    offset: int | None = None  # microseconds ahead of UTC
    numeric: bool = False  # it could as well be an ordinary number


def read_stamp(cell: str, pattern: str | None = None) -> Stamp | None:
    """The dates that a cell could mean; None if it is not shaped like a date."""
    if not 4 <= len(cell) <= 80:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    if pattern:
        return _by_pattern(cell, pattern)
    if not cell.isascii():
        cell = _HALF_DAY.sub(
            lambda m: f" {m[2]} {'AM' if m[1] in _MORNING else 'PM'}", _WEEKDAY.sub("", cell)
        )
    if " " in cell:
        cell = _DOTTED_CLOCK.sub(r"\1 \2:\3:\4", cell)
    if (compact := _COMPACT_CLOCK.match(cell)) and cell.startswith(("19", "20")):
        cell = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}"
    if numeric := _NUMERIC.match(cell):
        return _from_number(numeric[1], numeric[2] or "")
    if ":" not in cell or _BARE_ZONE.search(cell):
        return _from_date(_BARE_ZONE.sub("", cell))
    found = _CLOCK.search(cell)
    clock = _microseconds(found) if found else None
    if not found or clock is None:
        return None
    date = cell[: found.start()] + (found["year"] or "")
    stamp = _from_number(date, "") if re.fullmatch("[0-9]{8}", date) else _from_date(date)
    offset = None
    if found["sign"]:
        offset = int(f"{found['sign']}1") * (int(found["oh"]) * 60 + int(found["om"] or 0)) * 60_000_000
    elif cell.endswith(("Z", "UTC", "GMT")):
        offset = 0
    return Stamp(stamp.form, stamp.days, clock, offset) if stamp else None


def read_clock(cell: str) -> int | None:
    """A time of day in a cell of its own, such as 9:30 or 093000, in microseconds."""
    if cell.isascii() and cell.isdigit() and len(cell) <= 6:
        digits = cell.zfill(6)
        cell = f"{digits[:2]}:{digits[2:4]}:{digits[4:]}"
    found = _CLOCK.match(cell)
    return _microseconds(found) if found else None


def _microseconds(found: re.Match[str]) -> int | None:
    hour, minute, second = int(found["h"]), int(found["m"]), int(found["s"] or 0)
    if hour > 24 or minute > 59 or second > 60:
        return None
    if found["half"]:
        hour = hour % 12 + (12 if found["half"][0] in "Pp" else 0)
    return ((hour * 60 + minute) * 60 + second) * 1_000_000 + int((found["f"] or "").ljust(6, "0")[:6])


def _day(year: str, month: int | str, day: str | None = None) -> int | None:
    """A date as days since 1970, or None if there is no such date. Without a day, the month's last."""
    number = int(year)
    if len(year) <= 2:
        number += 2000 if 2000 + number <= _LATEST_SHORT_YEAR else 1900
    if not 1600 <= number <= 2250 or not 1 <= int(month) <= 12:
        return None
    try:
        last = calendar.monthrange(number, int(month))[1] if day is None else int(day)
        return dt.date(number, int(month), last).toordinal() - _EPOCH
    except ValueError:
        return None


def _by_pattern(cell: str, pattern: str) -> Stamp | None:
    try:
        time = dt.datetime.strptime(cell, pattern)
    except (ValueError, re.error):
        # The pattern is for text; a sheet's real dates arrive here as ISO.
        iso = re.match(r"\d{4}-\d\d-\d\d", cell) and not pattern.startswith("%Y-")
        return read_stamp(cell) if iso else None
    day = str(time.day) if re.search("%[djwuaAcx]", pattern) else None
    month = time.month if day or re.search("%[mbB]", pattern) else 12
    clock = ((time.hour * 60 + time.minute) * 60 + time.second) * 1_000_000 + time.microsecond
    offset = time.utcoffset()
    ahead = None if offset is None else offset // dt.timedelta(microseconds=1)
    return Stamp(pattern, {FIXED: _day(f"{time.year:04}", month, day)}, clock, ahead, cell.isdigit())


def _from_number(digits: str, fraction: str) -> Stamp | None:
    size = len(digits)
    clock = round(float(f"0.{fraction}") * 86_400) * 1_000_000
    if size == 5:
        return Stamp("Excel serial", {FIXED: int(digits) - _EXCEL_EPOCH}, clock, None, True)
    if size in (9, 10, 12, 13, 15, 16, 18, 19):
        micro = int(digits + fraction.ljust(6, "0")[:6]) // 1000 ** ((size - 8) // 3)
        day, clock = divmod(micro, DAY)
        return Stamp("Unix time, in UTC", {FIXED: day}, clock, None, True) if day < 50_000 else None
    datenum = int(digits) - _MATLAB_EPOCH if size == 6 and "693962" <= digits < "767000" else None
    if fraction.strip("0"):
        if size == 4 and len(fraction) <= 2:  # as a number, 1990.10 loses its last zero
            return Stamp(
                "year.month, at its end", {FIXED: _day(digits, fraction.ljust(2, "0"))}, numeric=True
            )
        if datenum is None:
            return None
        return Stamp(
            "six digits", {**dict.fromkeys(("ym", "ymd", "dmy", "mdy")), "days": datenum}, clock, None, True
        )
    if size == 4:
        return Stamp("year, at its end", {FIXED: _day(digits, 12)}, numeric=True)
    if size == 6:
        a, b, c = digits[:2], digits[2:4], digits[4:]
        days = {"ym": _day(a + b, c), "ymd": _day(a, b, c), "dmy": _day(c, b, a), "mdy": _day(c, a, b)}
        return Stamp("six digits", {**days, "days": datenum}, numeric=True)
    if size in (7, 8):  # a number has no leading zero
        digits = digits.zfill(8)
        a, b, year = digits[:2], digits[2:4], digits[4:]
        days = {"ymd": _day(a + b, digits[4:6], digits[6:]), "dmy": _day(year, b, a), "mdy": _day(year, a, b)}
        return Stamp("eight digits", days, numeric=True)
    return None


@lru_cache(maxsize=16)  # intraday rows repeat their date
def _from_date(text: str) -> Stamp | None:
    if not _SHAPE.match(text) or _GROUPED_NUMBER.match(text):
        return None
    if stamp := _from_other_calendar(text):
        return stamp
    tokens = _TOKENS.findall(text)
    numbers = [token for token in tokens if token.isdigit()]
    words = [word for token in tokens if not token.isdigit() and (word := fold(token)) not in DATE_FILLERS]
    if not numbers or len(words) > 1 or not all(n.isascii() and len(n) in (1, 2, 4) for n in numbers):
        return None
    if words and words[0] in MONTHS:
        return _with_month_name(numbers, MONTHS[words[0]], month_first=not tokens[0].isdigit())
    if len(numbers) == 2:
        year, part = sorted(numbers, key=len, reverse=True)
        if len(year) != 4 or len(part) == 4:
            return None
        if words == ["q"]:
            return Stamp("quarter, at its end", {FIXED: _day(year, 3 * int(part))})
        if words in ([], ["m"]):
            return Stamp("month, at its end", {FIXED: _day(year, part)})
    if words or len(numbers) != 3 or len(numbers[1]) == 4:
        return None
    a, b, c = numbers
    if len(a) == 4:
        return Stamp("year-month-day", {FIXED: _day(a, b, c)})
    days = {"dmy": _day(c, b, a), "mdy": _day(c, a, b)}
    if len(c) <= 2:
        days["ymd"] = _day(a, b, c)
    return Stamp("numbers with dots" if "." in text else "numbers", days)


def _from_other_calendar(text: str) -> Stamp | None:
    """A date of Japan (R2.1.6) or Taiwan (109/01/06), an ISO week (2020-W02), or a period of pandas."""
    if found := _ERA_DATE.fullmatch(text):
        year = _ERAS[found[1]] + int(found[2].replace("元", "1"))
        return Stamp("Japanese era", {FIXED: _day(str(year), found[3], found[4])})
    if found := re.fullmatch(r"((?:19|20)[0-9]{2})-?W([0-9]{2})(?:-([1-7]))?", text):
        day = None
        with suppress(ValueError):
            day = (
                dt.date.fromisocalendar(int(found[1]), int(found[2]), int(found[3] or 7)).toordinal() - _EPOCH
            )
        return Stamp("ISO week and day" if found[3] else "week, at its end", {FIXED: day})
    if found := re.fullmatch(r"(1[0-4][0-9])/([01][0-9])/([0-3][0-9])", text):
        return Stamp("Minguo year-month-day", {FIXED: _day(str(int(found[1]) + 1911), found[2], found[3])})
    if found := re.fullmatch(r"[-0-9]{10}/([0-9]{4})-([0-9]{2})-([0-9]{2})", text):
        return Stamp("period, at its end", {FIXED: _day(*found.groups())})
    return None


def _with_month_name(numbers: list[str], month: int, month_first: bool) -> Stamp | None:
    if len(numbers) == 1:
        form = "month, at its end" if len(numbers[0]) == 4 else "month and short year, at its end"
        return Stamp(form, {FIXED: _day(numbers[0], month)})
    if len(numbers) != 2:
        return None
    a, b = numbers
    if len(a) == 4:
        return Stamp("month names", {FIXED: _day(a, month, b)})
    if len(b) == 4 or month_first:
        return Stamp("month names", {FIXED: _day(b, month, a)})
    return Stamp("month names", {"dmy": _day(b, month, a), "ymd": _day(a, month, b)})
