"""The commands' output: results go to stdout, and everything else to stderr."""

import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TextIO

from .._runtime.output import printable
from .._runtime.progress import reporting, silent
from .._runtime.warnings import FModularityWarning

BAD_INPUT = 2  # the exit status
# These are reported in one line. Any other exception is a bug.
USER_ERRORS = (ValueError, OSError, ImportError, MemoryError)


def error_message(error: BaseException) -> str:
    """Return an exception's message as the user should see it."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return f"out of memory: {error}".removesuffix(": ")
    return str(error) or type(error).__name__


class Console:
    """Writes lines, escaping control characters and whatever the stream cannot encode.

    Inside its ``with`` block, it also shows progress and prints each warning as one line.
    By default, progress is shown only if stderr is a terminal.
    """

    def __init__(self, progress: bool | None = None) -> None:
        self._stderr_is_terminal = _is_terminal(sys.stderr)
        self._shows_progress = self._stderr_is_terminal if progress is None else progress
        self._report: Any = silent
        self._stack = ExitStack()

    def __enter__(self) -> "Console":
        self._report = self._stack.enter_context(reporting(self._shows_progress))
        self._stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("default", FModularityWarning)
        warnings.showwarning = lambda message, *_, **__: self.remark("warning", str(message))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def progress(self, message: str) -> None:
        """Report the current stage on stderr, if progress is shown."""
        self._report(_encodable(printable(message), sys.stderr))

    def print(self, *lines: str) -> None:
        """Print lines on stdout."""
        self._write(sys.stdout, map(printable, lines))

    def print_stderr(self, *lines: str) -> None:
        """Print lines on stderr."""
        self._write(sys.stderr, map(printable, lines))

    def remark(self, label: str, message: str) -> None:
        """Print a "note", a "warning" or an "error" on stderr, as ``label`` says."""
        self.print_stderr(f"fastfmod: {label}: {message}")

    def write_data(self, pieces: Iterable[str]) -> None:
        """Write pieces of text, such as CSV, on stdout.

        A pipe or a file gets UTF-8 whatever the locale, so that vertex names arrive intact.
        """
        if _is_terminal(sys.stdout) or not hasattr(sys.stdout, "buffer"):
            self._write(sys.stdout, (piece.removesuffix("\n") for piece in pieces))
        else:
            self._clear_progress()
            sys.stdout.buffer.writelines(piece.encode() for piece in pieces)
            sys.stdout.buffer.flush()

    @contextmanager
    def announcing_compilation(self) -> Iterator[None]:
        """Print one note if Numba starts to compile inside the ``with`` block."""
        remark, once = self.remark, threading.Lock()
        with ExitStack() as stack:
            with suppress(ImportError, AttributeError):  # another Numba may lack this API
                from numba.core import event

                class Listener(event.Listener):
                    def on_start(self, _: object) -> None:
                        if once.acquire(blocking=False):  # never released: one thread succeeds
                            remark("note", "compiling for this machine; a first run takes longer")

                    def on_end(self, _: object) -> None:
                        pass

                stack.enter_context(event.install_listener("numba:compile", Listener()))
            yield

    def _write(self, stream: TextIO | None, lines: Iterable[str]) -> None:
        if stream is not None:  # None if it was closed before Python started
            self._clear_progress()
            stream.writelines(_encodable(line, stream) + "\n" for line in lines)
            stream.flush()

    def _clear_progress(self) -> None:
        """Erase the progress line from the terminal."""
        if self._stderr_is_terminal:
            self._report("")


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def _encodable(text: str, stream: TextIO | None) -> str:
    """Replace the characters that the stream cannot encode with backslash escapes."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
