"""What to try when every method of a backtest fails."""

from __future__ import annotations

import shlex
from typing import Any

from varcli.config.flags import flags_of
from varcli.config.run import RunConfig
from varcli.models import pooled

_SUGGESTED, _FOR_BOOKS = "pooled", "pooled_dcc"


def opening(method: str = "") -> str:
    return f"The method to try next is {method or _SUGGESTED}:"


def next_step(config: RunConfig) -> str:
    """The advice on what to run next.

    Empty if the run has tried it already, or its windows are too short for it.
    """
    if all(isinstance(size, int) and size < pooled.MIN_WINDOW for size in config.windows):
        return ""
    method = _FOR_BOOKS if config.portfolios else _SUGGESTED
    if any(entry.method.name in (method, _FOR_BOOKS) for entry in config.methods):
        return ""
    how = suggested_command(config) or f"repeat this run with --methods {method}"
    return f"{opening(method)} {how}"


def suggested_command(config: RunConfig) -> str:
    """The command that repeats the run with the suggested method. Empty if flags alone cannot."""
    arguments = _arguments(config)
    return "" if arguments is None else shlex.join(["varcli", "compare", *arguments, "--methods", _SUGGESTED])


def _arguments(config: RunConfig) -> list[str] | None:
    """The files and flags that repeat the run, or None if flags alone cannot."""
    changed = config.model_dump(mode="json", exclude_defaults=True, exclude={"methods", "output", "evaluate"})
    data = changed.pop("data", {})
    arguments: list[str] = data.pop("path", [])
    if not arguments or any(path.startswith("-") for path in arguments):
        return None
    flags = flags_of(RunConfig, "compare")
    settings: dict[tuple[str, ...], Any] = {("data", name): value for name, value in data.items()}
    for place, value in (settings | {(name,): value for name, value in changed.items()}).items():
        items = [str(item) for item in (value if isinstance(value, list) else [value])]
        if place not in flags or (isinstance(value, list) and any(mark in "".join(items) for mark in ',"')):
            return None
        arguments += [flags[place].spelling, *[",".join(items)] * bool(flags[place].metavar)]
    return arguments
