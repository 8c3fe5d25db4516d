"""Progress messages. They are shown only on request, and go to stderr or to a callback."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Report: TypeAlias = Callable[[str], None]


def silent(message: str) -> None:
    """Discard a progress message."""


_current_report: ContextVar[Report] = ContextVar("current_report", default=silent)


def report_reading(message: str) -> None:
    """Send a message to the innermost enclosing call that asked for progress.

    The graph readers use this, so that no callback has to be passed down to them.
    """
    _current_report.get()(message)


@contextmanager
def reporting(progress: bool | Report) -> Iterator[Report]:
    """Yield the function that shows progress messages, given the user's ``progress`` argument.

    A callable is used as it is, and False discards the messages. True prints them to stderr, where
    on a terminal each message replaces the one before.
    """
    if not callable(progress) and not progress:
        yield silent
        return
    report: Report
    if callable(progress):
        report = progress
    elif sys.stderr.isatty():
        report = _overwrite_line
    else:
        report = _print_line
    outer_report = _current_report.get()
    _current_report.set(report)
    try:
        yield report
    finally:
        _current_report.set(outer_report)
        if report is _overwrite_line:
            _overwrite_line("")


def _print_line(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _overwrite_line(message: str) -> None:
    width = shutil.get_terminal_size().columns - 1
    print(f"\r{message[:width]:{width}}\r", end="", file=sys.stderr, flush=True)
