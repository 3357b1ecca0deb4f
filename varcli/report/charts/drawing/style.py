"""Colours from the Okabe-Ito and Tol colour-blind-safe sets. Colour is never the only cue."""

from __future__ import annotations

from typing import Any, NamedTuple

DPI = 120

INK = "#1a1a1a"
MUTED = "#555555"
OUTCOME = "#b4b9bf"
FRAME = "#888888"
GRID = "#e6e6e6"
RULE = "#d5d5d5"
BAND = "#dde2e7"
BLUE = "#0072b2"
ORANGE = "#e69f00"
VERMILION = "#d55e00"
GREEN = "#009e73"
PURPLE = "#882255"
SKY = "#56b4e9"
ZONES = {"green": "#dcf1e9", "yellow": "#fae796", "red": "#eda68a"}

ES_DASHES = (0, (3, 1.6))

_COLOURS = (BLUE, VERMILION, GREEN, INK, PURPLE, ORANGE, SKY)
_DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (6, 1.5, 1.2, 1.5)), (0, (2.6, 1.1)))
_MARKERS = "os^DvPX*<>phd"


class Pen(NamedTuple):
    colour: str
    dashes: Any
    marker: str


def pen(index: int) -> Pen:
    """The three cycles have coprime lengths, so neighbours differ in all and no pair soon repeats."""
    return Pen(
        _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)], _MARKERS[index % len(_MARKERS)]
    )


def level_pens(count: int) -> list[Pen]:
    """For confidence levels in ascending order; a single level is drawn as the highest of two."""
    return [pen(1)] if count == 1 else [pen(index) for index in range(count)]
