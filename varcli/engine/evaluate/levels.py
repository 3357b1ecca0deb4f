"""The confidence level of each VaR and ES column, and which ES goes with which VaR."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from varcli.config.evaluation import Evaluation
from varcli.data.dataset import Records
from varcli.errors import InputError
from varcli.notices import Notice, warning
from varcli.words import level_name

T = TypeVar("T")

_LEVELS = (0.9, 0.95, 0.975, 0.98, 0.99, 0.995, 0.999)
_NUMBER_START = r"(?<!\d)(?<!\d[.,])"
# 99 is no level in 99.5 or 99_5, and 90 none in 90d, which counts days.
_NUMBER_END = r"(?!\d|[.,]\d|[_p][59](?![\dd])| ?d(?:ays?)?(?![a-z]))"


class VarColumn(NamedTuple):
    name: str
    confidence: float
    es: str | None
    pit: str | None
    notices: tuple[Notice, ...] = ()


def _nth(values: Sequence[T], place: int) -> T:
    """A column's value in a list that has one for each column, or one for all."""
    return values[min(place, len(values) - 1)]


def level_in_header(header: str) -> float | None:
    """The one level that a header such as var99, ES_97.5, es975, VaR 1% or q0.01 names."""
    name, found = header.rpartition(":")[2], set()
    for level in _LEVELS:
        percent, tail = f"{100 * level:g}", round(1 - level, 6)
        forms = (
            r"(?:0[.,_]?)?" + percent.replace(".", "[.,_p]?") + r"(?:[.,]0+)?",
            re.escape(f"{100 * tail:g}") + r"(?:\.0+)? ?(?:%|pct)",
            re.escape(f"{tail:g}") + "0*",
        )
        if re.search(f"{_NUMBER_START}(?:{'|'.join(forms)}){_NUMBER_END}", name, re.IGNORECASE):
            found.add(level)
    return found.pop() if len(found) == 1 else None


def _contradiction(header: str, level: float, flag: str) -> tuple[Notice, ...]:
    if (named := level_in_header(header)) is None or named == level:
        return ()
    words = 'the header "{header}" says {named}, but it is tested at {level}. Check {flag}'
    values = {"header": header, "named": level_name(named), "level": level_name(level), "flag": flag}
    return (warning("header_level", words, **values),)


def _es_level(options: Evaluation, place: int, var_levels: list[float]) -> float:
    name, paired = options.es[place], len(options.es) == len(options.var)
    if options.es_confidence:
        return _nth(options.es_confidence, place)
    named = level_in_header(name)
    # Headers that agree with each other are a pair, even if --confidence disputes them.
    if paired and named in (None, level_in_header(options.var[place])):
        return var_levels[place]
    if named is None:
        raise InputError(
            f'--var names {len(options.var)} columns and --es {len(options.es)}, and "{name}" has no level.',
            "Give its level with --es-confidence.",
        )
    return named


def var_columns(options: Evaluation) -> list[VarColumn]:
    """Each VaR column with its level and its ES. Those of one level are paired in order."""
    if not options.confidence:
        raise InputError("the VaR's confidence level is not given.", "Add --confidence, such as 0.99.")
    if len(options.confidence) > len(options.var):
        raise InputError("one VaR column has one confidence level.", "Give as many levels as --var columns.")
    levels = [_nth(options.confidence, place) for place in range(len(options.var))]
    es_levels = [_es_level(options, place, levels) for place in range(len(options.es))]
    es_of: dict[str, str] = {}
    untested: list[Notice] = []
    for level in dict.fromkeys(es_levels):
        es = [name for name, own in zip(options.es, es_levels, strict=True) if own == level]
        var = [name for name, own in zip(options.var, levels, strict=True) if own == level]
        if len(es) != len(var):
            es = list(dict.fromkeys(es))  # one ES may be named beside each VaR
        if len(es) == len(var):
            es_of |= zip(var, es, strict=True)
        elif var or options.es_confidence:
            raise InputError(
                f"at {level_name(level)} there are {len(var)} VaR columns and {len(es)} ES.",
                "Give one ES for each VaR of that level, or correct --es-confidence.",
            )
        else:
            words = (
                '"{es}" is not tested: its header says {level}, and no VaR has that level.'
                " Add that VaR, or give the ES's true level with --es-confidence"
            )
            untested += [warning("header_level", words, es=name, level=level_name(level)) for name in es]

    columns = []
    for place, (name, level) in enumerate(zip(options.var, levels, strict=True)):
        own, pit = es_of.get(name), _nth(options.pit or [None], place)
        about_es = _contradiction(own, level, "--es-confidence") if own else tuple(untested)
        notices = (*_contradiction(name, level, "--confidence"), *about_es)
        columns.append(VarColumn(name, level, own, pit, notices))
    return columns


def own_columns(options: Evaluation, records: Records) -> list[VarColumn]:
    """The columns of a file that varcli wrote, whose rows give the levels."""
    if len(options.es) not in (0, len(options.var)):
        message = f"--var names {len(options.var)} columns and --es {len(options.es)}."
        raise InputError(message, "Give one ES for each VaR.")
    es = options.es or ["es" if "es" in records.numbers else None]
    pit = options.pit or ["pit" if "pit" in records.numbers else None]
    return [VarColumn(name, math.nan, _nth(es, at), _nth(pit, at)) for at, name in enumerate(options.var)]
