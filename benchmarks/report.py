"""Markdown for the results, and the machine that they came from."""

import platform
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from fastfmod._runtime.parallel import available_cores

_PACKAGES = (
    *("fastfmod", "numba", "numpy", "scipy"),
    *("scikit-learn", "igraph", "networkit", "infomap", "pandas", "pyarrow"),
)


def note(message: str) -> None:
    """Progress goes to stderr, which leaves stdout ready to paste."""
    print(message, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def times(ratio: float) -> str:
    return f"{ratio:.0f}×" if ratio >= 100 else f"{ratio:.3g}×"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.1f} MB"


def verdict(met: bool | None) -> str:
    return "" if met is None else "yes" if met else "**no**"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = (f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))
    print(*lines, sep="\n", end="\n\n", flush=True)


def has_avx512() -> bool:
    from llvmlite.binding import get_host_cpu_features

    return bool(get_host_cpu_features().get("avx512f"))


def machine() -> str:
    from llvmlite.binding import get_host_cpu_name

    processor, versions = platform.processor() or platform.machine(), []
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = named[1]
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions.append(f"{package} {version(package)}")
    return (
        f"{processor} ({get_host_cpu_name()}), {available_cores()} cores, {platform.system()}. "
        f"Python {platform.python_version()}, {', '.join(versions)}."
    )
