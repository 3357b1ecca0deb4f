"""Methods that installed packages offer in the entry point group. Each is imported only when it is named."""

from __future__ import annotations

import contextlib
import functools
import importlib
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import EntryPoint, distributions
from pathlib import Path
from types import ModuleType

from varcli import startup
from varcli.errors import InputError, RunError
from varcli.models import registry
from varcli.models.own.base import OwnMethod
from varcli.models.own.faults import FAULTS, in_words, raised_at
from varcli.plugins.files import LOADING, declare_contents
from varcli.plugins.fingerprint import fingerprint
from varcli.plugins.sources import Script
from varcli.schema import keyword

log = logging.getLogger(__name__)

GROUP = "varcli.methods"


@dataclass(frozen=True)
class InstalledMethod:
    """An entry point that names a method, with the package that declares it."""

    name: str
    value: str
    package: str
    version: str

    def load(self) -> type[OwnMethod]:
        try:
            with LOADING:
                return _import(self)[0]
        except FAULTS as error:
            where = raised_at(error, None)
            raise InputError(
                f'cannot load the method "{self.name}" ({self.value}) of the package {self.package}:'
                f" {f'{where}: ' if where else ''}{in_words(error)}.",
                "Mend or reinstall that package.",
            ) from error

    def methods(self) -> Mapping[str, type[OwnMethod]]:
        if self not in _entry_points().get(self.name, ()):
            raise RunError(
                f'a worker lacks {self.package} {self.version}, which has the method "{self.name}".',
                "Install the same version there.",
            )
        return {self.name: self.load()}

    def provenance(self, name: str) -> dict[str, str]:
        script = _import(self)[1]
        record = {"entry_point": self.value, "package": self.package, "version": self.version}
        return record | ({"sha256": script.sha256} if script else {})

    def fingerprint(self) -> str | None:
        # Of a package, the other modules are not known. A version proves nothing: installs can be editable.
        script = _import(self)[1]
        if script is None or "." in script.module or script.module in script.imports():
            return None
        return (code := fingerprint((script,))) and f"{code} {self.value}"


@functools.cache
def _import(entry: InstalledMethod) -> tuple[type[OwnMethod], Script | None]:
    startup.forbid_fork()
    point = EntryPoint(entry.name, entry.value, GROUP)
    with registry.scope() as declared:
        target = point.load()
        if isinstance(target, ModuleType):
            declare_contents(target)
            if entry.name not in declared:
                raise InputError("the module defines no method of that name.")
            target = declared[entry.name].target
    kind = registry.adopt(target, entry.name)
    kind.provider = entry
    file = Path(getattr(importlib.import_module(point.module), "__file__", None) or "")
    if file.suffix != ".py" or not file.is_file():
        return kind, None
    return kind, Script(point.module, file.name, str(file), file.read_bytes())


def _entry_points() -> dict[str, list[InstalledMethod]]:
    found: dict[str, dict[str, InstalledMethod]] = {}
    for package in distributions():
        with contextlib.suppress(Exception):  # one package's broken metadata is no concern of the others
            for point in package.entry_points.select(group=GROUP):
                entry = InstalledMethod(keyword(point.name), point.value, package.name, package.version)
                found.setdefault(entry.name, {}).setdefault(entry.package, entry)
    return {name: list(entries.values()) for name, entries in found.items()}


def names() -> list[str]:
    return sorted(_entry_points())


def find(name: str) -> type[OwnMethod] | None:
    entries = _entry_points().get(name, [])
    if len(entries) > 1:
        raise InputError(
            f'the packages {entries[0].package} and {entries[1].package} both offer a method "{name}".',
            "Uninstall one of them.",
        )
    return entries[0].load() if entries else None


def working() -> list[str]:
    """The names of the installed methods that load. The others get a warning."""
    usable = []
    for name in names():
        try:
            find(name)
            usable.append(name)
        except InputError as error:
            log.warning("%s", error.one_line)
    return usable
