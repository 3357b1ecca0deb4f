"""Turns the flags that the settings declare into a command's parameters, and runs the command."""

from __future__ import annotations

import csv
import importlib
import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from varcli.cli.options import Options
from varcli.config.flags import Flag, flags_of
from varcli.config.run import RunConfig


def command_flags(command: str) -> dict[tuple[str, ...], Flag]:
    """The command's flags by their place in the settings.

    A place starts with "options" for `Options`; any other is in the `RunConfig`.
    """
    own = {("options", *place): flag for place, flag in flags_of(Options, command).items()}
    flags = flags_of(RunConfig, command) | own
    return dict(sorted(flags.items(), key=lambda entry: entry[0][0] == "data"))


def _split_list(texts: Iterable[str]) -> list[str]:
    """The items of comma-separated lists, with CSV quoting for a name that holds a comma."""
    rows = csv.reader((text.replace("\n", " ").replace("\r", " ") for text in texts), skipinitialspace=True)
    return [item.strip() for row in rows for item in row if item.strip()]


def _parameter(flag: Flag) -> inspect.Parameter:
    repeated = flag.metavar == "LIST" or flag.metavar.endswith("...")
    kind: Any = list[str] | None if repeated else str | None if flag.metavar else bool
    shown: dict[str, Any] = {"metavar": flag.metavar or None, "help": flag.help, "show_default": False}
    info = (
        typer.Argument(**shown)
        if flag.positional
        else typer.Option(flag.spelling, *flag.short.split(), **shown)
    )
    default = False if kind is bool else None
    return inspect.Parameter(
        flag.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, info]
    )


def callback(command: str) -> Callable[..., None]:
    """A function with a parameter for each flag, as Typer expects."""
    flags = command_flags(command)

    def run(**arguments: Any) -> None:
        given: dict[str, Any] = {}
        for (*blocks, key), flag in flags.items():
            if (value := arguments[flag.name]) not in (None, False, []):
                block = given.setdefault(blocks[0], {}) if blocks else given
                block[key] = _split_list(value) if flag.metavar == "LIST" else value
        # Not needed for --help.
        invocation = importlib.import_module("varcli.cli.invocation")
        try:
            raise typer.Exit(invocation.Invocation(command, flags, given).execute())
        except (EOFError, BrokenPipeError) as error:
            # Typer would take these for the user's doing, and end with "Aborted!" or without a word.
            raise RuntimeError(f"{type(error).__name__}: {error}") from error

    parameters = [_parameter(flag) for flag in sorted(flags.values(), key=lambda flag: not flag.positional)]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
