"""Reports of progress, which go to stderr and only when asked for."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Report: TypeAlias = Callable[[str], None]


def silent(message: str) -> None:
    """Report nothing."""


@contextmanager
def reporting(progress: bool | Report) -> Iterator[Report]:
    """A function to report with. On a terminal each message replaces the one before."""
    if callable(progress):
        yield progress
    elif not progress:
        yield silent
    elif not sys.stderr.isatty():
        yield lambda message: print(message, file=sys.stderr, flush=True)
    else:
        try:
            yield _overwrite
        finally:
            _overwrite("")


def _overwrite(message: str) -> None:
    columns = shutil.get_terminal_size().columns - 1
    print(f"\r{message[:columns]:{columns}}\r", end="", file=sys.stderr, flush=True)
