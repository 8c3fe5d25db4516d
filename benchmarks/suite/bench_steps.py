"""asv: the time, peak memory and quality of each step."""

import os
from contextlib import suppress

from .inputs import Inputs
from .steps import STEPS, Call

_SCALE = float(os.environ.get("FASTFMOD_BENCH_SCALE", 1))
_DENSE_SCALE = min(_SCALE, 0.01)  # 2,000 vertices


def _warmed_up(step: str, side: str, inputs: Inputs) -> Call:
    try:
        call = getattr(STEPS[step], side)(inputs)
        call()
    except (AttributeError, ImportError) as error:
        raise NotImplementedError(f"this commit lacks {step}") from error  # asv skips it
    return call


class _Measures:
    timeout = 900
    scale: float

    def setup_cache(self) -> None:
        """Draw and compile in a process of their own, so that neither counts as peak memory."""
        for inputs in map(Inputs, {_SCALE, _DENSE_SCALE}):
            for step in STEPS:
                with suppress(Exception):  # a broken step fails in its own setup
                    _warmed_up(step, "ours", inputs)

    def setup(self, step: str, side: str = "ours") -> None:
        self.inputs = Inputs(self.scale)
        self.call = _warmed_up(step, side, self.inputs)

    def time_call(self, *_: str) -> None:
        self.call()

    def peakmem_call(self, *_: str) -> None:
        self.call()

    def track_quality(self, step: str, *_: str) -> float:
        return STEPS[step].quality(self.inputs, self.call())


class Steps(_Measures):
    """At the sizes of the published table."""

    scale = _SCALE
    param_names = ("step",)
    params = (list(STEPS),)


class BesideReference(_Measures):
    """At a size that dense NumPy can do."""

    scale = _DENSE_SCALE
    param_names = ("step", "side")
    params = ([name for name, step in STEPS.items() if step.reference], ["ours", "reference"])
