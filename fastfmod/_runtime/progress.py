"""Reports of progress, which go to stderr and only when asked for."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Report: TypeAlias = Callable[[str], None]


def silent(message: str) -> None:
    """Report nothing."""


_reader: ContextVar[Report] = ContextVar("reader", default=silent)


def report_reading(message: str) -> None:
    """Report to the innermost call that asked for progress, however deep the reader lies."""
    _reader.get()(message)


@contextmanager
def reporting(progress: bool | Report) -> Iterator[Report]:
    """A function to report with. On a terminal each message replaces the one before."""
    if not callable(progress) and not progress:
        yield silent
        return
    report = progress if callable(progress) else _overwrite if sys.stderr.isatty() else _print
    outer = _reader.get()
    _reader.set(report)
    try:
        yield report
    finally:
        _reader.set(outer)
        if report is _overwrite:
            _overwrite("")


def _print(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _overwrite(message: str) -> None:
    columns = shutil.get_terminal_size().columns - 1
    print(f"\r{message[:columns]:{columns}}\r", end="", file=sys.stderr, flush=True)
