"""The thread pool that runs the serial ``nogil`` kernels.

Numba's own ``prange`` is not used: its workqueue layer aborts when two Python threads call at
once, and GNU OpenMP kills forked children. Work is cut into pieces whose bounds do not depend on
the thread count, and results come back in order, so sums repeat bit for bit.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from functools import cache
from numbers import Integral
from typing import Any, Generic, TypeVar

from .blas import one_blas_thread, this_thread_too
from .quota import cpu_quota
from .variables import asked_threads

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 256

_local = threading.local()


@cache
def _executor(size: int) -> Executor:
    """Return a pool for calls of this many threads. Each further thread would keep some memory."""
    from concurrent.futures import ThreadPoolExecutor  # this too fails at interpreter exit

    return ThreadPoolExecutor(max(size, available_cores()), thread_name_prefix="fastfmod")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_executor.cache_clear)


def available_cores() -> int:
    """The cores that affinity, a container's quota and the thread variables leave us."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, cpu_quota(), _MOST_THREADS, *asked_threads()))


class _Team:
    """The threads of one call. ``idle`` counts those that have no work now."""

    def __init__(self, size: int) -> None:
        self.size, self.idle, self._lock = size, size - 1, threading.Lock()

    def hire(self, most: int) -> int:
        with self._lock:
            count = max(min(most, self.idle), 0)
            self.idle -= count
        return count

    def release(self, count: int) -> None:
        with self._lock:
            self.idle += count


def resolve_jobs(n_jobs: int | None) -> int:
    """None is the enclosing call's count, or every core; -1 is every core, -2 all but one."""
    if n_jobs is None:
        return team.size if (team := getattr(_local, "team", None)) else available_cores()
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be None or a whole number other than 0, not {n_jobs!r}")
    return int(min(n_jobs, _MOST_THREADS) if n_jobs > 0 else max(1, available_cores() + 1 + n_jobs))


@contextmanager
def threads(n_jobs: int | None = None) -> Iterator[None]:
    """Set this call's thread count, with BLAS held to one thread."""
    outer = getattr(_local, "team", None)
    team = outer if outer and n_jobs is None else _Team(resolve_jobs(n_jobs))
    with one_blas_thread(), _member_of(team):
        yield


@contextmanager
def _member_of(team: _Team) -> Iterator[None]:
    outer = getattr(_local, "team", None)
    try:
        _local.team = team
        yield
    finally:
        _local.team = outer


def run(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """``[task(item) for item in items]``, on this thread and those of the call that are idle.

    So a task that calls ``run`` gets the threads whose tasks have ended. The caller works too, so
    Ctrl-C is seen after one item and a busy pool cannot deadlock.
    """
    if len(items) < 2:
        return [task(item) for item in items]
    team = getattr(_local, "team", None) or _Team(available_cores())
    if not (hired := team.hire(len(items) - 1)):
        return [task(item) for item in items]
    results: list[Any] = [None] * len(items)
    waiting = list(reversed(range(len(items))))

    def work() -> None:
        try:
            with _member_of(team):
                while True:
                    try:
                        index = waiting.pop()
                    except IndexError:
                        return
                    results[index] = task(items[index])
        finally:
            waiting.clear()
            team.release(1)

    def assist() -> None:
        with this_thread_too():
            work()

    helpers: list[Future[None]] = []
    try:
        with suppress(RuntimeError):  # no new threads, as at interpreter exit: work alone
            helpers.extend(_executor(team.size).submit(assist) for _ in range(hired))
        work()
    finally:
        waiting.clear()
        started = [helper for helper in helpers if not helper.cancel()]
        errors = [helper.exception() for helper in started]
        team.release(hired - len(started) - 1)  # this thread goes back to work
    for error in filter(None, errors):
        raise error
    return results


def run_concurrently(*tasks: Callable[[], Any]) -> list[Any]:
    """Run a few long tasks at once. That keeps the cores busy through their serial stretches."""
    return run(lambda task: task(), tasks)


def spans(length: int, step: int) -> list[tuple[int, int]]:
    """``range(length)`` cut into (start, stop) pieces."""
    return [(start, min(start + step, length)) for start in range(0, length, step)]


def run_spans(
    kernel: Callable[..., Result], pieces: Sequence[tuple[int, int]], *arguments: Any
) -> list[Result]:
    """``kernel(*arguments, start, stop)`` for each piece, in parallel."""
    return run(lambda piece: kernel(*arguments, *piece), pieces)


class Scratch(Generic[Item]):
    """Working space that is made once for each thread, not once for each task."""

    def __init__(self, make: Callable[[], Item]) -> None:
        self._make = make
        self._idle: list[Item] = []

    @contextmanager
    def borrowed(self) -> Iterator[Item]:
        try:
            space = self._idle.pop()
        except IndexError:
            space = self._make()
        yield space
        self._idle.append(space)
