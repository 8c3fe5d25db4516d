"""What the commands say: results on stdout, and everything else on stderr."""

import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TextIO

from .._runtime.output import printable
from .._runtime.progress import reporting, silent
from .._runtime.warnings import FModularityWarning

BAD_INPUT = 2
USER_ERRORS = (ValueError, OSError, ImportError, MemoryError)


def explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return f"out of memory: {error}".removesuffix(": ")
    return str(error) or type(error).__name__


class Console:
    """Writes lines safely. Inside its ``with`` block it also shows progress and warnings."""

    def __init__(self, progress: bool | None = None) -> None:
        self._terminal = _is_terminal(sys.stderr)
        self._progress = self._terminal if progress is None else progress
        self._report: Any = silent
        self._stack = ExitStack()

    def __enter__(self) -> "Console":
        self._report = self._stack.enter_context(reporting(self._progress))
        self._stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("default", FModularityWarning)
        warnings.showwarning = lambda message, *_, **__: self.remark("warning", str(message))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def progress(self, message: str) -> None:
        self._report(_encodable(printable(message), sys.stderr))

    def say(self, *lines: str) -> None:
        self._write(sys.stdout, map(printable, lines))

    def aside(self, *lines: str) -> None:
        self._write(sys.stderr, map(printable, lines))

    def remark(self, label: str, message: str) -> None:
        self.aside(f"fastfmod: {label}: {message}")

    def data(self, pieces: Iterable[str]) -> None:
        """Text for another program is UTF-8 whatever the locale, so that no name is lost."""
        if _is_terminal(sys.stdout) or not hasattr(sys.stdout, "buffer"):
            self._write(sys.stdout, (piece.removesuffix("\n") for piece in pieces))
        else:
            self._clear()
            sys.stdout.buffer.writelines(piece.encode() for piece in pieces)
            sys.stdout.buffer.flush()

    @contextmanager
    def announcing_compilation(self) -> Iterator[None]:
        remark, first = self.remark, threading.Lock()
        with ExitStack() as stack:
            with suppress(ImportError, AttributeError):  # Numba may move these names
                from numba.core import event

                class Listener(event.Listener):
                    def on_start(self, _: object) -> None:
                        if first.acquire(blocking=False):
                            remark("note", "compiling for this machine; a first run takes longer")

                    def on_end(self, _: object) -> None:
                        pass

                stack.enter_context(event.install_listener("numba:compile", Listener()))
            yield

    def _write(self, stream: TextIO | None, lines: Iterable[str]) -> None:
        if stream is not None:  # None if it was closed before Python started
            self._clear()
            stream.writelines(_encodable(line, stream) + "\n" for line in lines)
            stream.flush()

    def _clear(self) -> None:
        if self._terminal:
            self._report("")


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def _encodable(text: str, stream: TextIO | None) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
