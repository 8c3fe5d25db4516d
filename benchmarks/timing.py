"""Time calls in turns. A call's best time counts, since noise can only add to it."""

import argparse
import gc
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from .suite.steps import Call

_PAUSE_SECONDS = 0.3  # idle BLAS and OpenMP threads spin for up to 0.2 before they sleep
_MIN_SAMPLE_SECONDS = 0.1  # a quicker call is repeated for this long
_MAX_SECONDS_PER_CALL = 6.0  # a call that has used this much time skips the later rounds


def _positive(kind: type, text: str) -> Any:
    with suppress(ValueError):
        if 0 < kind(text) < math.inf:
            return kind(text)
    raise argparse.ArgumentTypeError(f"needs a positive {kind.__name__}, not {text!r}")


def add_rounds(parser: argparse.ArgumentParser) -> None:
    meaning = "how many turns each side takes"
    parser.add_argument("--rounds", type=partial(_positive, int), default=5, help=meaning)


def add_options(parser: argparse.ArgumentParser) -> None:
    meaning = "the inputs' size, as a share of the full one"
    parser.add_argument("--scale", type=partial(_positive, float), default=1.0, help=meaning)
    add_rounds(parser)


def timed(call: Call) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def rest() -> None:
    """Collect garbage and let idle threads sleep, so that one call does not slow the next."""
    gc.collect()
    time.sleep(_PAUSE_SECONDS)


def sample(call: Call) -> float:
    """Return the best time of one or more calls in a row."""
    times = [timed(call)[0]]
    spent = times[0]
    while spent < _MIN_SAMPLE_SECONDS:
        times.append(timed(call)[0])
        spent += times[-1]
    return min(times)


def interleaved(
    calls: Sequence[Call], rounds: int, first: Sequence[float] | None = None
) -> list[float]:
    """Run the calls in turns, and return each one's best time.

    ``first`` holds the times of warm-up runs already made. Without it, each call is warmed up here.
    """
    if first is None:
        for call in calls:
            call()
    best = list(first or [math.inf] * len(calls))
    spent = [seconds if seconds < math.inf else 0.0 for seconds in best]
    for _ in range(rounds):
        for index, call in enumerate(calls):
            if spent[index] < _MAX_SECONDS_PER_CALL:
                rest()
                seconds = sample(call)
                best[index], spent[index] = min(best[index], seconds), spent[index] + seconds
    return best
