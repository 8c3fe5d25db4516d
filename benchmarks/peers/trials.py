"""Find the fastest accurate settings of a peer, and time them beside our call."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError

from .. import timing
from ..report import duration, note
from ..suite.steps import Call
from .rivals import Settings

# A trial is one cold run, so every setting within this factor of the fastest is timed again.
_RETIME_FACTOR = 1.5


@dataclass(frozen=True)
class Trial:
    """One run of one setting of a peer."""

    name: str
    call: Call
    seconds: float
    quality: float


def run_trial(quality: Callable[[Any], float], name: str, call: Call) -> Trial:
    """Run a setting once. If its solver fails, its quality is NaN."""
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
    methods: list[Settings], max_error: float, attempt: Callable[[str, Call], Trial]
) -> list[Trial]:
    """Return each method's loosest accurate setting.

    A method is dropped once it is both inaccurate and much slower than an accurate one.
    """
    accurate: list[Trial] = []
    for settings in methods:
        for name, call in settings.items():
            trial = attempt(name, call)
            if trial.quality <= max_error:
                accurate.append(trial)
                break
            if any(trial.seconds > _RETIME_FACTOR * other.seconds for other in accurate):
                break
    return accurate


def time_together(
    ours: Sequence[Call], peers: Sequence[list[Trial]], rounds: int
) -> tuple[list[float], list[tuple[float, str]]]:
    """Time our warmed-up calls in turns with the peers' fastest settings.

    Returns the time of each of our calls, and each peer's best time with that setting's name.
    """
    finalists = [
        (peer, trial)
        for peer, trials in enumerate(peers)
        for trial in trials
        if trial.seconds <= _RETIME_FACTOR * min(other.seconds for other in trials)
    ]
    seconds = timing.interleaved(
        [*ours, *(trial.call for _, trial in finalists)],
        rounds,
        [*(math.inf for _ in ours), *(trial.seconds for _, trial in finalists)],
    )
    best = [(math.inf, "")] * len(peers)
    for (peer, trial), peer_seconds in zip(finalists, seconds[len(ours) :], strict=True):
        best[peer] = min(best[peer], (peer_seconds, trial.name))
    return seconds[: len(ours)], best
