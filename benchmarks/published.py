"""Read the figures that the manual publishes, and judge speed and memory against them.

A table is found by its header, a row by its first cells, and a cell by its column. The commands
print tables with the same headers, so a figure is published by pasting it into the manual.
"""

import re
from collections.abc import Callable
from functools import cache

from .report import Row, duration, hardware
from .suite.inputs import ROOT

Header = tuple[str, ...]

# How much worse than the published figure a time or a peak may be. On a shared machine, the time of
# unchanged code varies by this much.
TOLERANCE = 1 / 3

_NUMBER = re.compile(r"(\d[\d,]*(?:\.\d+)?)(?: (ms|MB|GB)\b)?")
_UNITS = {"": 1, "ms": 1e-3, "MB": 1e6, "GB": 1e9}


@cache
def _pages() -> dict[str, str]:
    return {path.name: path.read_text("utf-8") for path in sorted(ROOT.glob("docs/*.md"))}


def table(header: Header) -> list[list[str]]:
    """Return the rows of the manual's table with this header, or no rows if there is none."""
    for page in _pages().values():
        for text in re.findall(r"(?:^\|.*\n)+", page, re.MULTILINE):
            rows = [[x.strip() for x in line.split("|")[1:-1]] for line in text.splitlines()]
            if tuple(rows[0]) == header:
                return rows[2:]
    return []


def figure(header: Header, row: str | tuple[str, ...], column: str, index: int = 0) -> float | None:
    """Return a number from a cell, or None if the row is not published.

    Times are in seconds and sizes in bytes. ``index`` chooses among the cell's numbers.
    """
    key = [row] if isinstance(row, str) else list(row)
    for cells in table(header):
        if cells[: len(key)] == key:
            digits, unit = _NUMBER.findall(cells[header.index(column)])[index]
            return float(digits.replace(",", "")) * _UNITS[unit]
    return None


def same_hardware() -> bool:
    """Return whether performance.md names this processor and this number of cores."""
    return f"`{hardware()}`" in _pages()["performance.md"]


def judge(
    what: str,
    value: float,
    published: float | None,
    show: Callable[[float], str],
    *,
    higher_is_better: bool = False,
) -> Row:
    """Judge a time, a size or a ratio against the published one."""
    if published is None:
        return what, show(value), "", None
    factor = published / value if higher_is_better else value / published
    passes = factor <= 1 + TOLERANCE if same_hardware() else None
    return what, show(value), show(published), passes


def judge_beside_peer(
    what: str, seconds: tuple[float, float], published: tuple[float | None, float | None]
) -> Row:
    """Judge our time and the peer's against the published pair.

    It is a regression only if both our time and its ratio to the peer's are worse. A busy machine
    raises our time but not the ratio, and a lucky run of the peer raises only the ratio.
    """

    def show(ours: float, theirs: float) -> str:
        return f"{duration(ours)}, {ours / theirs:.3g} of the peer's time"

    (ours, theirs), (published_ours, published_theirs) = seconds, published
    if published_ours is None or published_theirs is None:
        return what, show(ours, theirs), "", None
    time_factor = ours / published_ours
    ratio_factor = time_factor / (theirs / published_theirs)
    passes = min(time_factor, ratio_factor) <= 1 + TOLERANCE if same_hardware() else None
    return what, show(ours, theirs), show(published_ours, published_theirs), passes


def hardware_note() -> str:
    """Return the sentence that says whether and how this machine's times are judged."""
    if same_hardware():
        return f"A time or a peak may be {TOLERANCE:.0%} worse than the published one."
    return "Times and peaks are not judged, because they were published for other hardware."
