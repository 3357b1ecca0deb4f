"""Python files as they were read once: what is hashed is what runs, here and on every worker."""

from __future__ import annotations

import ast
import hashlib
import importlib.machinery
import importlib.util
import linecache
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from varcli.errors import InputError


@dataclass(frozen=True)
class Script:
    module: str
    path: str  # as the user would write it
    file: str  # absolute
    content: bytes

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def tree(self) -> ast.Module:
        try:
            return ast.parse(self.content, self.file)
        except (SyntaxError, ValueError) as error:
            line = getattr(error, "lineno", None)
            raise InputError(
                f"{self.path}{f' line {line}' if line else ''}: {type(error).__name__}: {error.args[0]}.",
                "A plug-in must be a valid Python file.",
            ) from None

    def imports(self) -> set[str]:
        """The top-level names that it imports, also within functions."""
        names: list[str] = []
        for node in ast.walk(self.tree()):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                names.append(self.module if node.level else node.module or "")
        return {name.partition(".")[0] for name in names}

    def run(self, module: ModuleType) -> None:
        module.__file__ = self.file
        # For tracebacks and `inspect` where the file is not.
        lines = importlib.util.decode_source(self.content).splitlines(keepends=True)
        linecache.cache[self.file] = (len(self.content), None, lines, self.file)
        exec(compile(self.content, self.file, "exec", dont_inherit=True), vars(module))


def read_script(path: str, module: str) -> Script:
    file = os.path.abspath(os.path.expanduser(path))
    try:
        return Script(module, path, file, Path(file).read_bytes())
    except OSError as error:
        raise InputError(
            f"--plugin: cannot read {path}: {error.strerror}.", "Name a Python file, such as mine.py."
        ) from None


def _is_installed(name: str, local: Path) -> bool:
    """Whether a library has this name. It wins, so that a stray arch.py or random.py breaks nothing."""
    if name == "varcli" or name in sys.stdlib_module_names:
        return True
    spec = importlib.machinery.PathFinder.find_spec(name)
    found = spec and spec.origin and Path(spec.origin).resolve()
    return bool(found) and found not in (local.with_suffix(".py").resolve(), local.resolve() / "__init__.py")


def _neighbours(name: str, folder: Path) -> Iterator[Script]:
    local = folder / name
    root = local.expanduser()
    package = (root / "__init__.py").is_file() or (not root.with_suffix(".py").is_file() and root.is_dir())
    if not (package or root.with_suffix(".py").is_file()) or _is_installed(name, root):
        return
    if not package:
        yield read_script(f"{local}.py", name)
        return
    for path in sorted(root.rglob("*.py")):
        inner = path.relative_to(root)
        module = ".".join((name, *inner.with_suffix("").parts)).removesuffix(".__init__")
        yield read_script(str(local / inner), module)


def helpers_of(plugins: Sequence[Script]) -> list[Script]:
    """The modules and packages beside the plug-ins that these import, directly or not."""
    found: dict[str, Script] = {}
    for plugin in plugins:
        waiting, seen = [plugin], set[str]()
        while waiting:
            for name in sorted(waiting.pop().imports() - seen):
                seen.add(name)
                for helper in _neighbours(name, Path(plugin.path).parent):
                    if (first := found.setdefault(helper.module, helper)).content != helper.content:
                        raise InputError(
                            f"{first.path} and {helper.path} are both imported as {helper.module}.",
                            "Rename one of them.",
                        )
                    waiting.append(helper)
    return list(found.values())
