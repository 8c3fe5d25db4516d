"""asv benchmarks: the time, peak memory and quality of each step."""

import math
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from types import ModuleType

from .inputs import ROOT, Inputs
from .steps import STEPS, Call

_SCALE = float(os.environ.get("FASTFMOD_BENCH_SCALE", 1))
_DENSE_SCALE = min(_SCALE, 0.01)  # 2,000 vertices


def _is_checked_out_commit() -> bool:
    """Return whether asv is measuring the commit that this suite belongs to."""
    commit = os.environ.get("ASV_COMMIT")  # asv sets it for a commit that it has built
    if not commit:
        return True
    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True)
    return commit == head.strip()


def _is_missing_feature(step: str, error: Exception) -> bool:
    """Return whether the error means that the package lacks what the step calls."""
    if not STEPS[step].public:  # private names and signatures differ from commit to commit
        return isinstance(error, AttributeError | ImportError | TypeError)
    if not (isinstance(error, AttributeError) and isinstance(error.obj, ModuleType)):
        return False
    path = [*error.obj.__name__.split("."), error.name]
    return path[0] == "fastfmod" and not any(part.startswith("_") for part in path)


def prepare(step: str, side: str, inputs: Inputs) -> Call:
    """Set a step up, run it once, and return its call.

    asv skips a benchmark whose setup raises NotImplementedError. That is allowed only for a commit
    other than the checked-out one, and only if it lacks the feature.
    """
    try:
        call = getattr(STEPS[step], side)(inputs)
        call()
    except NotImplementedError as error:
        raise RuntimeError(f"{step} failed") from error
    except Exception as error:
        if _is_missing_feature(step, error) and not _is_checked_out_commit():
            raise NotImplementedError(f"this commit lacks {step}: {error}") from error
        raise
    return call


@cache
def _run_every_step(but: str = "") -> None:
    """Generate the inputs, and compile or load the kernels."""
    for inputs in map(Inputs, {_SCALE, _DENSE_SCALE}):
        for step in (name for name in STEPS if name != but):
            with suppress(Exception):  # a broken step fails in its own setup
                prepare(step, "ours", inputs)


class _Measures:
    timeout = 900
    scale: float

    def setup_cache(self) -> None:
        """Generate and compile in a separate process, so that neither counts as peak memory."""
        _run_every_step()

    def setup(self, step: str, side: str = "ours") -> None:
        self.inputs = Inputs(self.scale)
        self.call = prepare(step, side, self.inputs)

    def time_call(self, *_: str) -> None:
        self.call()

    def peakmem_call(self, *_: str) -> None:
        self.call()

    def track_quality(self, step: str, *_: str) -> float:
        quality = STEPS[step].quality(self.inputs, self.call())
        if math.isnan(quality):  # asv would record NaN as a skip
            raise ValueError(f"the quality of {step} is NaN")
        return quality


class Steps(_Measures):
    """Every step, at the sizes of the published tables."""

    scale = _SCALE
    param_names = ("step",)
    params = (list(STEPS),)


class BesideReference(_Measures):
    """The steps that have a dense NumPy version, at a size that it can handle."""

    scale = _DENSE_SCALE
    param_names = ("step", "side")
    params = ([name for name, step in STEPS.items() if step.reference], ["ours", "reference"])


class Sweep:
    """The share of plain graphs on which every answer is right."""

    timeout = 900
    param_names = ("family",)
    params = (["block models", "nested", "overlapping", "tiny"],)

    def track_share_right(self, family: str) -> float:
        # asv imports this folder alone. The clone goes last, so that its fastfmod is not used.
        sys.path.append(str(ROOT))
        from benchmarks.accuracy import plain

        return plain.share_right(family, range(math.ceil(100 * _SCALE)))


# asv starts a process for each benchmark, and each would import Numba and load its kernels. With
# asv's fork server, this does that work once. Peak memory is then meaningless.
if os.environ.get("FASTFMOD_BENCH_PRELOAD"):
    _run_every_step(but="names_polars")  # Polars hangs in a fork of a process that has used it.
