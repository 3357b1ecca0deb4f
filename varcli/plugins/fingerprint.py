"""A digest of users' code, given only where its text and its libraries' versions decide its results.

The test is one of honest code, not a sandbox, and errs towards None.
"""

from __future__ import annotations

import ast
import functools
import hashlib
import re
import sys
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version

from varcli import __version__
from varcli.plugins.sources import Script

_PURE_STANDARD = {
    *("__future__", "abc", "bisect", "cmath", "collections", "contextlib", "copy", "dataclasses", "decimal"),
    *("enum", "fractions", "functools", "heapq", "itertools", "math", "numbers", "operator", "statistics"),
    *("typing", "warnings", "varcli"),
}
_LIBRARIES = {"arch", "numba", "numpy", "pandas", "pydantic", "scipy", "statsmodels"}
# Names through which those reach a file, the clock, unseeded random numbers or other code.
_IMPURE = re.compile(
    r"open\w*|input|eval|exec|compile|getattr|globals|vars|id|hash|__(import|builtins|file)__|os|sys|io"
    r"|read\w*|load\w*|from(file|regex|_file|_pickle)|genfromtxt|memmap|ctypeslib|datasets|\w*(File|Store)"
    r"|DataSource|now|utcnow|today|\w*random\w*|default_rng|rvs|(re)?samples?|simulat\w*"
    r"|bootstrap|qmc|differential_evolution|dual_annealing|basinhopping|\w+_test"
)
# The parts of varcli that do no I/O. Any other may read a file: `varcli.forecast("vix.csv")`, say.
_PURE_VARCLI = {
    *("method", "Method", "Request", "Forecast", "InputError", "RunError", "VarcliError"),
    *("arrays", "errors", "kernels", "models", "notices", "validation"),
}
_MUTATORS = {"add", "append", "appendleft", "clear", "extend", "insert", "pop", "setdefault", "update"}


def _names(script: Script) -> Iterator[str]:
    for node in ast.walk(script.tree()):
        if isinstance(node, ast.Name):
            yield node.id
        elif isinstance(node, ast.Attribute):
            if not (isinstance(node.value, ast.Name) and node.value.id == "rng"):  # the run seeds it
                yield node.attr
        elif isinstance(node, ast.alias):
            yield from node.name.split(".")
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module or "").split(".")
        elif isinstance(node, ast.Constant) and node.value in ("simulation", "bootstrap", "now", "today"):
            yield str(node.value)


def _varcli_parts(script: Script) -> Iterator[str]:
    """The names directly under `varcli` that it uses; "*" where the package itself is passed around."""
    nodes, packages = list(ast.walk(script.tree())), set()
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            parent = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, *inner = (parent + alias.name).split(".")
                if package == "varcli":
                    yield from inner[:1]
                    if not parent and not (inner and alias.asname):
                        packages.add(alias.asname or package)
    attributes = {node.value: node.attr for node in nodes if isinstance(node, ast.Attribute)}
    yield from (
        attributes.get(node, "*") for node in nodes if isinstance(node, ast.Name) and node.id in packages
    )


def _keeps_state(script: Script) -> bool:
    """Whether a function changes what it did not make, so that it may depend on earlier calls."""
    for function in ast.walk(script.tree()):
        if not isinstance(function, ast.FunctionDef | ast.Lambda):
            continue
        nodes = list(ast.walk(function))
        made = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        for node in nodes:
            if isinstance(node, ast.Global | ast.Nonlocal):
                return True
            if isinstance(node, ast.Attribute | ast.Subscript) and (
                not isinstance(node.ctx, ast.Load) or getattr(node, "attr", "") in _MUTATORS
            ):
                owner = node.value
                while isinstance(owner, ast.Attribute | ast.Subscript):
                    owner = owner.value
                if isinstance(owner, ast.Name) and owner.id not in {*made, "np", "numpy"}:
                    return True
    return False


@functools.lru_cache(maxsize=8)
def fingerprint(scripts: tuple[Script, ...]) -> str | None:
    imported = {name for script in scripts for name in script.imports()}
    if imported - _PURE_STANDARD - _LIBRARIES - {script.module.partition(".")[0] for script in scripts}:
        return None
    if any(_IMPURE.fullmatch(name) for script in scripts for name in _names(script)):
        return None
    if not all(_PURE_VARCLI.issuperset(_varcli_parts(script)) for script in scripts):
        return None
    if any(map(_keeps_state, scripts)):
        return None
    try:
        versions = {name: version(name) for name in sorted(imported & _LIBRARIES | {"numpy", "scipy"})}
    except PackageNotFoundError:
        return None
    texts = [(script.module, script.sha256) for script in scripts]
    return hashlib.sha256(repr((texts, versions, __version__, sys.version)).encode()).hexdigest()
