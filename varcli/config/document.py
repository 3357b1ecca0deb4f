"""A YAML file as plain dicts, lists and text, with the line of every key.

Scalars stay text, so `NO`, `ON` and `0005` are tickers rather than booleans and octal numbers.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from varcli.errors import InputError
from varcli.schema import keyword

MAX_BYTES = 5_000_000
MAX_ITEMS = 25_000  # in all lists; each may be a method, which is slow to check
MAX_VALUES = 250_000  # after aliases are expanded
MAX_DEPTH = 30
_LONG = 50_000  # characters

_BOMS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


@dataclass(frozen=True)
class Document:
    path: Path
    content: dict[str, Any]
    root: yaml.Node

    def line(self, location: Sequence[str | int]) -> int:
        """The line of the deepest part of `location` that the file has."""
        node, line = self.root, 0
        for step in location:
            if isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
                node = node.value[step]
                line = node.start_mark.line
            elif isinstance(node, yaml.MappingNode):
                for key, value in reversed(node.value):
                    if keyword(key.value).rstrip("s") == keyword(step).rstrip("s"):
                        node, line = value, key.start_mark.line
                        break
        return line + 1


def read_document(path: Path) -> Document:
    text = _text(path)
    try:
        root = _compose(path, text)
    except yaml.YAMLError as error:
        raise _syntax_error(path, text, error) from None
    except RecursionError:
        raise InputError(f"{path} is nested more than {MAX_DEPTH} levels deep.", "Flatten it.") from None
    if not isinstance(root, yaml.MappingNode):
        cause = "is empty" if root is None else "is not a YAML run config"
        raise InputError(
            f"{path} {cause}.", "`varcli init DATA_FILE` writes one; `varcli compare DATA_FILE` needs none."
        )
    return Document(path, _Expander(path).expand(root, 0), root)


def _compose(path: Path, text: str) -> Any:
    """The YAML's tree of nodes, by Python's parser or, for a long file, by libyaml.

    Python's parser words its errors better, but takes a minute for what libyaml does in a second.
    """
    if len(text) < _LONG:
        return yaml.compose(text, Loader=yaml.BaseLoader)
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    # Counted first, as libyaml builds its tree by a recursion that nothing bounds.
    values = depth = 0
    for event in yaml.parse(text, Loader=loader):
        values += isinstance(event, yaml.NodeEvent)
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH + 1:
            raise RecursionError
        if values > MAX_VALUES:
            raise InputError(
                f"{path} holds more than {MAX_VALUES:,} values, too many for a config.",
                "Keep data and weights in files of their own, and name those.",
            )
    return yaml.compose(text, Loader=loader)


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such file.", "Check the path, or write a config with `varcli init`."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}.", "Give the path of a readable YAML file."
        ) from None
    if len(raw) > MAX_BYTES:
        raise InputError(
            f"{path} is over {MAX_BYTES // 10**6} MB, too large for a config.", "Is it the data file?"
        )
    encoding = next((name for bom, name in _BOMS if raw.startswith(bom)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    # Bytes of another code page do no harm in a comment; in a value they are refused later.
    text = raw.decode(encoding, errors="replace").replace("\u00a0", " ")
    return re.sub(r"(?m)^```\w*[ \t]*(?=\r?$)", "", text)


def _syntax_error(path: Path, text: str, error: yaml.YAMLError) -> InputError:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        return InputError(
            f"{path} line {line}: not YAML text.", "Give a run config; `varcli init` writes one."
        )
    problem = error.problem or "syntax error"
    fix = "Check the indentation, brackets and quotes there"
    if error.context_mark is not None and error.context_mark.line != error.problem_mark.line:
        fix += f", and from line {error.context_mark.line + 1} on"
    if "'\\t'" in problem:
        problem, fix = "a tab is not allowed here", "Indent with spaces"
    elif "{date}" in text.splitlines()[min(error.problem_mark.line, len(text.splitlines()) - 1)]:
        fix = "Put the path that holds {date} in quotes"
    elif "escape" in problem or "escape" in (error.context or ""):
        fix = "Put Windows paths in single quotes, or use /"
    return InputError(f"{path} line {error.problem_mark.line + 1}: invalid YAML: {problem}.", f"{fix}.")


class _Expander:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.values = self.items = 0

    def fail(self, node: yaml.Node, cause: str, fix: str) -> InputError:
        return InputError(f"{self.path} line {node.start_mark.line + 1}: {cause}.", fix)

    def expand(self, node: yaml.Node, depth: int) -> Any:
        self.values += 1
        if self.values > MAX_VALUES or depth > MAX_DEPTH:
            limit = f"{MAX_DEPTH} levels" if depth > MAX_DEPTH else f"{MAX_VALUES:,} values"
            raise self.fail(node, f"the config expands to more than {limit}", "Remove the nested aliases.")
        if not node.tag.endswith((":str", ":seq", ":map", ":int", ":float", ":bool")):
            raise self.fail(node, f"the YAML tag {node.tag} is not supported", "Write a plain value.")
        if isinstance(node, yaml.SequenceNode):
            self.items += len(node.value)
            if self.items > MAX_ITEMS:
                cause = f"the config expands to more than {MAX_ITEMS:,} list items"
                raise self.fail(
                    node, cause, "Remove nested aliases, or shorten the lists: a glob names many files."
                )
            return [self.expand(item, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, depth)
        if "\ufffd" in node.value:
            raise self.fail(node, "this text is not UTF-8", "Save the file as UTF-8.")
        return (
            None
            if not getattr(node, "style", None) and node.value in ("", "~", "null")
            else node.value.strip()
        )

    def mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, value = self.expand(key_node, depth + 1), self.expand(value_node, depth + 1)
            if not isinstance(key, str):
                raise self.fail(key_node, "a key must be plain text", "Put it in quotes.")
            if key in own:
                fix = "Write numbers without commas." if key == "000" else "Keep one of them."
                raise self.fail(key_node, f'"{key}" is given twice', fix)
            if key != "<<":
                own[key] = value
                continue
            for parent in reversed(value) if isinstance(value, list) else [value]:
                if not isinstance(parent, dict):
                    raise self.fail(key_node, "<< merges only mappings", "Point it at a mapping's anchor.")
                merged |= parent
        return merged | own
