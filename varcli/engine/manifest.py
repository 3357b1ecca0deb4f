"""run.json: all that is needed to repeat a run."""

from __future__ import annotations

import functools
import sys
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from varcli import __version__
from varcli.data.dataset import Reading
from varcli.engine.notice_log import with_notices
from varcli.output.runs import FORMAT

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pyarrow")


@functools.cache
def versions() -> dict[str, str]:
    """The versions of everything that a result's last digit can depend on."""

    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {"varcli": __version__, "python": python} | {name: version(name) for name in _LIBRARIES}


def build_manifest(command: str, config: dict[str, Any], reading: Reading) -> dict[str, Any]:
    manifest = {
        "format": FORMAT,
        "tool": "varcli",
        "version": __version__,
        "command": command,
        "config": {key: value for key, value in config.items() if key != "evaluate" or command == key},
        "inputs": [asdict(source) for source in reading.sources],
        "meaning": reading.meaning,
        "decisions": [asdict(decision) for decision in reading.decisions],
        "libraries": versions(),
    }
    return with_notices(manifest, reading.notices)
