"""Where the table starts in the first rows of a file: its dates, its first row and its header."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from varcli.config.data import DataConfig
from varcli.data.cells.numerals import is_missing, is_number, is_spoilt_number
from varcli.data.cells.stamps import Stamp, read_stamp
from varcli.data.cells.table import Header, Heading, TextRow
from varcli.data.cells.vocabulary import CLOCK_WORDS, is_date_word, is_label_word, word
from varcli.data.decisions import DecisionLog, option
from varcli.data.layout.headers import read_header
from varcli.data.names import find_name, loose
from varcli.errors import InputError
from varcli.words import counted

HEAD_ROWS = 1000  # the table must start within these
_EMPTY_ROWS = 50_000  # dates without values, before the first number
_HEAD_CELLS = 5000  # with this many cells in rows with numbers, a few such rows are enough
SAMPLE_ROWS = 50  # rows with numbers from which the date column is told
_DECIMAL = re.compile(r"-?\d{0,3}\.\d+|")  # too small to count days or seconds
_MAIN_DATES = ("date", "tradedate", "datadate", "caldt", "datum")


@dataclass(frozen=True)
class Layout:
    key: int | None  # the date column
    start: int  # index of the first row of data
    heading: Heading

    def header(self, column: int) -> Header:
        headers = self.heading.headers
        return headers[column] if column < len(headers) else ()


def outer_columns(width: int) -> list[int]:
    """The columns in which dates are looked for."""
    return [*range(min(width, 30)), *range(max(30, width - 2), width)]


def at(row: TextRow, column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""


def has_number(row: TextRow, but: int | None = None) -> bool:
    return any(cell and column != but and is_number(cell) for column, cell in enumerate(row))


def has_decimals(row: TextRow) -> bool:
    return any(("." in cell or "," in cell) and is_number(cell) for cell in row)


def take_head(rows: Iterable[TextRow]) -> list[TextRow]:
    """Enough of the first rows to find the table in."""
    head: list[TextRow] = []
    numbered = cells = empty = 0
    for row in rows:
        head.append(row)
        if has_number(row):
            numbered += 1
            cells += len(row)
        elif not numbered and empty < _EMPTY_ROWS and row and read_stamp(row[0]):
            empty += 1
        if numbered >= 150 or (numbered >= 20 and cells > _HEAD_CELLS) or len(head) - empty >= HEAD_ROWS:
            break
    return head


def sample(rows: Sequence[TextRow]) -> tuple[list[TextRow], list[TextRow]]:
    """The rows down to the last of the sample, and those of them that hold numbers."""
    numbered: list[TextRow] = []
    for index, row in enumerate(rows):
        if has_number(row):
            numbered.append(row)
            if len(numbered) == SAMPLE_ROWS:
                return list(rows[: index + 1]), numbered
    return list(rows), numbered


def find_key(rows: Sequence[TextRow], config: DataConfig) -> int | None:
    """The column of dates. One that is named so wins, then one that cannot be numbers, then the first."""
    head, numbered = sample(rows)
    holders = [list(islice((j for j, cell in enumerate(row) if is_number(cell)), 2)) for row in numbered]
    ranked = []
    for column in outer_columns(max(map(len, numbered), default=0)):
        cells = [at(row, column) for row, held in zip(numbered, holders, strict=True) if held != [column]]
        if all(_DECIMAL.fullmatch(cell) for cell in cells) and not config.date_format:
            continue
        stamps = [stamp for cell in cells if (stamp := read_stamp(cell, config.date_format))]
        if not stamps or len(stamps) < min(3, len(cells) / 2):
            continue
        names = [word(at(row, column)) for row in head if is_date_word(at(row, column))]
        numeric = 2 * sum(stamp.numeric for stamp in stamps) > len(stamps)
        # Far to the right, only numbers that are too long for prices can be dates without a name.
        placed = (
            bool(names)
            or column < 3
            or (len(cells) >= 10 and min(map(len, cells)) >= 8 and all(map(str.isdigit, cells)))
        )
        if numeric and not (placed and _counts_time(stamps, bool(names))):
            continue
        if numeric and not names and any(is_label_word(at(row, column)) for row in head[:1]):
            continue
        main = any(name in _MAIN_DATES for name in names)
        clock = any(name in CLOCK_WORDS for name in names)
        # 93008 under "open_time" is a time of day, though it would pass for a day in 2154.
        of_day = numeric and (clock or "time" in "".join(names)) and not _counts_time(stamps, named=False)
        ranked.append((not main, of_day, not names, len(set(cells)) == 1, numeric and clock, numeric, column))
    return min(ranked)[-1] if ranked else None


def _counts_time(stamps: list[Stamp], named: bool) -> bool:
    """Whether plain numbers are dates: 43832 is also a price, but prices do not tick evenly."""
    alike = [stamp for stamp in stamps if stamp.form == stamps[len(stamps) // 4].form]
    for order in alike[0].days:
        times = [day + stamp.clock / 864e8 for stamp in alike if (day := stamp.days[order]) is not None]
        if len(times) < 0.9 * len(alike):
            continue
        if named:
            return True
        steps = np.diff(times)
        steps = steps[steps != 0]
        if not len(steps) or max((steps > 0).mean(), (steps < 0).mean()) < 0.9:
            continue
        step = np.median(abs(steps))
        if alike[0].form == "Excel serial":
            whole = not any(stamp.clock for stamp in alike)
            ticks = (whole and (step <= 7 or 28 <= step <= 31)) or (step <= 1 and np.ptp(abs(steps)) < 4)
            if ticks and len(steps) >= 3 and -5000 < times[0] < 30_000:
                return True
        elif step <= 366:
            return True
    return False


def dates_across(rows: Sequence[TextRow], config: DataConfig) -> int | None:
    """The row that holds the dates, where each series is a row."""
    for index, row in enumerate(sample(rows)[0]):
        cells = [cell for cell in row[:60] if cell]
        if len(cells) < 3 or is_number(cells[len(cells) // 2]):
            continue
        stamps = [read_stamp(cell, config.date_format) for cell in cells]
        if sum(stamp is not None and not stamp.numeric for stamp in stamps) >= max(3, len(cells) / 2):
            return index
    return None


def find_layout(
    rows: Sequence[TextRow], lines: Sequence[int], origin: str, config: DataConfig, log: DecisionLog
) -> Layout:
    top = _top(rows, lines, config)
    if top:
        log.decide("above the table", f"{counted(lines[top] - 1, 'line')} skipped", "no dates", "header_row")
        below = find_layout(rows[top:], lines[top:], origin, config, log)
        return replace(below, start=below.start + top)
    key = _named_key(rows, origin, config) if config.date_column else find_key(rows, config)
    if config.header_row is None:
        start = _undated_start(rows) if key is None else _dated_start(rows, key, config)
        above = list(range(start or 0))
    else:
        start = next((i for i, line in enumerate(lines) if line > config.header_row and any(rows[i])), None)
        above = [i for i, line in enumerate(lines) if line == config.header_row]
    if start is None:
        raise InputError(
            f"{origin} has no rows of numbers.",
            f"It should hold dates and prices or returns; if it does, set {option('separator')}.",
        )
    data = [row for row in rows[start : start + SAMPLE_ROWS] if has_number(row, key)] or [rows[start]]
    chosen, heading = read_header([rows[i] for i in above], data, key)
    used = [lines[above[i]] for i in chosen]
    if used:
        reason = "as set" if config.header_row else "the names above the first row of numbers"
        log.decide("header", " and ".join(f"line {line}" for line in used), reason, "header_row")
    else:
        log.decide("header", "none", "no row of names above the numbers", "header_row")
    if skipped := sum(any(row) for row in rows[:start]) - len(used):
        log.decide("above the table", f"{counted(skipped, 'line')} skipped", "titles or notes", "header_row")
    return Layout(key, start, heading)


def _top(rows: Sequence[TextRow], lines: Sequence[int], config: DataConfig) -> int:
    """The header of the dated table, where a summary above it would fill the sample; otherwise 0."""
    for index, (row, below) in enumerate(pairwise(rows)):
        if config.header_row is not None and lines[index] != config.header_row:
            continue
        if has_number(below) and not has_number(row):
            for column, cell in enumerate(row[:30]):
                if is_date_word(cell) and read_stamp(at(below, column), config.date_format):
                    crowded = len(sample(rows[:index])[1]) >= SAMPLE_ROWS / 2
                    return index if crowded and find_key(rows[:index], config) is None else 0
    return 0


def _named_key(rows: Sequence[TextRow], origin: str, config: DataConfig) -> int:
    name = config.date_column or ""
    head, numbered = sample(rows)
    wanted = loose(name)
    for row in reversed(head):
        for column, cell in enumerate(row):
            if loose(cell) == wanted:
                return column
    width = max(map(len, numbered), default=0)
    unnamed = [f"column {column + 1}" for column in range(width)]
    named = [cell for row in head if len(row) >= width and not has_number(row) for cell in row]
    return unnamed.index(find_name(name, named + unnamed, "column", origin))


def _dated_start(rows: Sequence[TextRow], key: int, config: DataConfig) -> int | None:
    dated = [
        i
        for i, row in enumerate(sample(rows)[0])
        if read_stamp(at(row, key), config.date_format) and has_number(row, key)
    ]
    if not dated:
        return _undated_start(rows)  # --date-column names a column whose first bad cell is then reported
    start = dated[0]
    # A date in a note above the header, such as "Base date,2020-01-01,100".
    limit = dated[min(2, len(dated) - 1)]
    if not any(is_date_word(at(row, key)) for row in rows[:start]):
        header = next((i for i in range(start, limit) if is_date_word(at(rows[i], key))), None)
        start = start if header is None else next(i for i in dated if i > header)

    # Rows that lack a value or have a damaged date are data too, and must not pass for headers.
    top = next(i for i, row in enumerate(rows) if any(row))
    for index in range(start - 1, -1, -1):
        row, cell = rows[index], at(rows[index], key)
        if not any(row):
            continue
        others = [other for column, other in enumerate(row) if column != key and not is_missing(other)]
        if read_stamp(cell, config.date_format):
            if index == top and others and not has_decimals(others):
                break  # a header with the report's date in its corner
        elif not (has_decimals(others) and len(others) == sum(map(is_number, others))):
            if not (len(re.findall(r"\d", cell)) >= 4 and has_decimals(others)):
                break
        elif index == top and not re.search(r"\d", cell):
            break  # numbers as names, such as maturities
        elif is_date_word(cell) or not (_has_header(rows[:index], key) or re.search(r"\d{4}", cell)):
            break
        start = index
    return start


def _has_header(rows: Sequence[TextRow], key: int) -> bool:
    return any(is_date_word(at(row, key)) for row in rows[-3:])


def _undated_start(rows: Sequence[TextRow]) -> int | None:
    head, numbered = sample(rows)
    if not numbered:
        return None
    usual = np.median([sum(map(is_number, row[:30])) for row in numbered])
    start = next(
        i for i, row in enumerate(head) if has_decimals(row) or sum(map(is_number, row[:30])) >= usual
    )
    if len(numbered) > 2 and not any(map(any, rows[:start])) and _are_codes(rows[start], numbered[1:]):
        return start + 1
    while start > 1 and any(rows[start - 1]) and any(rows[start - 2]):
        if not all(is_missing(cell) or is_spoilt_number(cell) for cell in rows[start - 1]):
            break
        start -= 1
    return start


def _are_codes(row: TextRow, below: list[TextRow]) -> bool:
    """Whether a row of whole numbers is a header, such as 0, 1, 2 or tickers like 7203."""
    cells = [cell for cell in row if cell]
    if not all(cell.isascii() and cell.isdigit() for cell in cells) or not all(map(has_decimals, below[:3])):
        return False
    if cells == [str(i) for i in range(len(cells))]:
        return True
    small = re.compile(r"-?\d{1,2}[.,]")
    return all(len(cell) >= 4 and small.match(at(below[0], i)) for i, cell in enumerate(row) if cell)
