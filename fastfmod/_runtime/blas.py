"""Holding BLAS to one thread while any call runs, and giving its setting back afterwards.

Its threads would fight the pool's, ignore ``n_jobs`` and change the last bits of sums. Calls
overlap and end in any order, but threadpoolctl wants a limit undone by the thread that set it, so
one keeper thread does both. Where a library's limit holds for one thread only, as MKL's does,
each working thread sets its own too.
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
def _libraries(modules: int) -> ThreadpoolController:
    """The search is slow, so it is made again only after an import, which may load a library."""
    return ThreadpoolController().select(user_api="blas")


class _Keeper:
    def __init__(self) -> None:
        self.lock, self.callers, self.limit = threading.Lock(), 0, ExitStack()
        self.held: Any = None

    @cached_property
    def _thread(self) -> Any:
        from concurrent.futures import ThreadPoolExecutor  # this too fails at interpreter exit

        return ThreadPoolExecutor(1, thread_name_prefix="fastfmod-blas")

    def hold(self) -> None:
        if (libraries := _libraries(len(sys.modules))) is not self.held:
            self._do(lambda: self.limit.enter_context(libraries.limit(limits=1)))
            self.held = libraries

    def release(self) -> None:
        self.held = None
        self._do(self.limit.close)

    def _do(self, action: Callable[[], object]) -> None:
        try:
            done = self._thread.submit(action)
        except RuntimeError:  # no new work for threads, as at interpreter exit
            action()
        else:
            done.result()


_keeper = _Keeper()


def _renew_after_fork() -> None:
    global _keeper
    _keeper.limit.close()
    _keeper = _Keeper()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_after_fork)


def this_thread_too() -> AbstractContextManager[object]:
    """While the keeper holds the libraries, limit those whose limit has not reached this thread."""
    held = _keeper.held
    free = held and [x.filepath for x in held.lib_controllers if (x.get_num_threads() or 1) > 1]
    return held.select(filepath=free).limit(limits=1) if free else nullcontext()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    keeper, counted = _keeper, False
    try:
        with keeper.lock:
            keeper.callers, counted = keeper.callers + 1, True
            keeper.hold()
        with this_thread_too():
            yield
    finally:
        with keeper.lock:
            keeper.callers -= counted
            if not keeper.callers and keeper is _keeper:
                keeper.release()
