"""What a directory's run.json says that varcli wrote there. Anyone may have edited it, so it is checked."""

from __future__ import annotations

import json
import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from varcli.errors import InputError
from varcli.output.disk import in_the_way, is_plain_file, is_result_name

FORMAT = 1
MANIFEST = "run.json"


def read_json(folder: Path, name: str) -> Any:
    """The content of a plain file of JSON, or None if it is anything else."""
    try:
        return json.loads((folder / name).read_bytes()) if is_plain_file(folder, name) else None
    except (ValueError, RecursionError):
        return None


def recorded_runs(folder: Path) -> list[dict[str, Any]]:
    """The last run, then those of other commands that share the directory."""
    if not os.path.lexists(folder / MANIFEST):
        return []
    last = read_json(folder, MANIFEST)
    try:
        runs = [last, *last.pop("other_runs", [])]
        newer = last["tool"] == "varcli" and last["format"] > FORMAT
        if not newer and last["tool"] == "varcli" and all(map(_is_sound, runs)):
            return runs
    except (TypeError, KeyError, AttributeError):
        newer = False
    if newer:
        raise InputError(f"{folder} was written by a newer varcli.", "Upgrade, or choose another --out.")
    raise in_the_way(folder / MANIFEST, changed=False)


def _is_sound(run: dict[str, Any]) -> bool:
    names = run["file_sha256"].keys()
    return bool(run["command"]) and MANIFEST not in names and all(map(is_result_name, names))


def written_by(runs: Iterable[dict[str, Any]]) -> dict[str, str]:
    """The SHA-256 of each file that these runs wrote, by name."""
    return {name: digest for run in runs for name, digest in run["file_sha256"].items()}


def without_files(run: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """The record of a run, less the files that another command has since written over."""
    digests = {name: digest for name, digest in run["file_sha256"].items() if name not in names}
    return run | {"files": sorted([*digests, MANIFEST]), "file_sha256": digests}
