"""Which of the rows above the numbers name the columns."""

from __future__ import annotations

import re

from varcli.data.cells.numerals import is_missing
from varcli.data.cells.stamps import read_stamp
from varcli.data.cells.table import Header, Heading, TextRow
from varcli.data.cells.vocabulary import ID_WORDS, is_date_word, role, word
from varcli.data.names import plain_name

MOST_ROWS = 30
_UNIT = re.compile(r"\W+|[(\[].*[)\]]|in .*")
_NAMING_WORDS = (*ID_WORDS, "seriescode", "mnemonic")


def read_header(above: list[TextRow], data: list[TextRow], key: int | None) -> tuple[list[int], Heading]:
    """The indices of the rows that name the columns, and what those and the other rows above say."""
    width = max((key or 0) + 1, *map(len, data))
    used = [j for j in range(width) if j != key and any(j < len(row) and row[j] for row in data)]
    rows = {
        index: _padded(row, width, data, key, nearest=index == len(above) - 1)
        for index, row in list(enumerate(above))[-MOST_ROWS:]
        if any(row)
    }
    rows = {
        index: row for index, row in rows.items() if any(row[j] for j in used) or _is_block_row(row, data)
    }
    if not rows:
        return [], Heading()
    main = max(rows, key=lambda index: (*_merit(rows[index], used, key), index))
    names = rows[main]
    if key is not None and len(used) > 1 and not names[key] and sum(map(bool, names)) == 1 and len(rows) == 1:
        return [], Heading()  # a title that is centred over the table
    if key is not None and not is_date_word(names[key]):
        below = (row[key] for row in above[main:] if key < len(row))
        names[key] = next(filter(is_date_word, below), names[key])

    labels = [names[j] for j in used]
    if len(set(labels)) < len(labels):
        for index in sorted(rows, key=lambda index: abs(index - main))[1:]:
            upper, lower = _filled_right(rows[min(index, main)], len(names)), rows[max(index, main)]
            lower = lower + [""] * (len(upper) - len(lower))
            pairs = list(zip(upper, lower, strict=False))
            if len({pairs[j] for j in used}) == len(used) and _is_names(rows[index], used):
                if key is not None:
                    pairs[key] = ("", names[key])
                return sorted((index, main)), Heading(list(pairs), above[main], percent=_percent(above))
    headers: list[Header] = [(name,) for name in names]
    return [main], Heading(headers, above[main], _subject(above, main), _title(above[:main]), _percent(above))


def _padded(row: TextRow, width: int, data: list[TextRow], key: int | None, nearest: bool) -> TextRow:
    cells = [plain_name(cell) for cell in row]
    cells[0] = re.sub(r"^(#+|//) ?(?=\w)", "", cells[0])
    # R writes no name over its row names.
    one_short = nearest and len(cells) == width - 1 and all(len(row) == width and row[-1] for row in data[:5])
    row_names = key == 0 or [row[0] for row in data[:2]] == ["1", "2"]
    if one_short and row_names and not (key == 0 and is_date_word(cells[0])) and width > 2:
        return ["", *cells]
    if one_short and key == 0 and width == 2 and len(cells[0].split()) == 1 and not is_date_word(cells[0]):
        return ["", *cells]
    return cells + [""] * (width - len(cells))


def _is_block_row(row: TextRow, data: list[TextRow]) -> bool:
    """Whether a row holds names over the dates of side-by-side tables."""
    named = [j for j, cell in enumerate(row) if cell]
    return len(named) > 1 and all(j < len(data[0]) and read_stamp(data[0][j]) for j in named)


def _is_names(row: TextRow, used: list[int]) -> bool:
    cells = [row[j] for j in used[:50] if row[j]]
    return not any((stamp := read_stamp(cell)) and not stamp.numeric for cell in cells)


def _merit(row: TextRow, used: list[int], key: int | None) -> tuple[bool, ...]:
    labels = [row[j] for j in used if row[j]]
    corner = row[key or 0]
    dated = key is not None and is_date_word(corner)
    few = labels[:50]
    return (
        2 * len(labels) >= len(used),
        _is_names(row, used) and not all(map(is_missing, few)),
        # "Period,Daily" is a note, and "Date,Close" a header.
        dated and word(corner) != "period",
        any(role(label) is not None for label in few) and len(used) > 1,
        len(set(labels)) == len(labels),
        len(labels) == len(used),
        dated,
        word(corner) in _NAMING_WORDS,
        not all(_UNIT.fullmatch(label) for label in few),
        # Failing these, the row nearest to the numbers wins.
        key is not None and (not corner or word(corner) in ("name", "title")),
        key is not None and not corner and not any(" " in label for label in few),
    )


def _filled_right(row: TextRow, width: int) -> TextRow:
    """The row with each name repeated over the blank cells to its right, as a merged cell is meant."""
    filled: TextRow = []
    for cell in row + [""] * (width - len(row)):
        filled.append(cell or (filled[-1] if filled else ""))
    return filled


def _subject(above: list[TextRow], main: int) -> str:
    for index, row in enumerate(above):
        values = {cell for cell in row[1:] if cell}
        if index != main and len(values) == 1 and word(row[0]) in ID_WORDS:
            return values.pop()
    return ""


def _title(above: list[TextRow]) -> str:
    lines = (" ".join(row).split() for row in above[-MOST_ROWS:])
    return " ".join(" ".join(words) for words in lines if 0 < len(words) <= 2)


def _percent(above: list[TextRow]) -> frozenset[int]:
    units = [row for row in above if row and word(row[0]) in ("unit", "units", "einheit", "unite")]
    return frozenset(
        j for row in units for j, cell in enumerate(row) if re.match("(?i)%|per ?cent|prozent", cell)
    )
