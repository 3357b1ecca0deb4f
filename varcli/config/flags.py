"""How a setting appears on the command line. A `Flag` in a field's annotation is all that it takes."""

from __future__ import annotations

from dataclasses import dataclass, replace

from varcli.schema import Settings

# Which commands take a flag.
BACKTESTING = ("backtest", "compare")
TESTING = (*BACKTESTING, "evaluate")
FORECASTING = (*BACKTESTING, "forecast")
MODELLING = (*FORECASTING, "decompose", "stress", "explain")
WRITING = (*MODELLING, "evaluate")
WEIGHTED = tuple(command for command in MODELLING if command != "backtest")
READING_SERIES = (*MODELLING, "inspect", "init")
READING = (*READING_SERIES, "evaluate")
EVALUATE = ("evaluate",)
DECOMPOSE = ("decompose",)
STRESS = ("stress",)
EXPLAIN = ("explain",)
FUNDS = ("backtest", "forecast")


@dataclass(frozen=True)
class Flag:
    metavar: str  # empty for a switch; LIST takes commas and may be repeated; with "..." it is only repeated
    help: str
    commands: tuple[str, ...]
    name: str = ""  # where it is not the field's
    short: str = ""  # other spellings
    positional: bool = False

    @property
    def spelling(self) -> str:
        return "--" + self.name.replace("_", "-")


def blocks_of(kind: type[Settings]) -> dict[str, type[Settings]]:
    """The fields that are blocks of settings themselves, such as `data`."""
    annotations = {name: field.annotation for name, field in kind.model_fields.items()}
    return {
        name: inner
        for name, inner in annotations.items()
        if isinstance(inner, type) and issubclass(inner, Settings)
    }


def flags_of(kind: type[Settings], command: str) -> dict[tuple[str, ...], Flag]:
    """The command's flags by their place in the settings, such as ("data", "sheet")."""
    found: dict[tuple[str, ...], Flag] = {}
    for name, field in kind.model_fields.items():
        for flag in field.metadata:
            if isinstance(flag, Flag) and command in flag.commands:
                found[(name,)] = replace(flag, name=flag.name or name)
    for name, block in reversed(blocks_of(kind).items()):
        found |= {(name, *place): flag for place, flag in flags_of(block, command).items()}
    return found
