"""Matching the names that a user types to those in the data."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection

from varcli.errors import InputError, suggest
from varcli.words import listing


class UnknownName(InputError):
    """The user named something that is not there."""

    name: str


def loose(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def plain_name(text: str) -> str:
    """A name on one line, with its accents composed and no control codes that would upset a terminal."""
    if not text.isprintable():
        text = re.sub(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x9f]", "", text)
    return " ".join(unicodedata.normalize("NFC", text).split())


def find_name(name: str, names: Collection[str], what: str, where: str = "the data") -> str:
    """The exact name, else the only one that differs just in case or spacing."""
    if name in names:
        return name
    wanted = loose(name)
    alike = [other for other in names if loose(other) == wanted]
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise InputError(f'"{name}" could be {listing(alike)} in {where}.', "Spell it exactly.")
    error = UnknownName(f'There is no {what} "{name}" in {where}.', suggest(name, filter(None, names)))
    error.name = name
    raise error


def quoted(text: str, most: int = 60) -> str:
    """A cell as it can be shown in a message: short, and without control characters."""
    shown = "".join(char if char.isprintable() else " " for char in text[:most])
    return f'"{shown}..."' if len(text) > most else f'"{shown}"'
