"""What run.json says of users' code."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from varcli.models.own.base import OwnMethod
from varcli.models.spec import describe
from varcli.plugins.files import loaded_scripts


def plugin_record(methods: Iterable[OwnMethod]) -> dict[str, Any]:
    """The entries of run.json on plug-in files and users' methods. Empty for a run that has neither."""
    files = [{"path": script.path, "sha256": script.sha256} for script in loaded_scripts()]
    own = [
        {"method": describe(part)}
        | (part.provider.provenance(part.name) if part.provider else {})
        | {"fingerprint": part.fingerprint()}
        for part in methods
    ]
    return {"plugins": files, "own_methods": own} if files or own else {}
