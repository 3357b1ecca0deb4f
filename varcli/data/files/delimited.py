"""Lines of text to fields: finding the separator, and splitting on it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from varcli.config.data import DataConfig
from varcli.data.cells.numerals import is_number
from varcli.data.cells.stamps import read_stamp
from varcli.data.cells.table import TextRow, trim
from varcli.data.decisions import DecisionLog, option
from varcli.errors import InputError

ALIGNED = "  "  # two blanks or more
NAMES = {"\t": "tab", " ": "space", ALIGNED: "spaces"}
_ALIASES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "spaces": ALIGNED}
_ALIASES |= {"comma": ",", "semicolon": ";", "pipe": "|"}
# On a tie the first wins: a comma can be a decimal mark, and a blank a thousands mark.
_CANDIDATES = ("\t", ";", "|", ",", ALIGNED, " ")
_DECLARED = re.compile(rb'(?:\xef\xbb\xbf)?"?sep=([^\r\n])"?[^\w\r\n]*\r?\n', re.IGNORECASE)
_MOST_LINES_IN_A_CELL = 50
_SAMPLE_LINES = 400
_ENOUGH_ROWS = 20


class Record(NamedTuple):
    line: int  # from 1
    offset: int  # of its first byte
    cells: TextRow


def records(data: bytes, separator: str, offset: int = 0, line: int = 1) -> Iterator[Record]:
    """The fields of each line. Unlike in the csv module, a stray quote spoils only its own line."""
    stream = io.BytesIO(data)
    stream.seek(offset)
    while raw := stream.readline():
        text = raw.decode().rstrip("\r\n").lstrip("\ufeff")
        lines = 1
        if text.count('"') % 2:
            text, lines = _rest_of_cell(stream, text, separator)
        yield Record(line, offset, split(text, separator))
        line += lines
        offset = stream.tell()


def _rest_of_cell(stream: io.BytesIO, text: str, separator: str) -> tuple[str, int]:
    resume = stream.tell()
    parts = [text]
    for raw in islice(stream, _MOST_LINES_IN_A_CELL):
        parts.append(raw.decode().rstrip("\r\n"))
        if raw.count(b'"') % 2:
            try:
                if len(list(csv.reader(parts, delimiter=separator[0], strict=True))) == 1:
                    return " ".join(parts), len(parts)
            except csv.Error:
                pass
            break
    stream.seek(resume)
    return text, 1


def split(text: str, separator: str) -> TextRow:
    if separator == ALIGNED:
        return re.split(r"\s{2,}", text.strip())
    if separator == " ":
        text = text.strip()
    if '"' in text and not text.count('"') % 2:
        try:
            return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return text.split() if separator == " " else text.split(separator)


def find_separator(data: bytes, config: DataConfig, log: DecisionLog) -> tuple[str, bool]:
    """The separator, and whether the first line only declares it."""
    declared = _DECLARED.match(data)
    if config.separator is not None:
        separator, reason = _ALIASES.get(config.separator.lower(), config.separator), "as set"
        if separator != ALIGNED and (len(separator) != 1 or separator in '"\r\n'):
            raise InputError(
                f'"{config.separator}" cannot separate fields.',
                f"Set {option('separator')} to one character, tab or space.",
            )
    elif declared and declared[1].isascii() and declared[1] != b'"':
        separator, reason = declared[1].decode(), "the first line says so"
    else:
        separator, reason = _infer(data, config)
    shown = NAMES.get(separator, separator) if reason else "none"
    log.decide("separator", shown, reason or "one value a line", "separator")
    return separator, bool(declared)


def _infer(data: bytes, config: DataConfig) -> tuple[str, str]:
    # The start of a line is enough, however wide the table.
    head = (
        raw[:1000].decode(errors="ignore").strip("\r\n") for raw in islice(io.BytesIO(data), _SAMPLE_LINES)
    )
    lines = [line for line in head if line.strip()]
    scores = {separator: _score(lines, separator, config) for separator in _CANDIDATES}
    best = max(dated for dated, _ in scores.values())
    numbered = max(numbers for _, numbers in scores.values())
    if best and best >= min(3, numbered / 2):
        separator = next(separator for separator, score in scores.items() if score[0] >= 0.6 * best)
        return _blanks(separator, lines), "it splits the rows into a date and numbers"
    if _is_one_column(lines, config):
        return ";", ""
    if numbered:
        separator = next(separator for separator, score in scores.items() if score[1] >= 0.6 * numbered)
        return _blanks(separator, lines), "it splits the rows into numbers"
    return next(
        ((mark, "it is in the first line") for mark in "\t;|," if mark in "".join(lines[:1])), (",", "")
    )


def _blanks(separator: str, lines: list[str]) -> str:
    """The separator of blank-aligned text: runs of blanks, or one blank where columns come that close."""
    if separator != ALIGNED:
        return separator
    wide, narrow = ({len(split(line, blanks)) for line in lines[-_ENOUGH_ROWS:]} for blanks in (ALIGNED, " "))
    return " " if len(narrow) < len(wide) else ALIGNED


def _score(lines: list[str], separator: str, config: DataConfig) -> tuple[int, int]:
    """How many lines split into a date and a number, and how many into fields with a number."""
    dated = numbered = 0
    for line in lines:
        if separator not in line:
            continue
        cells = [trim(cell) for cell in split(line, separator)[:40]]
        numbers = [cell for cell in cells if is_number(cell)]
        if len(cells) < 2 or not numbers:
            continue
        numbered += 1
        stamps = (read_stamp(cell, config.date_format) for cell in cells)
        dated += any(stamp and not stamp.numeric for stamp in stamps)
        if dated == _ENOUGH_ROWS or numbered == 5 * _ENOUGH_ROWS:
            break
    return dated, numbered


def _is_one_column(lines: list[str], config: DataConfig) -> bool:
    """Whether whole lines are numbers, so that the comma in 0,125 is not a separator."""
    numbers = [is_number(trim(line).strip('"')) for line in lines]
    if sum(numbers) < len(lines) / 2 or not any(numbers):
        return False
    above = lines[: numbers.index(True)]
    if above and config.decimal != ",":
        return "," not in above[-1] or not any("," in line for line in lines[len(above) :])
    # Without a header, 192607,2 is a month and a value rather than one number.
    return not all(re.match(r"(19|20)\d{4,6},", line) for line in lines[len(above) :][:5])
