"""The manual's `sh`, `python` and `yaml` blocks run, its links resolve, and it names every setting."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tests.conftest import ROOT
from varcli.config.data import DataConfig
from varcli.config.fund import Limits
from varcli.config.portfolio import AssetPosition, BondPosition, OptionPosition, PortfolioConfig
from varcli.config.run import OutputConfig, RunConfig
from varcli.models.registry import METHODS, method_class

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    for page in PAGES:
        found = re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        yield from (
            pytest.param(textwrap.dedent(code), id=f"{page.stem}-{n}") for n, code in enumerate(found)
        )


def text_of(*names):
    return "".join((ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in names)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for name in ("configs", "sample_data"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("script", list(blocks("sh")))
def test_commands_run(clone, script):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["bash", "-e", "-o", "pipefail", "-c", script]
    done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout


@pytest.mark.parametrize("code", list(blocks("python")))
def test_python_runs(clone, code):
    names = {"__name__": "example"}
    exec(code, names)
    assert len(names) > 2


@pytest.mark.parametrize("config", list(blocks("yaml")))
def test_configs_are_valid(clone, cli, config):
    Path("config.yaml").write_text(config, encoding="utf-8")
    result = cli("backtest --dry-run --data sample_data/prices.csv")
    assert result.code == 0, result.err


def test_the_command_reference_is_current():
    assert runpy.run_path(str(ROOT / "docs" / "generate_cli.py"))["render"]() == text_of("cli"), (
        "run `make docs`"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    assert page.name in (ROOT / "README.md").read_text(encoding="utf-8") or page.name == "README.md"
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_every_setting_and_method_is_documented():
    pages = {
        text_of("config"): [RunConfig, OutputConfig],
        text_of("data"): [DataConfig],
        text_of("funds"): [Limits],
        text_of("portfolios"): [PortfolioConfig, AssetPosition, OptionPosition, BondPosition],
        text_of("methods", "garch", "ensemble", "pooled"): list(map(method_class, METHODS)),
    }
    for text, kinds in pages.items():
        names = {name for kind in kinds for name in (*kind.model_fields, getattr(kind, "name", ""))}
        assert not {
            name for name in names if not re.search(rf"`(data\.|--)?{name.replace('_', '[-_]')}\b", text)
        }
