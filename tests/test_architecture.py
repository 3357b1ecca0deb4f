"""Imports go one way and never in a circle, names mean one thing, and the light commands stay light."""

import ast
import graphlib
import importlib
import re
import subprocess
import sys
from collections import Counter

import pytest

from tests.conftest import ROOT
from varcli.models.registry import METHODS

MAY_IMPORT = {
    "kernels": set(),
    "models": {"kernels"},
    "validation": {"kernels"},
    "config": {"models"},
    "data": {"config"},
    "portfolio": {"config", "data", "models"},
    "report": {"kernels", "validation"},
    "output": set(),
    "plugins": {"models"},
    "engine": {
        "kernels",
        "config",
        "data",
        "portfolio",
        "models",
        "validation",
        "report",
        "output",
        "plugins",
    },
    "cli": {"kernels", "config", "data", "models", "validation", "report", "engine", "plugins"},
}
LAZY_BOUNDARIES = {
    "varcli",
    "varcli.data.files.containers",
    "varcli.engine.execution.cluster",
    "varcli.report.charts.drawing.runtime",
}
PURE = ("kernels", "models", "validation")
INPUT_OUTPUT = {"typer", "rich", "matplotlib", "yaml", "pathlib", "os", "io", "logging", "jinja2", "pyarrow"}


def imports(layer):
    for path in (ROOT / "varcli" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((path.name, [*node.module.split("."), alias.name]) for alias in node.names)


def modules():
    for path in sorted((ROOT / "varcli").rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        yield name, ast.parse(path.read_text(encoding="utf-8"))


def test_no_imports_in_a_circle():
    trees = dict(modules())
    graph = {name: set() for name in trees}
    for name, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {module if module in trees else node.module for module in inner}
            elif isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
    # These two only pass on names from below, when they are first used.
    del graph["varcli"], graph["varcli.kernels"]
    assert "varcli.api" in list(graphlib.TopologicalSorter(graph).static_order())


def test_functions_import_only_at_the_named_boundaries():
    late = {
        name
        for name, tree in modules()
        for function in ast.walk(tree)
        if isinstance(function, ast.FunctionDef)
        and any(isinstance(node, ast.Import | ast.ImportFrom) for node in ast.walk(function))
    }
    assert late <= LAZY_BOUNDARIES


def test_each_class_name_means_one_thing():
    names = Counter(
        node.name for _, tree in modules() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert not [name for name, count in names.items() if count > 1 and not name.startswith("_")]


def test_the_methods_folder_lists_the_methods():
    assert {path.stem for path in ROOT.glob("varcli/models/methods/[!_]*.py")} == set(METHODS)


def test_private_hooks_stay_in_their_modules():
    hooks = re.compile(r"atexit\._|sys\.modules[.\[]|gc\.(freeze|set_threshold)|numba\.core\.registry")
    users = [name for name, tree in modules() if hooks.search(ast.unparse(tree))]
    assert users == ["varcli.kernels.jit", "varcli.startup"]


@pytest.mark.parametrize(
    "path",
    [
        "varcli.models.base:Forecast",
        "varcli.models.base:Method",
        "varcli.models.base:Request",
        "varcli.models.tails.normal:normal_forecast",
        "varcli.kernels.moments:window_moments",
        "varcli.cli.main:main",
    ],
)
def test_import_paths_that_the_manual_offers(path):
    module, name = path.split(":")
    assert callable(getattr(importlib.import_module(module), name))


def test_every_package_has_a_rule():
    assert {path.parent.name for path in ROOT.glob("varcli/*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_go_one_way(layer):
    forbidden = {*MAY_IMPORT, "api"} - MAY_IMPORT[layer] - {layer}
    found = list(imports(layer))
    assert found
    assert not [(file, parts) for file, parts in found if parts[0] == "varcli" and parts[1] in forbidden]
    if layer in PURE:
        assert not [(file, parts) for file, parts in found if parts[0] in INPUT_OUTPUT]


def test_a_worker_needs_neither_pandas_nor_arrow():
    code = "import sys, varcli.cli.invocation, varcli.engine.tasks;"
    code += "print({'pandas', 'pyarrow'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"numpy", "pandas", "pydantic", "rich"}),
        (["compare", "--methods", "normal,ewma"], {"numba", "scipy", "matplotlib", "jinja2", "pandas"}),
    ],
)
def test_heavy_modules_load_only_when_needed(arguments, absent, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "varcli", *arguments]
    done = subprocess.run(
        command, capture_output=True, text=True, stdin=subprocess.DEVNULL, cwd=tmp_path, check=True
    )
    # By package, as a module that `importlib` loads is not listed itself.
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & absent
