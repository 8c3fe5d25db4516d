"""Score files one after another, or on a Dask cluster. One failure does not stop the rest."""

import argparse
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import fastfmod as fm

from .._runtime.progress import Report, silent
from .._runtime.warnings import FModularityWarning
from . import options
from .console import USER_ERRORS, Console, error_message
from .formatting import file_name

if TYPE_CHECKING:
    from .._graphs.graph_data import GraphData


class Outcome(NamedTuple):
    """One file's JSON record, which holds its result or its error, and its warnings."""

    record: dict[str, Any]
    warnings: list[str]


def json_record(path: str, graph: "GraphData", result: Any) -> dict[str, Any]:
    """Return what ``--json`` prints for a file that was scored."""
    return {"file": path, **result.to_dict(), "notes": [*graph.notes, *result.notes]}


def read(path: str, arguments: argparse.Namespace, report: Report, file: Any = None) -> "GraphData":
    """Read a graph as the flags say. ``file`` is an open file to read in the place of ``path``."""
    from .._graphs.graph import unwrap
    from .._runtime.parallel import threads

    report(f"reading {file_name(path)}")
    with threads(getattr(arguments, "n_jobs", None)):
        return unwrap(options.call(fm.read_graph, arguments, file or path, progress=report))


@dataclass(frozen=True)
class Job:
    """How to read and score each file. It is pickled and sent to Dask's workers.

    ``function_name`` names the public function that scores a graph.
    """

    arguments: argparse.Namespace
    function_name: str = "f_modularity"

    def score(self, path: str, report: Report) -> tuple["GraphData", Any]:
        """Read and score one file, and return the graph and its result."""
        graph, function = read(path, self.arguments, report), getattr(fm, self.function_name)
        return graph, options.call(function, self.arguments, graph, progress=report)

    def try_score(self, path: str, report: Report = silent) -> Outcome:
        """Score one file, and capture its warnings and any error in the outcome."""
        with _warning_recorder.recording() as warning_messages:
            try:
                return Outcome(json_record(path, *self.score(path, report)), warning_messages)
            except Exception as error:  # even a bug in fastfmod must not lose the other files
                return _failure(path, error)

    @contextmanager
    def outcomes(
        self, paths: list[str], scheduler: str | None, console: Console
    ) -> Iterator[Iterator[Outcome]]:
        """Provide an iterator over the files' outcomes, in the order of ``paths``.

        The files are scored on the Dask cluster at ``scheduler``, or here if that is None.
        """
        if scheduler is None:
            yield (self._score_locally(paths, index, console) for index in range(len(paths)))
            return
        if "-" in paths:
            raise ValueError("workers cannot read standard input: leave out --scheduler")
        # Dask budgets one thread for each task, so that is the default here.
        job = replace(self, arguments=argparse.Namespace(**{"n_jobs": 1} | vars(self.arguments)))
        with connect(scheduler, console) as client:
            # If a worker is lost, the scheduler reruns its tasks.
            futures = client.map(job.try_score, list(map(os.path.abspath, paths)), pure=False)
            yield _gather(paths, futures, console)

    def _score_locally(self, paths: list[str], index: int, console: Console) -> Outcome:
        prefix = f"file {index + 1} of {len(paths)}"
        return self.try_score(paths[index], lambda stage: console.progress(f"{prefix}: {stage}"))


def connect(address: str, console: Console) -> Any:
    """Return a Dask client for the scheduler at ``address``."""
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


def _gather(paths: list[str], futures: list[Any], console: Console) -> Iterator[Outcome]:
    """Wait for each Dask task in turn, and yield its outcome."""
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
    """Return the outcome of a file that failed. An unexpected error is named by its type."""
    message = error_message(error).removeprefix(f"{file_name(path)}: ")
    if not isinstance(error, USER_ERRORS):
        message = f"{type(error).__name__}: {message}"
    return Outcome({"file": path, "error": message}, [])


class _WarningRecorder:
    """Records warnings separately for each thread.

    ``catch_warnings`` is process-wide, so it would mix up the files on a Dask worker's threads.
    """

    def __init__(self) -> None:
        self._lock, self._stack = threading.Lock(), ExitStack()
        self._by_thread: dict[int, list[str]] = {}

    @contextmanager
    def recording(self) -> Iterator[list[str]]:
        """Provide a list that collects this thread's distinct warnings.

        The first thread to enter installs the hook, and the last to leave removes it.
        """
        with self._lock:
            if not self._by_thread:
                self._install()
            messages = self._by_thread[threading.get_ident()] = []
        try:
            yield messages
        finally:
            with self._lock:
                del self._by_thread[threading.get_ident()]
                if not self._by_thread:
                    self._stack.close()

    def _install(self) -> None:
        show_original = warnings.showwarning

        def record(message: Warning | str, *args: Any, **kwargs: Any) -> None:
            if (messages := self._by_thread.get(threading.get_ident())) is None:
                show_original(message, *args, **kwargs)
            elif str(message) not in messages:
                messages.append(str(message))

        self._stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", FModularityWarning)
        warnings.showwarning = record


_warning_recorder = _WarningRecorder()
