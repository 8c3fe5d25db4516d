"""Reading a container's CPU quota from Linux's control groups (cgroups), version 1 or 2."""

import math
from contextlib import suppress
from functools import cache
from pathlib import Path

# For each controller ("" in version 2, "cpu" in version 1): the files with the quota and period.
_QUOTA_FILES = {"": ("cpu.max",), "cpu": ("cpu.cfs_quota_us", "cpu.cfs_period_us")}


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """Return the smallest quota, in cores, of the process's cgroup and its ancestors.

    It is rounded up to whole cores, and is infinite if there is no quota.
    """
    return min(
        _read_quota([folder / name for name in names])
        for controller, names in _QUOTA_FILES.items()
        for folder in cgroup_folders(controller, root)
    )


def cgroup_folders(controller: str, root: Path) -> list[Path]:
    """Return the folders of the process's cgroup and its ancestors. Use "" for version 2."""
    cgroup = Path()
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text("utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                cgroup = Path(path.lstrip("/"))
    return [root / "sys/fs/cgroup" / controller / path for path in (cgroup, *cgroup.parents)]


def _read_quota(files: list[Path]) -> float:
    """Return one cgroup's quota in whole cores, or infinity if it has none."""
    with suppress(OSError, ValueError):  # For no quota, version 2 writes "max" and version 1 -1.
        quota, period = (int(word) for file in files for word in file.read_bytes().split())
        if quota > 0:
            return math.ceil(quota / period)
    return math.inf
