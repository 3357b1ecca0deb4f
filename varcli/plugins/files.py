"""The files of --plugin. Their text travels with each task, so a worker needs no access to them."""

from __future__ import annotations

import contextlib
import functools
import importlib
import importlib.abc
import os
import re
import sys
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from varcli import startup
from varcli.errors import InputError, RunError
from varcli.models import registry
from varcli.models.base import Method
from varcli.models.own.base import OwnMethod
from varcli.models.own.faults import FAULTS, code_of, in_words, raised_at
from varcli.plugins.fingerprint import fingerprint
from varcli.plugins.sources import Script, helpers_of, read_script

LOADING = threading.RLock()  # a Dask worker has threads


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Serves the scripts as modules."""

    def __init__(self, scripts: Sequence[Script]) -> None:
        self.scripts = {script.module: script for script in scripts}
        self.packages = {name[:at] for name in self.scripts for at, char in enumerate(name) if char == "."}
        self.packages |= {script.module for script in scripts if Path(script.file).stem == "__init__"}

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        known = fullname in self.scripts or fullname in self.packages
        return ModuleSpec(fullname, self, is_package=fullname in self.packages) if known else None

    def exec_module(self, module: ModuleType) -> None:
        if script := self.scripts.get(module.__name__):
            script.run(module)


def _forget(modules: Iterable[str]) -> None:
    for name in modules:
        sys.modules.pop(name, None)


def _serve(scripts: Sequence[Script]) -> None:
    """Make the scripts importable, in place of an earlier run's that a long-lived worker still holds."""
    for importer in [finder for finder in sys.meta_path if isinstance(finder, _Importer)]:
        sys.meta_path.remove(importer)
        _forget([*importer.scripts, *importer.packages])
    _forget(script.module for script in scripts)
    sys.meta_path.insert(0, _Importer(scripts))


def declare_contents(module: ModuleType) -> None:
    """Declare the methods that the decorator has not: plain subclasses, and methods imported before."""
    for value in list(vars(module).values()):
        if isinstance(value, type) and issubclass(value, Method) and not registry.is_ready(value):
            is_base = value.forecast is Method.forecast or value.__name__.startswith("_")
            if registry.MARK in vars(value) or "name" in vars(value) or not is_base:
                registry.declare(value)
        elif callable(value) and registry.MARK in getattr(value, "__dict__", ()):
            known = registry.own_methods().get(getattr(value, registry.MARK))
            # A wrapper copies the mark of the function inside it.
            if known is None or code_of(known.target) is not code_of(value):
                registry.declare(value)


def _import(script: Script) -> None:
    startup.forbid_fork()
    folder = os.getcwd()
    try:
        declare_contents(importlib.import_module(script.module))
    except FAULTS as error:
        where = raised_at(error, script.file)
        if isinstance(error, InputError) and (where is None or re.match(r".+ line \d+: ", error.message)):
            raise
        fix = "The file runs as it is loaded: keep other work under if __name__ == '__main__'."
        if isinstance(error, ImportError):
            fix = "Install it where varcli is installed, or put it beside the plug-in."
        raise InputError(f"cannot load {where or script.path}: {in_words(error)}.", fix) from error
    finally:
        os.chdir(folder)  # the paths of the data are relative to it


@dataclass(frozen=True)
class PluginFiles:
    """The plug-ins of one run, and the modules beside them that they import."""

    plugins: tuple[Script, ...]
    helpers: tuple[Script, ...]
    # Each run executes them afresh, for they may read other files as they load.
    run: str = field(default_factory=lambda: uuid.uuid4().hex)

    def load(self) -> Mapping[str, type[OwnMethod]]:
        with LOADING:
            return {name: kind for name, (kind, _) in _execute(self).items()}

    def methods(self) -> Mapping[str, type[OwnMethod]]:
        try:
            return self.load()
        except InputError as error:
            raise RunError(f"on a worker, {error.message}", "Install its libraries there too.") from None

    def provenance(self, name: str) -> dict[str, str]:
        script = _execute(self)[name][1]
        return {"path": script.path, "sha256": script.sha256}

    def fingerprint(self) -> str | None:
        return fingerprint((*self.plugins, *self.helpers))


@functools.lru_cache(maxsize=8)
def _execute(files: PluginFiles) -> dict[str, tuple[type[OwnMethod], Script]]:
    _serve((*files.plugins, *files.helpers))
    homes: dict[str, Script] = {}
    with registry.scope() as declared:
        for script in files.plugins:
            _import(script)
            homes = dict.fromkeys(declared, script) | homes
    if not declared:
        raise InputError(
            f"{files.plugins[0].path} defines no method.", "Write @varcli.method above the function."
        )
    for kind in declared.values():
        kind.provider = files
    return {name: (kind, homes[name]) for name, kind in declared.items()}


_active: list[PluginFiles] = []


def loaded_scripts() -> list[Script]:
    return [script for files in _active for script in (*files.plugins, *files.helpers)]


@contextlib.contextmanager
def loaded(paths: Sequence[str]) -> Iterator[None]:
    """Run the plug-in files. Their methods are known by name until the context ends."""
    distinct = {os.path.realpath(os.path.expanduser(path)): path for path in paths}.values()
    scripts = [read_script(path, f"_varcli_plugin_{number}") for number, path in enumerate(distinct)]
    helpers = helpers_of(scripts)
    # A plug-in that another imports is one module, and runs once.
    imported = {helper.file: helper for helper in helpers}
    plugins = tuple(imported.get(script.file, script) for script in scripts)
    files = PluginFiles(plugins, tuple(helper for helper in helpers if helper not in plugins))
    _active.append(files)
    try:
        with registry.scope(files.load()):
            yield
    finally:
        _active.pop()
