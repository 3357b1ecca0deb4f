"""Text to numbers: decimal and thousands marks, signs, currencies and the ways to write "missing"."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyarrow as pa

from varcli.arrays import Bools, Floats, Ints
from varcli.config.data import DataConfig
from varcli.data.cells.table import Column, Strings, Table, flags, matches
from varcli.data.decisions import DecisionLog, option
from varcli.data.names import quoted
from varcli.errors import InputError
from varcli.startup import pc

_MISSING_WORDS = """
    . .. ... - -- --- – — − ― － ? NA N/A N.A. N.A NaN -NaN NaT <NA> ND N/D N.D. NC NULL (null) None Nil
    Missing \\N #N/A #NA #NV #N/D #N/B #Н/Д #VALUE! #DIV/0! #NUM! #REF! #NULL! #WERT! #VALEUR! k.A. n.v.
    n.b. s/d N/E … : _ Closed"""
MISSING = ("", "#N/A N/A", "No data", "Bank holiday", "Holiday", *_MISSING_WORDS.split())
_MISSING = frozenset(word.lower() for word in MISSING)

# These patterns are written in what Python's `re` and Arrow's RE2 have in common.
_CODES = (
    "USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|SEK|NOK|DKK|PLN|CZK|"
    "HUF|RUB|TRY|BRL|MXN|ZAR"
)
_CURRENCY = rf"(?:[A-Z]{{0,3}}[$€£¥₹₩₽₺₪₫฿¢₿]|{_CODES}|kr\.?|zł|Kč|Ft|Rs\.?|Fr\.|TL|руб\.?|円|元|원)"
_SIGNS = "[-+( ]*"
_NUMBER = (
    rf"^'?(?P<before>{_SIGNS}(?:{_CURRENCY}|%)?{_SIGNS})"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?(?:[eE][-+]?[0-9]+)?)"
    rf"(?P<after>[-) ]*(?:{_CURRENCY}|%)?[-) ]*)$"
)
_NO_NUMBER = rf"^(?:#N/A .*|\$\$ER:.*|{_CURRENCY} *- *|- *(?:{_CURRENCY}|%)|(?i:nan|n/a) ?%)$"
_LOOK_ALIKES = {"-": "−–—‐‑‒－", " ": "\xa0\u202f\u2009\u2007", "'": "’ʼ", "%": "％", "¥": "￥"}
_LOOK_ALIKES |= {".": "．٫", ",": "，", "+": "＋"}
_LOOK_ALIKES |= {str(n): "".join(chr(ord(zero) + n) for zero in "０٠۰") for n in range(10)}
_PLAIN = {ord(odd): plain for plain, odds in _LOOK_ALIKES.items() for odd in odds}
_IS_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_IS_NUMBER = re.compile(_NUMBER)
_IS_NO_NUMBER = re.compile(_NO_NUMBER)

ENOUGH_EVIDENCE = 1000


def _written_with(mark: str) -> str:
    group = "," if mark == "." else r"\."
    western = rf"[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+"
    indian = rf"[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"
    return rf"^(?:[0-9]*|{western}|{indian})(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?$"


_WRITTEN_WITH = {mark: _written_with(mark) for mark in ".,"}
_IS_WRITTEN_WITH = {mark: re.compile(pattern) for mark, pattern in _WRITTEN_WITH.items()}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or bool(_IS_NO_NUMBER.match(cell))


@lru_cache(maxsize=1024)  # the first rows are asked about again and again
def marks_of(cell: str) -> str:
    """The decimal marks with which the cell is a number: none, one or both."""
    found = _IS_NUMBER.match(cell if cell.isascii() else cell.translate(_PLAIN)) if len(cell) < 400 else None
    if not found:
        return ""
    return "".join(mark for mark, pattern in _IS_WRITTEN_WITH.items() if pattern.match(found["digits"]))


def is_spoilt_number(cell: str) -> bool:
    """Whether a cell is a damaged number, such as "inf" or "about 0.5", which must not be skipped."""
    spoilt = r"(?i)^[-+]?inf(inity)?$|(^|\s)[-+]?\d+[.,]\d+\S*$|^[-+]?[.,]?\d\S*$"
    return len(cell) < 400 and bool(re.search(spoilt, cell))


def is_number(cell: str) -> bool:
    return bool(_IS_PLAIN.fullmatch(cell) or marks_of(cell))


def number_cells(column: Column) -> Bools:
    """(rows,) the cells that are shaped like a number, under either decimal mark."""
    if column.text is None:
        return column.filled()
    digits = _split(column.text)[1]
    written = matches(digits, "|".join(_WRITTEN_WITH.values())) & flags(pc.not_equal(digits, ""))
    return written if column.native is None else written | ~np.isnan(column.native)


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where missing or bad
    percent: bool = False  # written with percent signs; the values are as written
    bad: Ints | None = None  # the rows that hold something else, if any


@dataclass(frozen=True)
class NumberReader:
    table: Table
    mark: str
    missing: tuple[str, ...]
    inferred: bool = True  # the mark was not set by the user

    def read(self, column: Column, missing: Sequence[str] = ()) -> Numbers:
        missing = (*self.missing, *missing)
        numbers = self._parse(column, missing)
        if self.inferred and numbers.bad is not None and len(numbers.bad) > (~np.isnan(numbers.values)).sum():
            # A column pasted in from another locale, which no --decimal could read along with the rest.
            other = replace(self, mark="," if self.mark == "." else ".")._parse(column, missing)
            numbers = other if other.bad is None else numbers
        codes = []
        for text in missing:
            with suppress(ValueError):
                codes.append(float(text.replace(",", ".")))
        if not codes:
            return numbers
        values = np.where(np.isin(numbers.values, codes), np.nan, numbers.values)
        return Numbers(values, numbers.percent, numbers.bad)

    def error(self, column: Column, row: int) -> InputError:
        cell = column.cell(row)
        where = f"{self.table.place(row, column)}: {quoted(cell)}"
        marks = marks_of(cell)
        if marks and self.mark not in marks:
            return InputError(
                f'{where} is not a number with the decimal mark "{self.mark}".',
                "Write it as the other cells are."
                if self.inferred
                else f"Fix the cell, or change {option('decimal')}.",
            )
        if marks and _is_signed_once(cell):
            return InputError(f"{where}: only some cells have a percent sign.", "Write them all one way.")
        return InputError(
            f"{where} is not a number.", f"Fix the cell, or list it under {option('missing_values')}."
        )

    def _parse(self, column: Column, missing: Sequence[str]) -> Numbers:
        if column.text is None:
            assert column.native is not None
            return Numbers(column.native)
        words = pa.array([*_MISSING, *(text.strip().lower() for text in missing)])
        absent = flags(pc.is_in(pc.utf8_lower(column.text), words))
        values, signed, bad = _to_floats(column.text, absent, self.mark)
        percent = False
        if signed.any():
            unsigned = ~signed & ~np.isnan(values) & (values != 0)
            percent = bool(signed.sum() >= unsigned.sum())
            bad |= unsigned if percent else signed
            values = np.where(bad, np.nan, values)
        if column.native is not None:  # a sheet stores 1.5% as 0.015
            values = np.where(np.isnan(column.native), values, column.native * (100 if percent else 1))
        return Numbers(values, percent, np.flatnonzero(bad) if bad.any() else None)


def _is_signed_once(cell: str) -> bool:
    return bool(_to_floats(pa.array([cell]), np.zeros(1, bool), marks_of(cell)[0])[2].sum() == 0)


def _cast(cells: Strings, skip: Bools) -> Floats:
    wanted = pc.if_else(skip, pa.scalar(None, pa.string()), cells)
    return np.array(wanted.cast(pa.float64()).to_numpy(zero_copy_only=False))


def _split(cells: Strings) -> tuple[Strings, Strings, Strings]:
    """The cells in plain characters, their digits ("" if no number), and what surrounds those."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pa.array([cell.translate(_PLAIN) for cell in cells.to_pylist()], pa.string())
    parts = pc.extract_regex(cells, _NUMBER)
    before, digits, after = (part.fill_null("") for part in parts.flatten())
    return cells, digits, pc.binary_join_element_wise(before, after, "0")


def _to_floats(cells: Strings, absent: Bools, mark: str) -> tuple[Floats, Bools, Bools]:
    """The values, which cells have a percent sign, and which are not numbers."""
    none = np.zeros(len(cells), bool)
    with suppress(pa.ArrowInvalid):
        # With a decimal comma, "1.234" must not slip through as a plain number.
        plain = (
            cells if mark == "." else pc.replace_substring(pc.replace_substring(cells, ".", "_"), ",", ".")
        )
        return _cast(plain, absent), none, none.copy()

    cells, digits, around = _split(cells)
    signs = pc.replace_substring_regex(around, "[^-+()0]", "")
    negative = flags(pc.is_in(signs, pa.array(["-0", "0-", "(0)"])))
    good = negative | flags(pc.is_in(signs, pa.array(["0", "+0"])))
    good &= flags(pc.not_equal(digits, "")) & matches(digits, _WRITTEN_WITH[mark]) & ~absent
    digits = pc.replace_substring_regex(digits, "[,' ]" if mark == "." else "[.' ]", "")
    values = _cast(pc.replace_substring(digits, ",", "."), ~good)
    values[negative] *= -1
    infinite = matches(cells, "^[-+]?(?i:inf|infinity)$") & ~absent
    values[infinite] = np.inf
    bad = ~(good | absent | infinite | matches(cells, _NO_NUMBER))
    return values, good & flags(pc.match_substring(around, "%")), bad


def number_reader(
    table: Table, columns: Sequence[Column], config: DataConfig, log: DecisionLog, alike: bool = True
) -> NumberReader:
    """Settles the decimal mark from all of `columns`. `alike`: a column's numbers are of one magnitude."""
    texts = [column for column in columns if column.text is not None]
    if config.decimal:
        mark, reason = str(config.decimal), "as set"
    elif table.decimal:
        mark, reason = table.decimal, "the numbers can be read no other way"
    else:
        mark, reason = _decimal_mark(table, texts, alike)
    if texts or table.decimal:
        log.decide("decimal mark", mark, reason, "decimal")
    return NumberReader(table, mark, config.missing_values, not config.decimal)


def _decimal_mark(table: Table, columns: list[Column], alike: bool) -> tuple[str, str]:
    votes = {".": 0, ",": 0}
    unclear: list[tuple[Column, Bools]] = []  # cells such as 1,234, which either mark can read
    for column in columns:
        _, digits, _ = _split(column.text)
        dot, comma = (matches(digits, _WRITTEN_WITH[mark]) for mark in ".,")
        votes["."] += int((dot & ~comma).sum())
        votes[","] += int((comma & ~dot).sum())
        if (both := dot & comma & matches(digits, "[.,]")).any():
            unclear.append((column, both))
        if abs(votes["."] - votes[","]) >= ENOUGH_EVIDENCE:
            break
    mark = "," if votes[","] > votes["."] else "."
    if not unclear:
        return mark, "the numbers can be read no other way" if votes[mark] else "no number has one"

    column, both = unclear[0]
    row = int(both.argmax())
    seen = "," if "," in column.cell(row) else "."
    # One mistyped cell must not turn the decimals of all the others into thousands.
    stray = mark != seen and votes[mark] <= 2 and both.sum() > 10 * votes[mark]
    if votes["."] != votes[","] and not stray:
        return mark, "some numbers can be read no other way"
    padded = (both & matches(column.text, "0$")).any()
    # Where the separator suggests thousands, 12,345 shares beside 50 are no sign of a decimal mark.
    grouped = not alike and (seen == ".") == (table.separator == ";")
    if grouped and padded and not any(votes.values()) and (column.filled() & ~both).any():
        return ",."[seen == ","], "whole numbers have no decimals, so those that end in 0 are thousands"
    for other, cells in unclear:
        if (by_size := _mark_by_size(other, cells)) and not (grouped and by_size == seen):
            return by_size, "the other mark would make some values 1,000 times their neighbours"
    if seen == "." and table.separator != ";" and not votes[","]:
        return ".", "no number shows otherwise"
    cell = column.cell(row)
    raise InputError(
        f'{table.place(row, column)}: the "{seen}" in {quoted(cell)} could mark decimals or thousands.',
        f'Set {option("decimal")} to "." or ",".',
    )


def _mark_by_size(column: Column, unclear: Bools) -> str:
    """The decimal mark that makes the unclear cells about as large as the others, or "".

    987 beside 1,012 shows a thousands mark, and 12 beside 11,987 a decimal mark.
    """
    sizes = {mark: abs(_to_floats(column.text, np.zeros(len(unclear), bool), mark)[0]) for mark in ".,"}
    plain = sizes["."] if column.native is None else np.fmax(sizes["."], abs(column.native))
    plain = plain[~unclear & (plain > 0)]
    if not len(plain):
        return ""
    near = [mark for mark, size in sizes.items() if 0.05 < np.median(size[unclear]) / np.median(plain) < 20]
    return near[0] if near else ""
