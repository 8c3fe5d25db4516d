"""A container's CPU quota, under either version of Linux's control groups."""

import math
from contextlib import suppress
from functools import cache
from pathlib import Path

_FILES = {"": ("cpu.max",), "cpu": ("cpu.cfs_quota_us", "cpu.cfs_period_us")}  # by controller


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """The least quota, in whole cores, of our group and those above it; infinite if none."""
    return min(
        _cores([folder / name for name in names])
        for controller, names in _FILES.items()
        for folder in group_folders(controller, root)
    )


def group_folders(controller: str, root: Path) -> list[Path]:
    """Return the folders of our group and of those above it. Version 2's controller is ""."""
    own = Path()
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text("utf-8").splitlines():
            _, controllers, group = line.split(":", 2)
            own = Path(group.lstrip("/")) if controller in controllers.split(",") else own
    return [root / "sys/fs/cgroup" / controller / group for group in (own, *own.parents)]


def _cores(files: list[Path]) -> float:
    with suppress(OSError, ValueError):  # no quota is "max" in version 2, and -1 in version 1
        quota, period = (int(word) for file in files for word in file.read_bytes().split())
        if quota > 0:
            return math.ceil(quota / period)
    return math.inf
