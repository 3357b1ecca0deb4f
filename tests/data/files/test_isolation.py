"""The child in which binary files are read, and the files that it is there for."""

import gzip
import io
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.data.helpers import DATES, DAYS, A, B, assert_prices, read, refusal, tidy
from varcli import startup
from varcli.cli import main
from varcli.data import limits
from varcli.data.files import isolation
from varcli.data.files import workbook as reader
from varcli.data.files.isolation import Overrun, isolated
from varcli.data.limits import Budget

SMALL = Budget(memory=50_000_000, seconds=0.2, result=1_000_000)
ROOMY = Budget.of(0)
FRAME = pd.DataFrame({"A": A, "B": B}, index=pd.DatetimeIndex(DATES, name="date"))


@pytest.fixture
def forked(monkeypatch):
    """As under the command line, with less memory, so that reaching the limit is quick."""
    monkeypatch.setattr(startup, "may_fork", lambda: True)
    monkeypatch.setattr(isolation, "_children", {})
    monkeypatch.setattr(limits, "LEAST_MEMORY", 100_000_000)
    yield
    for child in isolation._children.values():
        child.stop()


def workbook(change):
    book = openpyxl.Workbook()
    book.active.title = "px"
    for row in [["date", "A", "B"], *zip(DAYS, A, B, strict=True)]:
        book.active.append(row)
    change(book)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("job", "limit"),
    [
        (partial(np.ones, 100_000_000), "memory"),
        (partial(bytearray, 1 << 60), "memory"),
        (partial(sum, range(10**12)), "seconds"),
        (partial(np.ones, 200_000), "result"),
        (os.abort, "crash"),
    ],
)
def test_each_limit_stops_the_child_and_the_next_read_works(forked, job, limit):
    with pytest.raises(Overrun) as stop:
        isolated(job, SMALL if limit != "memory" else Budget(SMALL.memory, 60, SMALL.result))
    assert stop.value.limit == limit
    assert isolated(os.getpid, ROOMY) != os.getpid()


def test_waiting_for_a_busy_machine_is_not_reading(forked):
    assert isolated(partial(time.sleep, 0.3), SMALL) is None


@pytest.mark.skipif(sys.platform != "linux", reason="patches a forked child")
def test_ctrl_c_while_a_workbook_is_read_exits_130(forked, cli, tmp_path, monkeypatch):
    def interrupted(order):
        os.kill(os.getppid(), signal.SIGINT)
        threading.Event().wait(30)

    (tmp_path / "book.xlsx").write_bytes(workbook(lambda book: None))
    monkeypatch.setattr(reader, "_open", interrupted)
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    signal.signal(signal.SIGINT, main._stop)
    try:
        assert cli("inspect book.xlsx").code == 130
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    assert not isolation._children[os.getpid()].process.is_running()


def test_a_script_without_a_main_guard_runs_once_and_survives_a_crash(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os\n"
        "from varcli.data.files.isolation import Budget, Overrun, isolated\n"
        "print('started', isolated(os.getpid, Budget.of(0)) != os.getpid())\n"
        "try:\n    isolated(os.abort, Budget.of(0))\n"
        "except Overrun as stop:\n    print(stop.limit)\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("started True\ncrash\n", "")


def test_an_embedded_python_reads_in_its_own_process(tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "_children", {})
    monkeypatch.setattr(sys, "executable", "excel.exe")
    assert_prices(read(tmp_path, FRAME.to_parquet()))
    assert not isolation._children


def test_formatting_and_strays_far_from_the_data(forked, tmp_path):
    def formatted(book):
        book["px"].row_dimensions[1_048_576].height = 20
        book["px"]["XFD1048576"].number_format = "0.00"

    def strays(book):
        notes = book.create_sheet("notes")
        notes["A1"] = notes["CW1048576"] = "x"

    assert_prices(read(tmp_path, workbook(formatted)))
    assert_prices(read(tmp_path, workbook(strays), sheet="px"))
    dataset = read(tmp_path, workbook(strays))
    assert_prices(dataset)
    assert 'sheet "notes" needs more than 100 MB' in dataset.reading.warnings[0]
    far = workbook(lambda book: book["px"].cell(1_048_576, 16_384, 1))
    assert 'sheet "px" needs more than 100 MB of memory' in refusal(tmp_path, far)


def test_rows_keep_their_numbers_below_a_long_gap(tmp_path):
    def resumed(book):
        book["px"]["A5000"], book["px"]["B5000"], book["px"]["C5000"] = "2021-03-01", "tbc", 1.5

    assert 'row 5000, column "A": "tbc"' in refusal(tmp_path, workbook(resumed))


def test_one_long_text_in_every_row(forked, tmp_path):
    text = pa.DictionaryArray.from_arrays(np.zeros(50_000, np.int32), ["y" * 30_000])
    pq.write_table(pa.table({"s": text}), buffer := io.BytesIO(), store_schema=False, write_statistics=False)
    assert "needs more than 100 MB of memory" in refusal(tmp_path, buffer.getvalue())


def test_blank_lines(tmp_path):
    assert_prices(read(tmp_path, gzip.compress((tidy() + ",,\r\n" * 1_200_000).encode(), 1)))
    between = tidy() + "\n" * 2_000_000 + "2021-03-01,1,2\n"
    assert "2,000,042 lines" in refusal(tmp_path, between)


def test_short_rows_under_a_very_wide_header(tmp_path):
    text = "date," + ",".join(f"s{j}" for j in range(5000)) + "\n" + "2021-01-04,1.5\n" * 5000
    assert "the limit is 20,000,000 cells" in refusal(tmp_path, text)
