"""CSV rows of floats, integers and dates, formatted as Arrow formats them, and of ready-made words.

Text moves eight bytes at a time, so each source and the output must have SPARE bytes after their end.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from varcli.arrays import Ints
from varcli.kernels.csv_text.decimals import shortest
from varcli.kernels.jit import kernel

Text: TypeAlias = NDArray[np.uint8]

FLOAT, INTEGER, DAY, WORD = range(4)  # what the 64 bits of a cell are
LONGEST = 26  # -0.0000012345678901234567 and a comma
SPARE = 32
_SIZE, _INFINITY = (1 << 63) - 1, 0x7FF << 52
_ZERO, _POINT, _MINUS, _PLUS, _COMMA, _NEWLINE, _E = b"0.-+,\ne"
_ZEROS, _SMALL, _INF = (int.from_bytes(text, "little") for text in (b"00000000", b"0.000000", b"inf"))
_u = np.uint64


def _word_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    text = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(text.data, [arguments[1]]), ir.IntType(64).as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _get(context: Any, text: Any, at: Any) -> Any:
    """Eight bytes, the first of them lowest."""
    return types.int64(text, types.intp), lambda *call: call[1].load(_word_at(*call), align=1)


@intrinsic  # type: ignore[untyped-decorator]
def _put(context: Any, text: Any, at: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _word_at(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.none(text, types.intp, types.int64), generate


@kernel()
def _copy(source: Text, start: int, end: int, out: Text, at: int) -> int:
    done = 0
    while start + done < end:
        _put(out, at + done, _get(source, start + done))
        _put(out, at + done + 8, _get(source, start + done + 8))
        done += 16
    return at + end - start


@kernel()
def _eight_digits(number: int) -> int:
    """A number's eight digits as text. Each product divides all its parts: by 10,000, by 100, then by 10."""
    high = number * 109951163 >> 40
    fours = high | (number - 10_000 * high) << 32
    high = (fours * 10486 >> 20) & 0x7F0000007F
    twos = high | (fours - 100 * high) << 16
    high = (twos * 103 >> 10) & 0x000F000F000F000F
    return high | (twos - 10 * high) << 8 | _ZEROS


@kernel()
def _put_integer(number: int, out: Text, at: int) -> int:
    """Write a number that is not negative. Returns where the text ends."""
    count, rest = 1, _u(number)
    while rest >= _u(10):
        count, rest = count + 1, rest // _u(10)
    rest = _u(number)
    for place in range(at + count - 1, at - 1, -1):
        out[_u(place)], rest = _u(_ZERO) + rest % _u(10), rest // _u(10)
    return at + count


@kernel()
def _put_day(day: int, out: Text, at: int) -> int:
    """Write the date of a day since 1970. Years are counted from March, so that leap days come last."""
    century, rest = divmod(4 * (day + 719468) + 3, 146097)
    year, rest = divmod(rest | 3, 1461)
    month, rest = divmod(5 * (rest >> 2) + 461, 153)
    year, month = 100 * century + year + (month > 12), month - 12 * (month > 12)
    digits = _eight_digits(10_000 * year + 100 * month + rest // 5 + 1)
    _put(out, at, digits)
    _put(out, at + 4, _MINUS | (digits >> 32 & 0xFFFF) << 8 | _MINUS << 24 | (digits >> 48) << 32)
    return at + 10


@kernel()
def _put_float(bits: int, powers: Ints, out: Text, at: int) -> int:
    """Write the float that has these bits, or nothing for NaN. Returns where the text ends."""
    size = bits & _SIZE
    if size > _INFINITY:
        return at
    _put(out, at, _MINUS)
    at += bits < 0
    if size == 0 or size == _INFINITY:
        _put(out, at, _INF if size else _ZERO)
        return at + (3 if size else 1)

    digits, power = shortest(size, powers)
    while digits < 10**14:
        digits, power = digits * 10, power - 1
    missing = (digits < 10**15) + (digits < 10**16)  # of 17 digits
    digits, exponent = digits * (100 if missing == 2 else 10 if missing else 1), power - missing + 16
    small, plain = -6 <= exponent < 0, -6 <= exponent < 10
    _put(out, at, _SMALL)
    start = at + 1 - exponent if small else at + 1
    upper = int(np.int64(_u(digits) // _u(10**8)))
    first = upper * 1441151881 >> 57  # over 10^8
    _put(out, start, _ZERO + first)
    _put(out, start + 1, _eight_digits(upper - first * 10**8))
    _put(out, start + 9, _eight_digits(digits - upper * 10**8))
    end = start + 17 - missing
    while out[_u(end - 1)] == _ZERO:
        end -= 1
    if small:
        return end

    point = at + (exponent + 1 if plain else 1)
    for place in range(at, point):
        out[place] = out[place + 1]
    out[point] = _POINT
    end = end if end > point + 1 else point
    if plain:
        return end
    out[end], out[end + 1] = _E, _MINUS if exponent < 0 else _PLUS
    return _put_integer(abs(exponent), out, end + 2)


@kernel()
def write_rows(
    cells: Ints, kinds: Ints, words: Text, edges: Ints, powers: Ints, spans: Ints, out: Text, ends: Ints
) -> None:
    """Write `cells` (rows, columns), and put the end of each row in `ends[1:]`.

    Word i is words[edges[i] : edges[i + 1]] without its last byte, so a row can serve as one.
    `spans` (columns, 2) is for where the row before has each field, which is copied if it repeats.
    """
    at = 0
    for row in range(len(cells)):
        for column in range(len(kinds)):
            start, cell = at, cells[row, column]
            if kinds[column] == WORD:
                at = _copy(words, edges[_u(cell)], edges[_u(cell + 1)] - 1, out, at)
            elif kinds[column] == INTEGER:
                at = _put_integer(cell, out, at)
            elif kinds[column] == DAY:
                at = _put_day(cell, out, at)
            elif row and cell == cells[_u(row - 1), column]:
                at = _copy(out, spans[column, 0], spans[column, 1], out, at)
            else:
                at = _put_float(cell, powers, out, at)
            spans[column, 0], spans[column, 1] = start, at
            out[_u(at)] = _COMMA
            at += 1
        out[_u(at - 1)], ends[_u(row + 1)] = _NEWLINE, at
