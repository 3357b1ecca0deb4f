"""Bounds on input, far above real use, so that a damaged or hostile file is refused quickly."""

from __future__ import annotations

from dataclasses import dataclass

from varcli.errors import InputError

MAX_BYTES = 2_000_000_000  # one file, unpacked
MAX_RATIO = 200  # unpacked over packed size; market data packs 3 to 20 times
USUAL_RATIO = 10
RATIO_FROM = 64_000_000  # below this many bytes any ratio is harmless
MAX_NESTING = 3  # archives inside archives
MAX_COLUMNS = 100_000
MAX_CELLS = 250_000_000
MAX_SHEET_CELLS = 50_000_000  # text whose dates run across is held as Python objects

# What reading may cost however small the file. A larger file is allowed more, in proportion.
LEAST_MEMORY = 1_000_000_000
LEAST_SECONDS = 6.0
LEAST_RESULT = 100_000_000
LEAST_LINES = 1_100_000  # a whole sheet, saved as text
LEAST_CELLS = 20_000_000


@dataclass(frozen=True)
class Budget:
    """What the reader of one file may use."""

    memory: int
    seconds: float  # of processor time
    result: int  # bytes of cells that it hands back

    @classmethod
    def of(cls, size: int) -> Budget:
        """The budget for a file of `size` bytes: several times what a tightly packed workbook takes."""
        room = MAX_RATIO * size
        return cls(max(LEAST_MEMORY, room), max(LEAST_SECONDS, 2e-6 * size), max(LEAST_RESULT, room))


def unpacked_limit(packed: int) -> int:
    return min(MAX_BYTES, max(RATIO_FROM, packed * MAX_RATIO))


def check_bytes(origin: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{origin} holds more than {limit / 1e6:,.0f} MB, the limit for it.",
            "Unpack it first if it is an archive, or split it into several files.",
        )


def check_shape(origin: str, rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{origin} has {columns:,} columns; the limit is {MAX_COLUMNS:,}.", "Split it into several files."
        )
    if rows * columns > most_cells:
        raise InputError(
            f"{origin} spans {rows:,} rows by {columns:,} columns; the limit is {most_cells:,} cells.",
            "Remove stray cells far from the table, or split it into several files.",
        )


def check_text(origin: str, lines: int, columns: int, size: int) -> None:
    """Refuses text with more lines or cells than its size explains.

    A line or a cell costs memory even if it is empty, so their number must suit the size of the file.
    """
    if lines > max(LEAST_LINES, size // 3):
        raise InputError(
            f"{origin} has {lines:,} lines, far more than its size explains: most are blank or repeated.",
            "Remove them, or unpack the file first if it is an archive of real rows.",
        )
    check_shape(origin, lines, columns, min(MAX_CELLS, max(LEAST_CELLS, 2 * size)))
