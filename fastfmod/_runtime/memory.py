"""Refusing work that clearly will not fit in the memory at hand. Only Linux says how much is."""

import math
import re
import sys
from contextlib import suppress
from pathlib import Path

from .quota import group_folders

_UNNOTICED = 1 << 26  # bytes; looking would take longer than such work
# By controller, for versions 2 and 1: the limit, the use, and the part of it that is only a cache.
_FILES = {
    "": ("memory.max", "memory.current", ("active_file", "inactive_file", "slab_reclaimable")),
    "memory": (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


def require(size: float, task: str) -> None:
    """Raise a ``MemoryError`` unless this many further bytes are at hand."""
    if size > _UNNOTICED and size > (free := at_hand()):
        raise MemoryError(
            f"{task} needs at least {size / 1e9:.3g} GB more, and {free / 1e9:.3g} GB are at hand: "
            "free some, raise the container's limit, or use a larger machine"
        )


def at_hand(root: Path = Path("/")) -> float:
    """Return the least room in the machine, in our control group and in those above it."""
    machine = _counts(root / "proc/meminfo")
    room = 1024 * (machine.get("MemAvailable", math.inf) + machine.get("SwapFree", 0))
    for controller, (limit, used, caches) in _FILES.items():
        for folder in group_folders(controller, root):
            with suppress(OSError, ValueError):  # no limit is "max" in version 2
                counts = _counts(folder / "memory.stat")
                # In version 1 this has the limits of the groups above that a container cannot see.
                inherited = counts.get("hierarchical_memory_limit", math.inf)
                most = min(int((folder / limit).read_bytes()), inherited)
                left = most - int((folder / used).read_bytes())
                room = min(room, left + sum(counts.get(name, 0) for name in caches))
    return max(room, 0)


def _counts(file: Path) -> dict[str, float]:
    with suppress(OSError):
        pairs = re.findall(r"(?m)^(\w+):?\s+(\d+)", file.read_text("utf-8"))
        return {name: int(count) for name, count in pairs}
    return {}


def trim(needed: int) -> None:
    """Before a large allocation, ask glibc to give back the freed memory that it still holds."""
    if needed > _UNNOTICED and sys.platform == "linux":
        import ctypes

        with suppress(AttributeError, OSError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)
