"""Print results as Markdown, and describe the machine that they came from."""

import platform
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from fastfmod._runtime.parallel import available_cores

# A check's name, the measured figure, the published one, and whether it passes (None: not judged).
Row = tuple[str, str, str, bool | None]

_PACKAGES = (
    *("fastfmod", "numba", "numpy", "scipy"),
    *("scikit-learn", "igraph", "networkit", "infomap", "pandas", "pyarrow"),
)


def note(message: str) -> None:
    """Print progress on stderr, so that stdout holds only Markdown."""
    print(message, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def times(ratio: float) -> str:
    return f"{ratio:.0f}×" if ratio >= 100 else f"{ratio:.3g}×"


def megabytes(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e10 else f"{size / 1e6:,.1f} MB"


def verdict(passes: bool | None) -> str:
    if passes is None:
        return ""
    return "yes" if passes else "**no**"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = (f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))
    print(*lines, sep="\n", end="\n\n", flush=True)


def print_checks(rows: Iterable[Row]) -> int:
    """Print each check as it arrives. Return the exit code: 1 if any failed, and otherwise 0."""
    print("| check | measured | published | passes |\n| --- | --- | --- | --- |")
    judged = failed = 0
    for what, measured, published, passes in rows:
        print(f"| {what} | {measured} | {published} | {verdict(passes)} |", flush=True)
        if passes is not None:
            judged += 1
            failed += not passes
    print(f"\n{failed} of {judged} judged checks failed.", end="\n\n", flush=True)
    return 1 if failed else 0


def hardware() -> str:
    """Return the processor's name, LLVM's name for it, and the number of usable cores."""
    from llvmlite.binding import get_host_cpu_name

    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = named[1]
    return f"{processor} ({get_host_cpu_name()}), {available_cores()} cores"


def machine() -> str:
    """Return the hardware, the system and the versions of the packages."""
    versions = [f"Python {platform.python_version()}"]
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions.append(f"{package} {version(package)}")
    return f"`{hardware()}`, {platform.system()}. {', '.join(versions)}."
