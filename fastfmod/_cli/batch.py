"""Score files one after another, or on a Dask cluster. A file that fails fails alone."""

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from .._runtime.progress import Report, silent
from .._runtime.warnings import FModularityWarning
from .console import USER_ERRORS, Console, explain
from .words import file_name

if TYPE_CHECKING:
    from .._graphs.graph import Graph


class Outcome(NamedTuple):
    record: dict[str, Any]
    warnings: list[str]


def record(path: str, graph: "Graph", result: Any) -> dict[str, Any]:
    return {"file": path, **result.to_dict(), "notes": [*graph.notes, *result.notes]}


def read(path: str, reading: dict[str, Any], n_jobs: int | None, report: Report) -> "Graph":
    report(f"reading {file_name(path)}")
    from .._read.files import read_graph
    from .._runtime.parallel import threads

    with threads(n_jobs):
        return read_graph(path, progress=report, **reading)


@dataclass(frozen=True)
class Job:
    """The arguments of ``read_graph``, and the name and arguments of the function that scores."""

    reading: dict[str, Any]
    scoring: dict[str, Any]
    function: str = "f_modularity"

    def score(self, path: str, report: Report) -> tuple["Graph", Any]:
        graph = read(path, self.reading, self.scoring.get("n_jobs"), report)
        function = getattr(import_module("fastfmod"), self.function)
        return graph, function(graph, progress=report, **self.scoring)

    def attempt(self, path: str, report: Report = silent) -> Outcome:
        with _recorder.listening() as warned:
            try:
                return Outcome(record(path, *self.score(path, report)), warned)
            except Exception as error:  # even a fault of ours must not lose the other files
                return _failure(path, error)

    @contextmanager
    def outcomes(
        self, paths: list[str], scheduler: str | None, console: Console
    ) -> Iterator[Iterator[Outcome]]:
        """An outcome for each path, in order."""
        if scheduler is None:
            with console.announcing_compilation():
                yield (self._counted(paths, index, console) for index in range(len(paths)))
            return
        if "-" in paths:
            raise ValueError("workers cannot read standard input: leave out --scheduler")
        # Dask counts a task as one thread.
        job = replace(self, scoring={"n_jobs": 1, **self.scoring})
        with connect(scheduler, console) as client:
            # A lost worker's tasks and results are run again by the scheduler.
            futures = client.map(job.attempt, list(map(os.path.abspath, paths)), pure=False)
            yield _gathered(paths, futures, console)

    def _counted(self, paths: list[str], index: int, console: Console) -> Outcome:
        place = f"file {index + 1} of {len(paths)}"
        return self.attempt(paths[index], lambda stage: console.progress(f"{place}: {stage}"))


def connect(address: str, console: Console) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            "--scheduler needs Dask, which is the extra 'dask': pip install distributed"
        ) from error
    if not address.strip():  # Dask would start a cluster of its own
        raise ValueError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    console.progress(f"connecting to {address}")
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise OSError(f"cannot reach the Dask scheduler at {address}: {error}") from error
    if not client.nthreads():
        console.remark("note", "the cluster has no workers yet; waiting for one")
    return client


def _gathered(paths: list[str], futures: list[Any], console: Console) -> Iterator[Outcome]:
    from concurrent.futures import CancelledError

    for index, (path, future) in enumerate(zip(paths, futures, strict=True)):
        console.progress(f"file {index + 1} of {len(paths)}: waiting for the cluster")
        try:
            outcome = future.result()
        except CancelledError:
            outcome = _failure(path, OSError("the scheduler was lost, or cancelled the task"))
        except Exception as error:  # such as a file that kills every worker it is given to
            outcome = _failure(path, error)
        yield outcome


def _failure(path: str, error: Exception) -> Outcome:
    message = explain(error).removeprefix(f"{file_name(path)}: ")
    if not isinstance(error, USER_ERRORS):
        message = f"{type(error).__name__}: {message}"
    return Outcome({"file": path, "error": message}, [])


class _Recorder:
    """Each thread's own warnings. ``catch_warnings`` alone would mix those of a Dask worker."""

    def __init__(self) -> None:
        self._lock, self._stack = threading.Lock(), ExitStack()
        self._heard: dict[int, list[str]] = {}

    @contextmanager
    def listening(self) -> Iterator[list[str]]:
        with self._lock:
            if not self._heard:
                self._install()
            heard = self._heard[threading.get_ident()] = []
        try:
            yield heard
        finally:
            with self._lock:
                del self._heard[threading.get_ident()]
                if not self._heard:
                    self._stack.close()

    def _install(self) -> None:
        show = warnings.showwarning

        def hear(message: Warning | str, *where: Any, **more: Any) -> None:
            if (heard := self._heard.get(threading.get_ident())) is None:
                show(message, *where, **more)
            elif str(message) not in heard:
                heard.append(str(message))

        self._stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", FModularityWarning)
        warnings.showwarning = hear


_recorder = _Recorder()
