"""Imports go one way and never in a circle, names mean one thing, and the light commands stay light."""

import ast
import graphlib
import importlib
import re
import subprocess
import sys
from collections import Counter

import pytest

from tests.conftest import ROOT, SLOW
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
DEFERS = re.compile(r"\b(Deferred|import_module)$")
PURE = ("kernels", "models", "validation")
INPUT_OUTPUT = {"typer", "rich", "matplotlib", "yaml", "pathlib", "os", "io", "logging", "jinja2", "pyarrow"}


def modules():
    for path in sorted((ROOT / "varcli").rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        yield name, ast.parse(path.read_text(encoding="utf-8"))


TREES = dict(modules())


def imports(tree):
    """Every module that the code imports: by a statement, through `Deferred`, or by its name in a string."""
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names, level):
                assert not level, "a relative import"
                inner = (f"{module}.{alias.name}" for alias in names)
                yield from (name if name in TREES else module for name in inner)
            case ast.Call(function, [ast.Constant(str(name))]) if DEFERS.search(ast.unparse(function)):
                yield name
            case ast.JoinedStr([ast.Constant(str(start)), *_]) if re.fullmatch(r"varcli(\.\w+)+\.", start):
                yield from (name for name in TREES if name.startswith(start))


def test_deferred_imports_are_seen():
    code = 'Deferred("a"); startup.Deferred("b"); importlib.import_module("c"); load(f"varcli.output.{name}")'
    assert {"a", "b", "c", "varcli.output.swap"} <= set(imports(ast.parse(code)))


def test_no_imports_in_a_circle():
    graph = {name: set(imports(tree)) for name, tree in TREES.items()}
    # These only pass on names from below, when they are first used.
    del graph["varcli"], graph["varcli.kernels"]
    # The registry loads each method, and one that combines others looks them up there.
    graph["varcli.models.registry"] -= {f"varcli.models.methods.{name}" for name in METHODS}
    # The invocation runs a command, which names it only as a type.
    graph["varcli.cli.invocation"] -= {name for name in TREES if name.startswith("varcli.cli.commands.")}
    assert "varcli.api" in list(graphlib.TopologicalSorter(graph).static_order())


def test_functions_import_only_at_the_named_boundaries():
    late = {
        name
        for name, tree in TREES.items()
        for function in ast.walk(tree)
        if isinstance(function, ast.FunctionDef)
        and any(isinstance(node, ast.Import | ast.ImportFrom) for node in ast.walk(function))
    }
    assert late <= LAZY_BOUNDARIES


def test_each_class_name_means_one_thing():
    names = Counter(
        node.name for _, tree in TREES.items() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert not [name for name, count in names.items() if count > 1 and not name.startswith("_")]


def test_the_methods_folder_lists_the_methods():
    assert {path.stem for path in ROOT.glob("varcli/models/methods/[!_]*.py")} == set(METHODS)


def test_only_documented_interfaces_are_used():
    private = re.compile(r"numba\.core|atexit\._|gc\.(freeze|set_threshold)|\b_xdr\b")
    users = [name for name, tree in TREES.items() if private.search(ast.unparse(tree))]
    assert users == ["varcli.data.files.r_parser"]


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


def test_no_dataclass_field_is_annotated_through_a_deferred_module():
    """Python 3.15's dataclasses look such a name up, which would import the module."""
    found = []
    for name, tree in TREES.items():
        deferred = {
            alias.name
            for node in tree.body
            if isinstance(node, ast.ImportFrom) and node.module == "varcli.startup"
            for alias in node.names
        }
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and "dataclass" in str(
                list(map(ast.unparse, node.decorator_list))
            ):
                types = [
                    ast.unparse(field.annotation) for field in node.body if isinstance(field, ast.AnnAssign)
                ]
                found += [(name, node.name) for text in types if text.partition(".")[0] in deferred]
    assert not set(found)


def test_the_list_of_slow_tests_names_only_tests_that_exist():
    for entry in SLOW:
        file, _, test = entry.partition("::")
        assert f"def {test.partition('[')[0]}" in (ROOT / file).read_text(encoding="utf-8"), entry


def test_every_package_has_a_rule():
    assert {path.parent.name for path in ROOT.glob("varcli/*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("layer", [*MAY_IMPORT, "shared"])
def test_imports_go_one_way(layer):
    """The `shared` modules, beside the packages, serve every layer and so may import none."""
    layers = {*MAY_IMPORT, "api"}

    def layer_of(module):
        top = module.split(".")[1]
        return top if top in layers else "shared"

    own = [name for name in TREES if name not in ("varcli", "varcli.__main__") and layer_of(name) == layer]
    found = [(name, module) for name in own for module in imports(TREES[name])]
    allowed = MAY_IMPORT.get(layer, set()) | {layer, "shared"}
    assert found
    assert not [pair for pair in found if pair[1].startswith("varcli.") and layer_of(pair[1]) not in allowed]
    if layer in PURE:
        assert not [pair for pair in found if pair[1].partition(".")[0] in INPUT_OUTPUT]


def test_a_worker_needs_neither_pandas_nor_arrow():
    code = "import sys, varcli.cli.invocation, varcli.engine.tasks;"
    code += "print({'pandas', 'pyarrow'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"numpy", "pandas", "pydantic", "rich"}),
        (["compare", "--methods", "normal,ewma"], {"numba", "matplotlib", "jinja2", "pandas"}),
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
