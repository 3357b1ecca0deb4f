"""Bytes in any usual encoding to UTF-8."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress

from varcli.data.cells.vocabulary import MONTHS, fold, is_known
from varcli.data.decisions import DecisionLog, option
from varcli.errors import InputError
from varcli.startup import charset_normalizer

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1250", "cp1254", "cp1253"),
    *("cp1255", "cp1256", "euc_jp", "koi8_r", "cp866", "cp850", "mac_roman"),
)
_LATIN = ("cp1252", "cp1250", "cp1254", "cp850", "mac_roman")
_GUESS = "not UTF-8; a guess that affects names only"
_MIXED = "utf-8 with some cp1252"
_BLOCK = 1 << 24


def to_utf8(data: bytes, origin: str, encoding: str | None, log: DecisionLog) -> bytes:
    """The bytes in UTF-8, from the given encoding or a detected one.

    A byte-order mark stays, as U+FEFF, so that a large UTF-8 file is not copied.
    """
    name, reason = (encoding, "as set") if encoding else _detect(data)
    if name == _MIXED:
        data = re.sub("[\udc80-\udcff]+", _as_western, data.decode(errors="surrogateescape")).encode()
    try:
        if name != _MIXED and (codecs.lookup(name).name not in ("utf-8", "utf-8-sig") or not _is_utf8(data)):
            data = data.decode(name).encode()
    except LookupError:
        raise InputError(
            f'"{name}" is not a text encoding.', f"Set {option('encoding')} to one such as cp1252 or gbk."
        ) from None
    except ValueError as error:
        start = getattr(error, "start", 0)
        line = data.count(b"\n", 0, start) + 1
        raise InputError(
            f"{origin} line {line}: the text is not valid {name}.",
            f"Set {option('encoding')}, or save the file as UTF-8.",
        ) from None
    log.decide("encoding", name, reason, "encoding")
    if data.endswith((b"\0", b"\x1a")):
        data = data.rstrip(b"\0\x1a")
    if b"\0" in data:
        raise InputError(
            f"{origin} is not text, as it holds zero bytes, and is in no binary format that varcli knows.",
            "Export it again as CSV.",
        )
    return data


def _as_western(strays: re.Match[str]) -> str:
    return strays[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK):
            decoder.decode(data[start : start + _BLOCK], final=start + _BLOCK >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _detect(data: bytes) -> tuple[str, str]:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name, "its byte-order mark"
    head = data[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be", "every other byte is zero"
    if _is_utf8(data):
        return "utf-8", "it decodes without error"
    text = data[:1_000_000].decode(errors="replace")
    strays = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 5 * strays > 0:
        # Stray accents come singly. Strays in a row are a script, some of whose letters pass for UTF-8.
        if "\ufffd\ufffd" in text and (page := _code_page(data))[1] != _GUESS:
            return page
        return _MIXED, "all but a few letters are UTF-8"
    return _code_page(data)


def _code_page(data: bytes) -> tuple[str, str]:
    # Digits say nothing about a code page, so only the cells with other bytes are judged.
    cells = re.split(rb'[\r\n,;\t"]', data[:200_000].rpartition(b"\n")[0] or data[:200_000])
    odd = b"\n".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:20_000].rpartition(b"\n")
    text = odd[0] if len(odd[0]) > 19_000 else b"".join(odd)
    known: dict[str, int] = {}
    for name in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            known[name] = sum(map(_is_telling, text.decode(name).split("\n")))
    best = max(known, key=known.__getitem__)
    if known[best]:
        return best, "it gives known column or month names"
    # Western text has an accent here and there; other scripts have whole words of such bytes.
    if re.search(rb"[\x80-\xff]{4}|[\x81-\x9f][\x40-\xff][\x81-\x9f]", text):
        if guess := charset_normalizer.from_bytes(
            text, cp_isolation=[name for name in known if name not in _LATIN]
        ).best():
            return guess.encoding, _GUESS
        for name in ("gb2312", "euc_kr"):  # too little text for a guess, but these are strict
            with suppress(UnicodeDecodeError):
                data.decode(name)
                return name, _GUESS
    return "cp1252" if "cp1252" in known else "latin-1", _GUESS


def _is_telling(cell: str) -> bool:
    """Whether a cell is a known word, with its odd bytes as letters of that word."""
    words = re.findall(r"[^\W\d_]+", cell)
    # Stripped of accents, two random letters too often make a listed abbreviation.
    lettered = [word for word in words if not word.isascii() and (len(word) > 2 or not fold(word).isascii())]
    return any(is_known(word) or fold(word) in MONTHS for word in lettered) or (
        bool(lettered) and is_known(cell)
    )
