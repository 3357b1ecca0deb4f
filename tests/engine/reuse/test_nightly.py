"""`backtest --reuse` as cron uses it: what it says, and what it does with an earlier run that is no good."""

import datetime as dt
import json
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import varcli
from tests.conftest import ROOT
from tests.engine.reuse.vendor import tables
from varcli.config.build import build_config
from varcli.engine.reuse import lookup, store
from varcli.engine.reuse.archive import ArchiveReader
from varcli.errors import InputError
from varcli.models.tails import student
from varcli.output.directory import REUSE_ARCHIVE, output_directory

RESULTS = Path("results")
PLUGIN = """
import varcli

@varcli.method
def mine(returns, tail):
    return {factor} * returns.std()
"""


@pytest.fixture(scope="module")
def yesterday(tmp_path_factory):
    return tmp_path_factory.mktemp("yesterday") / "results"


@pytest.fixture
def prices(prices, cli, yesterday):
    """Today's, beside the results of a plain run on a day less."""
    Path("config.yaml").write_text(
        "{data: prices.csv, methods: student_t, windows: 600, output: {charts: none}}"
    )
    if not yesterday.exists():
        prices.iloc[:-1].to_csv("prices.csv")
        assert cli("backtest --out", yesterday).code == 0
    shutil.copytree(yesterday, RESULTS)
    prices.to_csv("prices.csv")
    return prices


def record(folder=RESULTS):
    return json.loads((folder / "run.json").read_text())["reuse"]


def rerun(cli, options=""):
    """Returns what it said."""
    done = cli(f"backtest --reuse {options}")
    assert done.code == 0, done.err
    assert cli(f"backtest {options} --out full").code == 0
    assert tables(RESULTS) == tables(Path("full"))
    return done.err


def test_the_first_reuse_builds_on_a_plain_run(cli, prices):
    said = rerun(cli)
    assert (record()["from"], record()["reused"], record()["restated"]) == ("results", 3 * 98, [])
    assert "Reused 294 of " in said
    assert "restated" not in said
    assert cli("backtest --reuse --quiet").err == ""


@pytest.mark.parametrize("method", ["student_t", "ewma"])
def test_a_restatement_is_named_even_in_a_quiet_run(cli, prices, method):
    prices.iloc[650, 1] *= 1.02
    prices.iloc[100, 2] = np.nan
    prices.to_csv("prices.csv")
    said = rerun(cli, f"--quiet -m {method}").splitlines()
    days = [str(prices.index[row].date()) for row in (650, 100)]
    assert [line.split(":")[1] for line in said] == [
        f" {name} was restated from {day}" for name, day in zip("BC", days, strict=True)
    ]
    first, second = record()["restated"]
    assert (first["series"], first["from"], first["dates"]) == ("B", days[0], 2)
    assert first["largest_change"] == pytest.approx(0.02, rel=0.05)
    assert (second["series"], second["from"]) == ("C", days[1])


@pytest.mark.parametrize(
    ("options", "reused", "said"),
    [
        ("--start 2020-01-10", 0, "The first date of 3 series has moved"),
        ("--end 2022-08-01", 3 * 73, "Reused"),
        ("--kind levels", 0, "It kept none for these"),
        ("--columns C,A --test-level 0.01 -m evt,student_t", 2 * 98, "Reused"),
    ],
)
def test_the_users_own_changes_are_no_restatement(cli, prices, options, reused, said):
    assert said in rerun(cli, options)
    assert (record()["reused"], record()["restated"]) == (reused, [])


def test_another_version_recomputes_and_still_compares(cli, prices, monkeypatch):
    upgraded = lookup.environment() | {"numpy": "99"}
    monkeypatch.setattr(lookup, "environment", lambda: upgraded)
    prices.iloc[690, 0] += 1
    prices.to_csv("prices.csv")
    assert "Changed since: numpy." in rerun(cli)
    assert (record()["reused"], len(record()["restated"])) == (0, 1)


def test_a_change_that_no_fingerprint_covers_is_caught(cli, prices, monkeypatch):
    real = student.plain_student_tail
    monkeypatch.setattr(student, "plain_student_tail", lambda *given: 1.1 * np.array(real(*given)))
    rerun(cli)
    assert record()["reused"] == 0


def test_dated_directories(cli, prices):
    today = dt.date.today()
    old, newest, failed, later = (f"runs [x]/{today + dt.timedelta(days)}" for days in (-9, -3, -1, 2))
    for folder in (old, later):
        shutil.copytree(RESULTS, folder)
    RESULTS.rename(newest)
    Path(failed).mkdir()
    before = {path.name: path.read_bytes() for path in Path(newest).iterdir()}
    assert cli("backtest --reuse --out", "runs [x]/{date}").code == 0
    found = record(Path("runs [x]", str(today)))
    assert (Path(found["from"]), found["reused"]) == (Path(newest), 3 * 98)
    assert {path.name: path.read_bytes() for path in Path(newest).iterdir()} == before


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def compress(path):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def link_out(path):
    path.symlink_to(path.rename("elsewhere").absolute())


@pytest.mark.parametrize(
    ("name", "damage", "series"),
    [
        (REUSE_ARCHIVE, Path.unlink, 0),
        (REUSE_ARCHIVE, lambda path: os.truncate(path, 5000), 0),
        (REUSE_ARCHIVE, compress, 0),
        (REUSE_ARCHIVE, link_out, 0),
        (REUSE_ARCHIVE, flip, 2),
        ("run.json", Path.unlink, 0),
        ("run.json", lambda path: path.write_text('{"tool": "var'), 0),
        ("forecasts.csv", flip, 3),
        ("forecasts.csv", Path.unlink, 3),
    ],
)
def test_damage_is_no_error_and_loses_nothing(cli, prices, name, damage, series):
    damage(RESULTS / name)
    outside, left = {path: path.read_bytes() for path in Path().glob("elsewhere")}, RESULTS / name
    spoilt = left.read_bytes() if name != REUSE_ARCHIVE and left.exists() else None
    if name == "run.json":
        assert cli("backtest --reuse --dry-run").code == 0
    said = rerun(cli)
    assert record()["reused"] == series * 98
    assert all(path.read_bytes() == content for path, content in outside.items())
    if spoilt:
        assert (RESULTS / "set-aside-1" / name).read_bytes() == spoilt
        assert "set-aside-1" in said
    ArchiveReader(RESULTS / REUSE_ARCHIVE).close()


def test_no_damage_to_the_file_changes_an_answer(prices):
    def answers(path):
        reader = ArchiveReader(path)
        entries = [entry for name in "ABC" if (entry := reader.get(name))]
        reader.close()
        return {
            (entry.history.dates.tobytes(), one.figures.tobytes())
            for entry in entries
            for one in entry.cached.forecasts.values()
        }

    whole, rng, read = (RESULTS / REUSE_ARCHIVE).read_bytes(), np.random.default_rng(0), 0
    sound = answers(RESULTS / REUSE_ARCHIVE)
    for place in [*rng.integers(len(whole), size=50), *range(len(whole) - 330, len(whole), 3)]:
        Path("damaged").write_bytes(whole[:place] + bytes([whole[place] ^ 0x41]) + whole[place + 1 :])
        try:
            found = answers(Path("damaged"))
        except Exception:
            continue
        assert found <= sound
        read += 1
    assert read > 50


def test_a_released_directory_means_a_full_run(cli, prices):
    shutil.rmtree(RESULTS)
    shutil.copytree(ROOT / "tests/released/format1/output", RESULTS)
    assert "kept nothing to reuse: this is a full run" in rerun(cli)
    assert not list(RESULTS.glob("set-aside*"))


def test_a_strangers_file_is_still_refused(cli, prices):
    Path("mine").mkdir()
    Path("mine/summary.csv").write_text("mine")
    assert cli("backtest --reuse --out mine").code == 2
    assert Path("mine/summary.csv").read_text() == "mine"


def test_a_chart_whose_record_was_lost_does_not_stop_a_later_night(cli, prices):
    (RESULTS / "charts").mkdir()
    (RESULTS / "charts/a.png").write_bytes(b"old")
    with output_directory(RESULTS, "backtest") as directory:
        directory.sets_aside = True
        directory.write("charts/a.png", b"new")
        assert directory.publish({})["set_aside"] == ["set-aside-1/charts/a.png"]
    assert (RESULTS / "set-aside-1/charts/a.png").read_bytes() == b"old"


def test_a_failed_run_leaves_the_restatement_to_the_next(cli, prices):
    prices.iloc[650, 1] *= 1.02
    prices.to_csv("prices.csv")
    assert cli("backtest --reuse --window 5000").code == 2
    assert "B was restated" in rerun(cli)


def test_what_is_kept_is_bounded(cli, prices, monkeypatch):
    monkeypatch.setattr(store, "ROOM", 3 * 6000)  # the histories fit, and the answers do not
    prices.iloc[650, 1] *= 1.02
    assert cli("backtest --reuse").code == 0
    prices.to_csv("prices.csv")
    assert "B was restated" in rerun(cli)
    assert record()["reused"] == 0


def test_a_large_quick_batch_keeps_its_values_only_when_asked(cli, prices, monkeypatch):
    monkeypatch.setattr(store, "PLAIN_VALUES", 2000)
    assert cli("backtest -m ewma").code == 0
    assert (RESULTS / REUSE_ARCHIVE).stat().st_size < 8000
    assert "3 series had no earlier values" in cli("backtest -m ewma --reuse").err
    assert cli("backtest -m ewma --reuse").code == 0
    assert record()["unchecked"] == []


def test_a_plugin_is_reused_until_it_is_edited(cli, prices):
    for factor, reused in ((2, 0), (2, 3 * 99), (3, 0)):
        Path("mine.py").write_text(PLUGIN.format(factor=factor))
        rerun(cli, "--plugin mine.py -m mine")
        assert record()["reused"] == reused


def test_a_plugin_that_reads_a_file_is_never_reused(cli, prices):
    Path("mine.py").write_text(PLUGIN.format(factor="len(open('factor').read())"))
    Path("factor").write_text("ab")
    for _ in range(2):
        assert cli("backtest --reuse --plugin mine.py -m mine --columns A").code == 0
        assert record()["reused"] == 0


def test_the_config_key_and_the_keyword(cli, prices):
    Path("nightly.yaml").write_text(Path("config.yaml").read_text().replace("{data", "{reuse: true, data"))
    assert "Reused 294" in cli("backtest nightly.yaml").err
    assert varcli.backtest("config.yaml", out="results", reuse=True).manifest["reuse"]["reused"] == 297
    Path("nightly.yaml").write_text("output: {reuse: true}")
    assert build_config(Path("nightly.yaml"), {}).reuse
    with pytest.raises(InputError, match="reuse needs a directory"):
        varcli.backtest("config.yaml", reuse=True)
