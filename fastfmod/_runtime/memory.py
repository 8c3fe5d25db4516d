"""Refusing work that clearly will not fit in memory. The available memory is known on Linux."""

import math
import re
import sys
from contextlib import suppress
from pathlib import Path

# Allocations of up to this many bytes are not checked, since the check would take longer than the
# work. A higher value lets larger allocations fail without a clear message.
_MAX_UNCHECKED_BYTES = 1 << 26
# For each cgroup controller ("" in version 2, "memory" in version 1): the file with the limit, the
# file with the usage, and the keys of memory.stat for the part of the usage that can be reclaimed.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", ("active_file", "inactive_file", "slab_reclaimable")),
    "memory": (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


def require(n_bytes: float, task: str) -> None:
    """Raise a ``MemoryError`` that names ``task`` unless ``n_bytes`` more can be allocated."""
    if n_bytes <= _MAX_UNCHECKED_BYTES:
        return
    available = available_bytes()
    if n_bytes > available:
        raise MemoryError(
            f"{task} needs at least {n_bytes / 1e9:.3g} GB more, and {available / 1e9:.3g} GB are "
            "available: free some, raise the container's limit, or use a larger machine"
        )


def available_bytes(root: Path = Path("/")) -> float:
    """Return how many more bytes this process can use, or infinity if that is unknown.

    This is the minimum over the machine, the process's cgroup and that cgroup's ancestors.
    """
    meminfo = _read_counters(root / "proc/meminfo")
    available = 1024 * (meminfo.get("MemAvailable", math.inf) + meminfo.get("SwapFree", 0))
    for controller, (limit_file, usage_file, reclaimable_keys) in _CGROUP_FILES.items():
        for folder in _cgroup_folders(controller, root):
            with suppress(OSError, ValueError):  # Version 2 writes "max" for no limit.
                stats = _read_counters(folder / "memory.stat")
                # Version 1 reports here the limits of ancestors that a container cannot see.
                inherited_limit = stats.get("hierarchical_memory_limit", math.inf)
                limit = min(int((folder / limit_file).read_bytes()), inherited_limit)
                unused = limit - int((folder / usage_file).read_bytes())
                reclaimable = sum(stats.get(key, 0) for key in reclaimable_keys)
                available = min(available, unused + reclaimable)
    return max(available, 0)


def _cgroup_folders(controller: str, root: Path) -> list[Path]:
    """Return the folders of the process's cgroup and its ancestors. Use "" for version 2."""
    cgroup = Path()
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text("utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                cgroup = Path(path.lstrip("/"))
    return [root / "sys/fs/cgroup" / controller / path for path in (cgroup, *cgroup.parents)]


def _read_counters(file: Path) -> dict[str, float]:
    """Parse a file with a name and a number on each line. An unreadable file gives no entries."""
    with suppress(OSError):
        pairs = re.findall(r"(?m)^(\w+):?\s+(\d+)", file.read_text("utf-8"))
        return {name: int(count) for name, count in pairs}
    return {}


def trim(n_bytes: int) -> None:
    """Ask glibc to return freed memory to the system, if the next allocation is a large one."""
    if n_bytes > _MAX_UNCHECKED_BYTES and sys.platform == "linux":
        import ctypes

        with suppress(AttributeError, OSError):  # Other C libraries have no malloc_trim.
            ctypes.CDLL(None).malloc_trim(0)
