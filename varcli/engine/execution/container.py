"""The limits that Linux's control groups, version 1 or 2, put on this process. Elsewhere there are none."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

MEMBERSHIP = Path("/proc/self/cgroup")
MOUNT = Path("/sys/fs/cgroup")


def _groups(controller: str) -> Iterator[Path]:
    """This process's group and those above it: each one's limit binds, and a container sees only the top."""
    folders = {MOUNT, MOUNT / controller}
    with contextlib.suppress(OSError, ValueError):
        for line in os.fsdecode(MEMBERSHIP.read_bytes()).splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(group.lstrip("/"))
                folders |= {MOUNT / controllers / level for level in (own, *own.parents)}
    return iter(folders)


def _numbers(folder: Path, *names: str) -> list[int]:
    """The limits in these files. Empty where a file is missing, or says "max" or -1 for no limit."""
    try:
        numbers = [int(word) for name in names for word in (folder / name).read_bytes().split()]
    except (OSError, ValueError):
        return []
    return numbers if all(number > 0 for number in numbers) else []


def cpu_quotas() -> Iterator[int]:
    """Each group's CPU quota, in cores, rounded up."""
    for folder in _groups("cpu"):
        match _numbers(folder, "cpu.max") or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period]:
                yield math.ceil(quota / period)


def memory_limits() -> Iterator[int]:
    """Each group's memory limits, in bytes."""
    for folder in _groups("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            yield from _numbers(folder, name)
