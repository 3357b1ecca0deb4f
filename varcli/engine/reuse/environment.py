"""What a forecast's last bit depends on, besides its data and its settings."""

from __future__ import annotations

import functools
import hashlib
import os
import platform
from pathlib import Path

import numpy as np

from varcli.engine.manifest import versions
from varcli.startup import Deferred

_PACKAGE = Path(__file__).parents[2]
# Those that choose instructions, or the order of a sum.
_VARIABLES = (
    *("NUMBA_CPU_", "NUMBA_OPT", "NUMBA_DISABLE_", "NUMBA_ENABLE_AVX", "NUMBA_LOOP_", "NUMBA_SLP_"),
    *("NPY_", "OPENBLAS_", "MKL_", "VECLIB_"),
)

_llvm = Deferred("llvmlite.binding")


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def _source() -> str:
    """A hash of varcli's source, as a clone changes without a new version number."""
    content = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        content.update(path.read_bytes())
    return content.hexdigest()[:32]


@functools.cache
def environment() -> dict[str, str]:
    """The versions, processor and settings of this process. On a cluster, call it on the worker."""
    processor = platform.machine(), _llvm.get_host_cpu_name(), np.show_config("dicts").get("SIMD Extensions")
    variables = sorted(item for item in os.environ.items() if item[0].startswith(_VARIABLES))
    return versions() | {
        "varcli's source": _source(),
        "the system": digest(platform.system(), platform.libc_ver(), _llvm.llvm_version_info),
        "the processor": digest(processor),
        "the libraries' environment variables": digest(variables),
    }
