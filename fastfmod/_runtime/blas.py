"""Holding BLAS to one thread while any call runs, and giving its setting back afterwards.

Its threads would fight the pool's, ignore ``n_jobs`` and change the last bits of sums. Calls
overlap and end in any order, but threadpoolctl wants a limit undone by the thread that set it, so
one keeper thread does both.
"""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _Keeper:
    def __init__(self) -> None:
        self.lock, self.callers, self.limit = threading.Lock(), 0, ExitStack()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="fastfmod-blas")

    def hold(self) -> None:
        self.limit.enter_context(_libraries().limit(limits=1))

    def do(self, action: Callable[[], None]) -> None:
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


@contextmanager
def one_blas_thread() -> Iterator[None]:
    keeper, counted = _keeper, False
    try:
        with keeper.lock:
            keeper.callers, counted = keeper.callers + 1, True
            if keeper.callers == 1:
                keeper.do(keeper.hold)
        yield
    finally:
        with keeper.lock:
            keeper.callers -= counted
            if not keeper.callers and keeper is _keeper:
                keeper.do(keeper.limit.close)
