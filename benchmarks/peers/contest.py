"""One row of the table: find the peer's best setting, time it beside ours, check the accuracy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError

from .. import timing
from ..report import duration, has_avx512, note
from ..suite.inputs import Inputs
from ..suite.steps import STEPS, Call
from .rivals import Ladder
from .targets import VECTOR_BOUND, Target

_CLOSE = 1.5  # a trial is one cold run, so settings this near the fastest are all timed again


@dataclass(frozen=True)
class Trial:
    name: str
    call: Call
    seconds: float
    quality: float


@dataclass(frozen=True)
class Outcome:
    title: str
    peer: str
    our_seconds: float
    peer_seconds: float
    target: float
    accuracy: str
    accurate: bool
    needs_avx512: bool = False

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.our_seconds

    @property
    def met(self) -> bool:
        return self.accurate and self.ratio >= self.target

    @property
    def fails(self) -> bool:
        """A speed that the machine's vectors are too narrow for is shown, and fails nothing."""
        excused = self.accurate and self.needs_avx512 and not has_avx512()
        return not self.met and not excused


def trial_of(quality: Callable[[Any], float], name: str, call: Call) -> Trial:
    timing.rest()
    try:
        seconds, result = timing.timed(call)
    except (np.linalg.LinAlgError, ArpackError, ValueError) as error:
        note(f"  {name}: {error}")
        return Trial(name, call, 0.0, math.nan)
    trial = Trial(name, call, seconds, quality(result))
    note(f"  {name}: {duration(seconds)}, quality {trial.quality:.9g}")
    return trial


def accurate_settings(
    ladders: list[Ladder], most_error: float, attempt: Callable[[str, Call], Trial]
) -> list[Trial]:
    """Each ladder's first accurate setting. One that is too slow before it gets there has none."""
    found: list[Trial] = []
    for ladder in ladders:
        for name, call in ladder.items():
            trial = attempt(name, call)
            if trial.quality <= most_error:
                found.append(trial)
                break
            if any(trial.seconds > _CLOSE * other.seconds for other in found):
                break
    return found


def run(target: Target, inputs: Inputs, rounds: int) -> Outcome:
    step = STEPS[target.step]
    ours = step.ours(inputs)
    result = ours()
    attempt = partial(trial_of, partial(target.peer_quality or step.quality, inputs))
    trials = accurate_settings(target.peer(inputs), target.most_error, attempt)
    if not trials:
        raise RuntimeError(f"no setting of the peer of {target.step} ran accurately")
    fastest = min(trial.seconds for trial in trials)
    rivals = [trial for trial in trials if trial.seconds <= _CLOSE * fastest]
    our_seconds, *theirs = timing.interleaved(
        [ours, *(rival.call for rival in rivals)],
        rounds,
        [math.inf, *(rival.seconds for rival in rivals)],
    )
    accuracy = target.accuracy(result, step.quality(inputs, result), [t.quality for t in trials])
    peer = rivals[int(np.argmin(theirs))].name
    speeds = our_seconds, min(theirs), target.speedup
    return Outcome(step.title, peer, *speeds, *accuracy, target.step in VECTOR_BOUND)
