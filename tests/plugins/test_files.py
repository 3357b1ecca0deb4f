"""--plugin, on the command line."""

import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from tests.conftest import ROOT
from varcli.plugins.fingerprint import fingerprint
from varcli.plugins.sources import Script

RUN = "short.csv -w 100 -c 0.95 --plugin mine.py"


def test_a_run_with_charts_records_the_file(cli, short, plugin):
    digest = hashlib.sha256(plugin().read_bytes()).hexdigest()
    ranking = cli(f"compare {RUN} --columns A -m scaled:factor=1.1,normal -o out -f json").table
    assert dict(zip(ranking["method"], ranking["fz_loss"].isna(), strict=True)) == {
        "scaled:factor=1.1": True,
        "normal": False,
    }
    record = json.loads(Path("out/run.json").read_text())
    assert record["plugins"] == [{"path": "mine.py", "sha256": digest}]
    assert record["own_methods"][0]["sha256"] == digest
    assert any("scaled" in name for name in record["files"])


def test_methods_lists_it_for_that_run_only(cli, plugin):
    plugin()
    last = cli("methods --plugin mine.py --plugin ./mine.py -f json").rows[-1]
    assert (last["method"], last["description"]) == ("scaled", "The window's quantile, scaled.")
    assert last["parameters"].startswith("factor=1 ")
    assert "--plugin FILE.py" in cli("methods scaled").err


def test_a_config_can_name_one_but_not_load_it(cli, short, plugin):
    plugin()
    config = Path("config.yaml")
    config.write_text("data: short.csv\nwindows: 100\nmethods: [{name: scaled, factor: 2}]\n")
    assert cli("backtest --dry-run --plugin mine.py").code == 0
    assert cli("inspect --config config.yaml --plugin mine.py").code == 0
    assert "--plugin FILE.py" in cli("backtest").err
    config.write_text("data: short.csv\nplugin: mine.py\n")
    assert "line 2: a config cannot load a plug-in" in cli("backtest").err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("return 1 / 0", "ZeroDivisionError: division by zero"),
        ("raise SystemExit(3)", "it called sys.exit(3)"),
        ("return np.linalg.inv(np.zeros((2, 2)))", "Singular matrix"),
        ("eval('1 +')", "SyntaxError"),
        ("returns.sort()", "work on a copy"),
        ("return np.nan", "VaR is NaN"),
        ("return 0.1, np.nan", "ES is NaN"),
        ("return np.inf", "VaR is infinite"),
        ("return returns", "it returned an array of shape (100,)"),
        ("return 1, 2, 3", "it returned (1, 2, 3)"),
        ("return '0.1'", "it returned '0.1'"),
        ("return", "it returned None"),
    ],
)
def test_a_fault_skips_that_series_with_the_date_and_line(cli, short, plugin, line, cause):
    plugin(f"""
        @varcli.method
        def frail(returns, tail):
            if abs(returns[-1] - {short["B"].pct_change().iloc[119]}) < 1e-12:
                {line}
            return 0.02
        """)
    assert cli(f"compare {RUN} -m frail -f json").table["series"].tolist() == ["A", "C"]
    notice = cli(f"compare {RUN} -m frail --columns B").err
    assert f"mine.py line 7, on {short.index[120]:%Y-%m-%d}: " in notice
    assert cause in notice


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def broken(:", "mine.py line 4: SyntaxError"),
        ("import no_such_library", "mine.py line 4: ModuleNotFoundError"),
        ("raise SystemExit", "mine.py line 4: it called sys.exit()"),
        ("def plain(returns, tail): ...", "mine.py defines no method"),
        ("@varcli.method\ndef fhs(returns, tail): ...", 'mine.py line 4: "fhs" is the name of a built-in'),
        ("@varcli.method\ndef a(returns, tail): ...\n" * 2, 'line 6: a method "a" is already defined'),
    ],
)
def test_a_file_that_cannot_load(cli, plugin, body, message):
    plugin(body)
    result = cli("methods --plugin mine.py")
    assert result.code == 2
    assert message in result.err


def test_two_files_cannot_share_a_name_and_a_file_must_exist(cli, plugin):
    plugin(), plugin(name="other.py")
    assert "already defined, in mine.py line 4" in cli("methods --plugin mine.py --plugin other.py").err
    assert "cannot read gone.py" in cli("methods --plugin gone.py").err


def test_helpers_are_found_hashed_and_read_afresh(cli, short, plugin):
    body = "@varcli.method\ndef flat(returns, tail):\n    from level import VAR\n    return VAR"
    plugin(body, "code/mine.py")

    def run(helper):
        plugin(helper, "code/level.py")
        line = "forecast short.csv -w 100 --plugin code/mine.py -m flat -o out --charts none -f json"
        var = cli(line).rows[0]["var"]
        record = json.loads(Path("out/run.json").read_text())
        assert [Path(file["path"]).name for file in record["plugins"]] == ["mine.py", "level.py"]
        return var, record["own_methods"][0]["fingerprint"]

    first, again, edited = run("VAR = 0.01"), run("VAR = 0.01"), run("VAR = 0.02")
    assert first == again
    assert edited[0] == 0.02
    assert len({first[1], edited[1], None}) == 3
    Path("var.txt").write_text("0.03")
    assert run("VAR = float(np.loadtxt('var.txt'))") == (0.03, None)
    assert run("VAR, last = 0.01, {}\ndef fit(x): last['x'] = x")[1] is None
    assert run("import os\nVAR = 0.01")[1] is None
    assert run("VAR = np.random.rand()")[1] is None


@pytest.mark.parametrize(
    ("imports", "call", "pure"),
    [
        ("", "varcli.forecast('short.csv', window=50)", False),
        ("import varcli as v", "v.decompose('short.csv', weights='equal')", False),
        ("from varcli import backtest as run", "run('short.csv')", False),
        ("from varcli import *", "stress('short.csv')", False),
        ("import varcli.api as api", "api.forecast('short.csv')", False),
        ("package = varcli", "package.forecast('short.csv')", False),
        ("from varcli.models.tails import normal", "normal.normal_forecast", True),
        ("import varcli.kernels", "varcli.InputError('no')", True),
    ],
)
def test_code_that_could_read_a_file_through_varcli_has_no_fingerprint(imports, call, pure):
    code = f"import varcli\n{imports}\n@varcli.method\ndef flat(returns, tail):\n    return {call}"
    assert (fingerprint((Script("mine", "mine.py", "mine.py", code.encode()),)) is not None) == pure


def test_the_manuals_arch_wrapper(cli, prices):
    page = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(# with_arch.py.*?)```", page, re.DOTALL)
    Path("with_arch.py").write_text(code, encoding="utf-8")
    prices[["A"]][:504].to_csv("few.csv")
    result = cli("compare few.csv --plugin with_arch.py -m arch_gjr -w 500 -c 0.99 -o out --charts none")
    assert result.code == 0, result.err
    rows = np.genfromtxt("out/forecasts.csv", delimiter=",", names=True)
    assert len(rows) == 3

    window = 100 * prices["A"].pct_change()[1:501].to_numpy()
    fit = arch_model(window, mean="Zero", o=1, dist="t").fit(disp="off")
    nu, variance = fit.params["nu"], fit.forecast().variance.iloc[-1, 0]
    outcome = stats.t(nu, scale=np.sqrt(variance * (nu - 2) / nu) / 100)
    es = -outcome.expect(ub=outcome.ppf(0.01), conditional=True)
    np.testing.assert_allclose([rows["var"][0], rows["es"][0]], [-outcome.ppf(0.01), es], rtol=1e-3)
