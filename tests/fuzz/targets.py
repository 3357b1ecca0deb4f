"""The parsers of this project, each as a function of bytes that may raise InputError and nothing else."""

import math
import re
from contextlib import suppress

import numpy as np

from varcli.config.build import validate
from varcli.config.data import DataConfig
from varcli.config.methods import MethodEntry
from varcli.data.cells.dates import read_times
from varcli.data.cells.numerals import number_reader
from varcli.data.cells.stamps import DAY, FIXED, read_stamp
from varcli.data.cells.table import Column, Table, trimmed
from varcli.data.columns.shapes import read_columns
from varcli.data.decisions import DecisionLog
from varcli.data.files.json_data import read_json
from varcli.data.files.sources import ReadRequest
from varcli.data.files.text import read_text
from varcli.data.files.unpickle import read_pickle
from varcli.data.series.meaning import interpret
from varcli.errors import InputError
from varcli.models.spec import describe, parse_method

CONFIG = DataConfig()


def _series(table):
    log = DecisionLog()
    for column in interpret(read_columns(table, "file", CONFIG, log), CONFIG, log):
        assert len(column.dates) == len(column.values)
        assert (column.dates[1:] > column.dates[:-1]).all()


def _column(data):
    cells = trimmed(data.decode(errors="replace").split("\n")[:20])
    column = Column(("x",), 0, text=cells)
    return Table("file", [column], np.arange(1, len(cells) + 1)), column


def text(data):
    _series(read_text(data, "file", CONFIG, (), DecisionLog()))


def json(data):
    _series(read_json(ReadRequest(data, "file", CONFIG, (), DecisionLog())))


def pickle(data):
    _series(read_pickle(ReadRequest(data, "file", CONFIG, (), DecisionLog())))


def dates(data):
    """A whole column, which has a fast path, agrees with its cells."""
    table, column = _column(data)
    times = read_times(table, column, None, DecisionLog())
    for cell, time in zip(column.text.to_pylist(), times.local, strict=True):
        stamp = read_stamp(cell)
        if stamp and stamp.form == "year-month-day" and stamp.days[FIXED] is not None:
            assert time == stamp.days[FIXED] * DAY + stamp.clock


def numbers(data):
    """What Python reads as a number is that number, or is reported."""
    table, column = _column(data)
    reader = number_reader(table, [column], CONFIG, DecisionLog())
    found = reader.read(column)
    for row in () if found.bad is None else found.bad:
        reader.error(column, int(row))
    for cell, value in zip(column.text.to_pylist(), found.values, strict=True):
        if reader.mark == "." and re.fullmatch(r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?", cell):
            assert math.isnan(value) or value == float(cell)


def specs(data):
    """The name under which a method is shown selects the same method."""
    method = validate(MethodEntry, data.decode(errors="replace")).method
    if re.search(rb"\(.*\)", data) and b"regressors" in data:
        return  # a column's name is shown as it is, even if it holds ":" or "+"
    try:
        again = parse_method(describe(method))
    except ValueError as error:
        raise AssertionError(describe(method)) from error
    assert again == method


TARGETS = {target.__name__: target for target in (text, json, pickle, dates, numbers, specs)}


def attempt(name, data):
    with suppress(InputError):
        TARGETS[name](data)
