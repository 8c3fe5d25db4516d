"""A long-lived process that times steps on one copy of the package, and the handle to it."""

import json
import os
import subprocess
import sys
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fastfmod

from .. import timing
from ..suite.inputs import ROOT, Inputs
from ..suite.steps import STEPS, Call


class Worker:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process

    def prepare(self, step: str) -> str | None:
        """Set the step up and run it once. Returns the error if that fails."""
        return self._ask("prepare", step)

    def time(self, step: str) -> float:
        return self._ask("time", step)

    def peak(self, step: str) -> int:
        """Return the most bytes that the step allocates at once."""
        return self._ask("peak", step)

    def _ask(self, *request: str) -> Any:
        assert self._process.stdout
        print(*request, file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise RuntimeError(f"a worker ended on '{' '.join(request)}'")
        return json.loads(answer)


@contextmanager
def start(tree: Path, scale: float, **variables: str) -> Iterator[Worker]:
    """Start a worker that runs this checkout's benchmarks on the package in ``tree``."""
    with subprocess.Popen(
        [sys.executable, "-m", "benchmarks.guard.worker", str(scale)],
        cwd=tree,
        env={**os.environ, "PYTHONPATH": f"{tree}{os.pathsep}{ROOT}", **variables},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        yield Worker(process)


def _serve(inputs: Inputs) -> None:
    if Path(fastfmod.__file__).resolve().parents[1] != Path.cwd().resolve():
        raise RuntimeError(f"imported {fastfmod.__file__}, not the package in {Path.cwd()}")
    answers, sys.stdout = sys.stdout, sys.stderr
    calls: dict[str, Call] = {}

    def prepare(step: str) -> str | None:
        try:
            calls[step] = STEPS[step].ours(inputs)
            calls[step]()
        except Exception as error:  # an old commit may lack a step in any way
            return f"{type(error).__name__}: {error}"
        return None

    def peak(step: str) -> int:
        tracemalloc.start()
        calls[step]()
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    requests = {"prepare": prepare, "peak": peak, "time": lambda step: timing.sample(calls[step])}
    for request, step in map(str.split, sys.stdin):
        print(json.dumps(requests[request](step)), file=answers, flush=True)


if __name__ == "__main__":
    _serve(Inputs(float(sys.argv[1])))
