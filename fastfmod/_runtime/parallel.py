"""The thread pool that runs the serial ``nogil`` kernels.

Numba's own ``prange`` is not used: its workqueue layer aborts when two Python threads call it at
once, and GNU OpenMP kills forked children.

Work is split into chunks whose bounds do not depend on the thread count, and the results are
returned in order. Sums are therefore reproducible bit for bit.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from numbers import Integral
from typing import Any, Generic, TypeVar

from .blas import limit_blas_in_this_thread, one_blas_thread
from .environment import environment_thread_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

# The limit on the threads of one call. A higher one would let a mistaken n_jobs start even more
# threads, and a lower one would leave the cores of a large machine unused.
_MAX_THREADS = 256
# The work on fewer edges is nearly all in Python, where threads only wait for each other.
_MIN_SHARED_EDGES = 2000

# The elementary steps in one task of a long loop. More need larger temporaries and delay Ctrl-C,
# and fewer take more calls.
STEPS_PER_TASK = 1 << 20

# Its attribute ``budget`` is the _ThreadBudget of the call that the current thread is working for.
_thread_state = threading.local()


@cache
def _get_executor(n_threads: int) -> Executor:
    """Return the pool for calls that use ``n_threads`` threads.

    One large pool for all calls would start more threads, and each holds on to some memory.
    """
    # Like starting a thread, this import raises a RuntimeError at interpreter exit.
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(max(n_threads, available_cores()), thread_name_prefix="fastfmod")


if hasattr(os, "register_at_fork"):  # A forked child has none of the pools' threads.
    os.register_at_fork(after_in_child=_get_executor.cache_clear)


def available_cores() -> int:
    """Count the cores that CPU affinity, a container's quota and environment variables allow."""
    try:
        from joblib import cpu_count
    except RuntimeError:  # The interpreter is exiting, so no thread can start either.
        return 1
    return min(cpu_count(), _MAX_THREADS, *environment_thread_limits())


class _ThreadBudget:
    """The number of threads that one public call may use, and how many of them are idle."""

    def __init__(self, n_threads: int) -> None:
        self.n_threads = n_threads
        self.n_idle = n_threads - 1  # The calling thread is already at work.
        self._lock = threading.Lock()

    def acquire(self, n_wanted: int) -> int:
        """Reserve up to ``n_wanted`` idle threads without waiting, and return how many."""
        with self._lock:
            count = max(min(n_wanted, self.n_idle), 0)
            self.n_idle -= count
        return count

    def release(self, count: int) -> None:
        """Mark ``count`` threads as idle. A negative count marks them as busy."""
        with self._lock:
            self.n_idle += count


def _current_budget() -> _ThreadBudget | None:
    return getattr(_thread_state, "budget", None)


def resolve_jobs(n_jobs: int | None) -> int:
    """Convert ``n_jobs`` to a number of threads.

    None means the enclosing call's number or, outside any call, every core.
    As in joblib, -1 means every core, -2 all but one, and so on.
    """
    if n_jobs is None:
        budget = _current_budget()
        return budget.n_threads if budget else available_cores()
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be None or a whole number other than 0, not {n_jobs!r}")
    if n_jobs > 0:
        return int(min(n_jobs, _MAX_THREADS))
    return int(max(1, available_cores() + 1 + n_jobs))


@contextmanager
def threads(n_jobs: int | None = None) -> Iterator[None]:
    """Set the number of threads for the enclosed code, and limit BLAS to one thread.

    With ``n_jobs=None``, a nested block shares the threads of the enclosing one.
    """
    budget = _current_budget()
    if budget is None or n_jobs is not None:
        budget = _ThreadBudget(resolve_jobs(n_jobs))
    with one_blas_thread(), _use_budget(budget):
        yield


def threads_for(n_edges: int) -> AbstractContextManager[None]:
    """Return a context that keeps the work on a very small graph in the calling thread."""
    return _use_budget(_ThreadBudget(1)) if n_edges < _MIN_SHARED_EDGES else nullcontext()


@contextmanager
def _use_budget(budget: _ThreadBudget) -> Iterator[None]:
    """Make ``budget`` the current thread's budget within the block."""
    outer_budget = _current_budget()
    try:
        _thread_state.budget = budget
        yield
    finally:
        _thread_state.budget = outer_budget


def run(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Compute ``[task(item) for item in items]`` on this thread and the call's idle threads.

    Calls may be nested: an inner one gets the threads that have run out of outer tasks.
    The calling thread works too, so Ctrl-C is seen after one item and a busy pool cannot deadlock.
    """
    if len(items) < 2:
        return [task(item) for item in items]
    budget = _current_budget() or _ThreadBudget(available_cores())
    n_workers = budget.acquire(len(items) - 1)
    if not n_workers:
        return [task(item) for item in items]
    results: list[Any] = [None] * len(items)
    pending = list(reversed(range(len(items))))

    def process_items() -> None:
        try:
            with _use_budget(budget):
                while True:
                    try:
                        index = pending.pop()
                    except IndexError:
                        return
                    results[index] = task(items[index])
        finally:
            pending.clear()  # After an error, this stops the other threads.
            budget.release(1)

    def worker() -> None:
        with limit_blas_in_this_thread():
            process_items()

    futures: list[Future[None]] = []
    try:
        with suppress(RuntimeError):  # No thread can start at interpreter exit, so work alone.
            futures.extend(_get_executor(budget.n_threads).submit(worker) for _ in range(n_workers))
        process_items()
    finally:
        pending.clear()
        started = [future for future in futures if not future.cancel()]
        errors = [future.exception() for future in started]  # This waits for the workers.
        # Release the workers that never started, and count this thread as busy again.
        budget.release(n_workers - len(started) - 1)
    for error in errors:
        if error:
            raise error
    return results


def run_concurrently(*tasks: Callable[[], Any]) -> list[Any]:
    """Run a few long tasks at once, so that one uses the cores during another's serial parts."""
    return run(lambda task: task(), tasks)


def run_with_spare(task: Callable[[], Result], optional: Callable[[], Any]) -> Result:
    """Return ``task()``. If a thread is idle, let it run ``optional`` meanwhile."""
    budget = _current_budget()
    return run_concurrently(task, optional)[0] if budget and budget.n_idle else task()


def spans(length: int, chunk_size: int) -> list[tuple[int, int]]:
    """Split ``range(length)`` into (start, stop) chunks. The last one may be shorter."""
    return [(start, min(start + chunk_size, length)) for start in range(0, length, chunk_size)]


def run_spans(
    kernel: Callable[..., Result], chunks: Sequence[tuple[int, int]], *arguments: Any
) -> list[Result]:
    """Run ``kernel(*arguments, start, stop)`` on chunks in parallel, and return the results."""
    if len(chunks) == 1:
        return [kernel(*arguments, *chunks[0])]
    return run(lambda chunk: kernel(*arguments, *chunk), chunks)


class Scratch(Generic[Item]):
    """A pool of scratch arrays, which allocates once for each thread instead of for each task."""

    def __init__(self, allocate: Callable[[], Item]) -> None:
        self._allocate = allocate
        self._unused: list[Item] = []

    @contextmanager
    def borrow(self) -> Iterator[Item]:
        """Lend out scratch for one block. After an error it may be dirty, and is not reused."""
        try:
            scratch = self._unused.pop()
        except IndexError:
            scratch = self._allocate()
        yield scratch
        self._unused.append(scratch)

    def lend_to(self, kernel: Callable[..., Result]) -> Callable[..., Result]:
        """Turn ``kernel(*arguments, scratch, start, stop)`` into one that needs no scratch."""

        def call(*arguments: Any) -> Result:
            with self.borrow() as scratch:
                return kernel(*arguments[:-2], scratch, *arguments[-2:])

        return call
