"""Limiting BLAS to one thread while any call of ours runs, and restoring its setting afterwards.

BLAS's threads would compete with our pool, ignore ``n_jobs``, and change the last bits of sums.

Calls may overlap and end in any order, but threadpoolctl needs a limit to be undone by the thread
that set it. One dedicated thread therefore does both. Some libraries, such as MKL, apply a limit
only to the thread that sets it, so each working thread also sets its own.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cached_property, lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


@lru_cache(maxsize=1)
def _find_blas_libraries(n_modules: int) -> ThreadpoolController:
    """Return a controller for the BLAS libraries that are loaded.

    The search is slow. ``n_modules`` is only a cache key, so that the search is repeated after an
    import, which may have loaded another library.
    """
    return ThreadpoolController().select(user_api="blas")


class _BlasLimiter:
    """The process-wide limit on BLAS's threads, shared by all the calls that are running."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.n_callers = 0
        self.active_limits = ExitStack()
        self.libraries: Any = None  # The controller of the limited libraries, while a limit is set.

    @cached_property
    def _executor(self) -> Any:
        # Like starting a thread, this import raises a RuntimeError at interpreter exit.
        from concurrent.futures import ThreadPoolExecutor

        return ThreadPoolExecutor(1, thread_name_prefix="fastfmod-blas")

    def apply(self) -> None:
        """Limit every loaded BLAS library to one thread, unless that is already done."""
        libraries = _find_blas_libraries(len(sys.modules))
        if libraries is not self.libraries:
            self._run_on_own_thread(
                lambda: self.active_limits.enter_context(libraries.limit(limits=1))
            )
            self.libraries = libraries

    def restore(self) -> None:
        """Give the libraries their original thread counts back."""
        self.libraries = None
        self._run_on_own_thread(self.active_limits.close)

    def _run_on_own_thread(self, action: Callable[[], object]) -> None:
        try:
            future = self._executor.submit(action)
        except RuntimeError:  # Threads accept no new work at interpreter exit.
            action()
        else:
            future.result()


_limiter = _BlasLimiter()


def _reset_after_fork() -> None:
    """Undo the limit and start afresh in a forked child, which has none of the parent's threads."""
    global _limiter
    _limiter.active_limits.close()
    _limiter = _BlasLimiter()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_after_fork)


def limit_blas_in_this_thread() -> AbstractContextManager[object]:
    """Limit the libraries for which the process-wide limit, if one is set, misses this thread."""
    libraries = _limiter.libraries
    if not libraries:
        return nullcontext()
    unlimited = [
        library.filepath
        for library in libraries.lib_controllers
        if (library.get_num_threads() or 1) > 1
    ]
    return libraries.select(filepath=unlimited).limit(limits=1) if unlimited else nullcontext()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread. The last of several overlapping callers restores the setting."""
    limiter = _limiter
    is_counted = False  # An interrupt may arrive before this call has been counted.
    try:
        with limiter.lock:
            limiter.n_callers, is_counted = limiter.n_callers + 1, True
            limiter.apply()
        with limit_blas_in_this_thread():
            yield
    finally:
        with limiter.lock:
            if is_counted:
                limiter.n_callers -= 1
            if not limiter.n_callers and limiter is _limiter:  # A fork replaces the limiter.
                limiter.restore()
