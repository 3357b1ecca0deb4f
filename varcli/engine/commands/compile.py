"""Fills the kernel cache ahead of time."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path

from varcli.engine.execution.workers import Runtime
from varcli.engine.warm_up import WarmUp, components, plan_warm_ups, run_warm_up, variants
from varcli.errors import RunError
from varcli.kernel_cache import current_cache
from varcli.models.base import Method


def _compile(warm_up: WarmUp) -> tuple[Path, Path]:
    run_warm_up(warm_up)
    cache = current_cache()
    if cache.failure:
        raise RunError(
            f"cannot save compiled code in {cache.writable}: {cache.failure}.",
            "Make room there, or set NUMBA_CACHE_DIR to another folder.",
        )
    return cache.preferred, cache.writable


def run_compile(methods: Sequence[Method], runtime: Runtime) -> tuple[Path, Path]:
    """The folder that runs look in first, and the one that was written to.

    A method without parameters stands for all its variants.
    """
    families = [
        [*components(method), method, *(() if method.model_fields_set else variants(method))]
        for method in methods
    ]
    # One of each family in turn, since its variants would mostly wait for the same kernels.
    mixed = [method for row in itertools.zip_longest(*families) for method in row if method is not None]
    *work, tests = plan_warm_ups(mixed, tests=True, thorough=True)
    runtime.progress.stage("Compiling", len(work) + 1)
    found = []
    for folders in runtime.local.map(_compile, [tests, *work]):
        runtime.progress.advance(1)
        found.append(folders)
    return found[0]
