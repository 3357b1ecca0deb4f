"""Each file to a table, by the reader that its content calls for.

Only delimited text is read in this process. Every other reader runs in a child, within a budget.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import TypeVar

from varcli.config.data import DataConfig
from varcli.data.cells.table import Table
from varcli.data.decisions import DecisionLog
from varcli.data.files.signatures import Container, identify
from varcli.data.files.sources import File, ReadRequest
from varcli.data.files.text import read_text
from varcli.data.limits import Budget
from varcli.data.names import quoted
from varcli.errors import InputError

T = TypeVar("T")

_MOST_SHEETS_PASSED_OVER = 2
_AGAIN = "Write it again, or save the data as CSV."
_SMALLER = "Save only the table that you need, without long or repeated texts, or save it as CSV."
_STRAYS = (
    "A stray cell far from the table does this, and so does a long text in very many cells: "
    "remove them, or save the table as CSV."
)
_stop_child: list[Callable[[], None]] = []


def read_table(
    file: File, config: DataConfig, log: DecisionLog, trust_pickle: bool, labels: Collection[str] = ()
) -> Table:
    container = identify(file.data, file.origin)
    log.decide("format", " in ".join((container, *reversed(file.packing))), "told by its content")
    if container == "text":
        return read_text(file.data, file.origin, config, labels, log, file.size)
    request = ReadRequest(file.data, file.origin, config, tuple(labels), log)
    if container != "pickle" or not trust_pickle:
        return _read_apart(_reader(container), container, request, Budget.of(file.size))

    from varcli.data.files.unpickle import UnlistedCode, read_trusted

    try:
        return _read_apart(_reader(container), container, request, Budget.of(file.size))
    except UnlistedCode:
        return read_trusted(request)  # here, where the caller's own classes are


def read_sheets(file: File, config: DataConfig) -> dict[str, Table]:
    """Each sheet of a workbook by its name, as cells under no header."""
    from varcli.data.files.workbook import read_grids

    request = ReadRequest(file.data, file.origin, config, (), DecisionLog())
    return _read_apart(read_grids, "workbook", request, Budget.of(file.size))


def finish_reading() -> None:
    """Stops the reader's child process, which frees its memory and leaves no pipe for workers to inherit."""
    while _stop_child:
        _stop_child.pop()()


def _read_apart(
    reader: Callable[[ReadRequest], T], container: Container, request: ReadRequest, budget: Budget
) -> T:
    """The reader is loaded already, so that a forked child has it."""
    from varcli.data.files.isolation import Overrun, isolated, release

    _stop_child[:] = [release]
    while True:
        try:
            table, log = isolated(partial(_read, reader, container, request), budget)
            break
        except Overrun as stop:
            where = request.origin if stop.part is None else f"{request.origin} sheet {quoted(stop.part)}"
            error = _stopped(where, container, stop.limit, budget)
            # A sheet that was only being looked at need not stop the others from being read.
            asked = stop.part is None or request.config.sheet is not None
            if asked or stop.limit == "seconds" or len(request.failed) == _MOST_SHEETS_PASSED_OVER:
                raise error from None
            request = replace(request, failed={**request.failed, str(stop.part): error})
    request.log.decisions[:], request.log.notices[:] = log.decisions, log.notices
    return table


def _stopped(where: str, container: Container, limit: str, budget: Budget) -> InputError:
    if limit == "crash":
        return InputError(f"{where} is damaged: it crashed the {container} reader.", _AGAIN)
    cause = {
        "memory": f"needs more than {budget.memory / 1e6:,.0f} MB of memory to read",
        "seconds": f"takes more than {budget.seconds:.0f} seconds to read",
        "result": f"unpacks to more than {budget.result / 1e6:,.0f} MB of cells",
    }[limit]
    fix = _STRAYS if container == "workbook" else _SMALLER
    return InputError(f"{where} {cause}, the limit for a file of its size.", fix)


def _read(
    reader: Callable[[ReadRequest], T], container: Container, request: ReadRequest
) -> tuple[T, DecisionLog]:
    try:
        return reader(request), request.log
    except (InputError, MemoryError):
        raise
    except BaseException as error:
        # A damaged file fails as nearly any exception, and a panic in Rust is not even an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        kind = "a workbook" if container == "workbook" else f"{container} data"
        fix = "Remove any password, or save it again as xlsx or CSV." if container == "workbook" else _AGAIN
        said = quoted(str(error) or type(error).__name__, 100)
        raise InputError(f"{request.origin} cannot be read as {kind}: {said}.", fix) from None


def _reader(container: Container) -> Callable[[ReadRequest], Table]:
    if container == "workbook":
        from varcli.data.files.workbook import read_workbook

        return read_workbook
    if container == "JSON":
        from varcli.data.files.json_data import read_json

        return read_json
    if container == "pickle":
        from varcli.data.files.unpickle import read_pickle

        return read_pickle
    if container == "R":
        from varcli.data.files.r_data import read_r

        return read_r
    if container == "MATLAB":
        from varcli.data.files.matlab import read_matlab

        return read_matlab

    from varcli.data.files.columnar import read_feather, read_parquet, read_stata

    return {"Parquet": read_parquet, "Feather": read_feather, "Stata": read_stata}[container]
