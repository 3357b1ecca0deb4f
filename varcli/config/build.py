"""Merges a config file with flags or keyword arguments, and explains what is wrong with them."""

from __future__ import annotations

import glob
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError

from varcli.config.data import DataConfig
from varcli.config.evaluation import Evaluation
from varcli.config.fund import FUND_KEYS
from varcli.config.run import OutputConfig, RunConfig
from varcli.config.shorthand import Shorthand
from varcli.errors import InputError, VarcliError
from varcli.schema import BadKey, Settings, keyword, known_keys
from varcli.startup import Deferred

if TYPE_CHECKING:
    from varcli.config.document import Document

_document = Deferred("varcli.config.document")  # loads YAML, which a run without a config does not need

S = TypeVar("S", bound=Settings)
Location = Sequence[str | int]

# Blocks, and the key that a bare value stands for: `data: prices.csv`.
_BLOCKS: dict[str, tuple[type[Settings], str]] = {
    "evaluate": (Evaluation, "pnl"),
    "data": (DataConfig, "path"),
    "output": (OutputConfig, "dir"),
}
_UNITS = {
    "maturity": " It is in years.",
    **dict.fromkeys(
        ("coupon", "rate", "dividend", "moneyness", "test_level"), " For a percentage, add the % sign."
    ),
}


def dotted(location: Location) -> str:
    return ".".join(step for step in location if isinstance(step, str) and step != "method")


def validate(kind: type[S], content: Mapping[str, Any], place: Callable[[Location], str] = dotted) -> S:
    """The settings, or an InputError for the first fault; `place` says where the user wrote it."""
    try:
        return kind.model_validate(content)
    except ValidationError as failure:
        error = failure.errors()[0]
    location = [step for step in error["loc"] if "[" not in str(step) or step in _all_keys(content)]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        location.append(cause.key)
    if error["input"] is None:
        message, fix = "the value is empty.", "Give one, or remove the key."
    elif isinstance(cause, VarcliError):
        message, fix = cause.message, cause.fix
    elif cause is not None:
        message, fix = f"{str(cause).rstrip('.')}.", ""
    elif error["type"] == "missing":
        message, fix = "this key is required.", "Add it."
    else:
        rule = error["msg"].split(", unable")[0].replace("Input should", "It must")
        if error["type"] in ("model_type", "dict_type"):
            rule = "It must be a mapping, written key: value"
        message, fix = f'"{str(error["input"])[:60]}" is not allowed.', f"{rule}."
        fix += _UNITS.get(str(location[-1]), "") if location else ""
    where = place(location)
    raise InputError(f"{where}: {message}" if where else message, fix)


def _all_keys(content: Any) -> set[str]:
    """Every key in the user's settings, to tell them from the type names that pydantic puts in a location."""
    if isinstance(content, Mapping):
        return {*map(str, content)}.union(*map(_all_keys, content.values()))
    return set()


def build_config(
    path: Path | None, overrides: Mapping[str, Any], name_override: Callable[[Location], str] = dotted
) -> RunConfig:
    """The file's settings under the overrides, whose `data` and `output` merge key by key.

    Paths in the file are relative to it; paths in the overrides are left as they are.
    """
    document = None if path is None else _document.read_document(path)
    content = {} if document is None else _file_content(document)
    for key, value in overrides.items():
        content[key] = content.get(key, {}) | value if key in _BLOCKS else value

    def place(location: Location) -> str:
        key = location[0] if location else ""
        overridden = key in overrides and (key not in _BLOCKS or (*location, "")[1] in overrides[str(key)])
        if document is None or overridden:
            return name_override(location)
        return f"{document.path} line {document.line(location)}, {dotted(location)}"

    config = validate(RunConfig, content, place)
    if config.proxy:
        books = config.portfolios.items()
        proxied = {name: book.model_copy(update={"proxy": config.proxy | book.proxy}) for name, book in books}
        config = config.model_copy(update={"portfolios": proxied})
    config = _with_fund_keys(config, overrides, path and path.parent)
    return config if path is None else _anchor(config, path.parent, overrides)


def _with_fund_keys(config: RunConfig, overrides: Mapping[str, Any], folder: Path | None) -> RunConfig:
    """Moves the run's NAV, benchmark and limits to its portfolios."""
    shared = {key: getattr(config, key) for key in FUND_KEYS}
    if not config.portfolios and (given := [key for key, value in shared.items() if value]):
        raise InputError(f"--{given[0]} needs a portfolio.", "Add --holdings or --weights (portfolios).")
    portfolios = {name: one.completed(shared, overrides, folder) for name, one in config.portfolios.items()}
    return config.model_copy(update={"portfolios": portfolios, "nav": None, "benchmark": None, "limits": ()})


def keyword_overrides(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Python keywords as overrides. The keys under `data` and `output` are given without their block."""
    blocks = {key: block for block in ("data", "output") for key in _BLOCKS[block][0].model_fields}
    del blocks["path"], blocks["dir"]
    top = [key for key in RunConfig.model_fields if key not in ("data", "output")]
    given = known_keys(keywords, [*blocks, *Shorthand.model_fields, *top], RunConfig.aliases)
    given = {key: value for key, value in given.items() if value is not None}
    shorthand = validate(Shorthand, {key: given.pop(key) for key in Shorthand.model_fields if key in given})
    shorthand.require_weights_for_value()
    overrides: dict[str, Any] = {"data": {}, "output": {}}
    for key, value in given.items():
        (overrides[blocks[key]] if key in blocks else overrides)[key] = value
    return overrides | shorthand.overrides()


def _file_content(document: Document) -> dict[str, Any]:
    block = ""
    try:
        given = dict(document.content)
        # Settings of the whole run to their reader, though they are matters of the data.
        whole_run = ("max_age", "max_gap", "frequency", "day_ends", "holidays")
        lifted = {key: given.pop(key) for key in list(given) if keyword(key) in whole_run}
        _refuse_misplaced(given)
        content = known_keys(given, RunConfig.model_fields, RunConfig.aliases)
        if "portfolios" in content and content["portfolios"] is None:
            del content["portfolios"]
        for block, (kind, bare_key) in _BLOCKS.items():
            value = content.get(block) or {}
            value = value if isinstance(value, dict) else {bare_key: value}
            _refuse_flags(value)
            if block == "output" and "reuse" in value:  # it concerns the directory, so some look for it there
                value = dict(value)
                content.setdefault("reuse", value.pop("reuse"))
            content[block] = known_keys(
                value | lifted if block == "data" else value, kind.model_fields, kind.aliases
            )
    except BadKey as error:
        line = document.line([block, error.key])
        raise InputError(f"{document.path} line {line}: {error.message}", error.fix) from None
    return content


def _refuse_flags(given: Mapping[str, Any]) -> None:
    for key in given:
        if keyword(key) in ("jobs", "scheduler", "quiet", "dry_run"):
            flag = keyword(key).replace("_", "-")
            raise BadKey(f'"{key}" is not a key.', f"Pass --{flag} on the command line.").at(key)
        if keyword(key) in ("plugin", "plugins"):
            raise BadKey("a config cannot load a plug-in.", "Pass --plugin FILE.py on the command line.").at(
                key
            )
        if keyword(key) == "trust_pickle":
            raise BadKey("a config cannot trust a pickle.", "Pass --trust-pickle on the command line.").at(
                key
            )


def _refuse_misplaced(given: Mapping[str, Any]) -> None:
    _refuse_flags(given)
    for key in given:
        for block, (kind, _) in _BLOCKS.items():
            if keyword(key) in kind.model_fields and keyword(key) not in {
                *RunConfig.model_fields,
                *RunConfig.aliases,
            }:
                raise BadKey(f'unknown key "{key}" at the top level.', f"Indent it under {block}.").at(key)


def _anchor(config: RunConfig, folder: Path, overrides: Mapping[str, Any]) -> RunConfig:
    def near(name: str) -> str:
        return name if name == "-" else str(folder / os.path.expanduser(name))

    def near_or_glob(name: str) -> str:
        # Brackets in the config's own folder are not a pattern.
        if glob.has_magic(name) and not os.path.exists(near(name)):
            return str(Path(glob.escape(str(folder)), os.path.expanduser(name)))
        return near(name)

    changes: dict[str, Any] = {}
    if "path" not in overrides.get("data", {}):
        changes["data"] = config.data.model_copy(update={"path": tuple(map(near_or_glob, config.data.path))})
    if "dir" not in overrides.get("output", {}):
        changes["output"] = config.output.model_copy(update={"dir": near(config.output.dir)})
    if "portfolios" not in overrides:
        changes["portfolios"] = {
            name: entry.model_copy(update={key: near(path) for key, path in entry.files.items()})
            for name, entry in config.portfolios.items()
        }
    return config.model_copy(update=changes)
