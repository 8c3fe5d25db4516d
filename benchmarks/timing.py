"""Timing calls side by side. A figure is a call's best time, since noise only ever adds."""

import argparse
import gc
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from .suite.steps import Call

_REST = 0.3  # seconds; idle BLAS and OpenMP threads spin for up to 0.2 before they sleep
_SAMPLE = 0.1  # seconds; a quicker call is repeated
_PATIENCE = 6.0  # seconds; a contestant that has used this much sits the later rounds out


def _above_zero(kind: type, text: str) -> Any:
    with suppress(ValueError):
        if 0 < kind(text) < math.inf:
            return kind(text)
    raise argparse.ArgumentTypeError(f"needs a positive {kind.__name__}, not {text!r}")


def add_rounds(parser: argparse.ArgumentParser) -> None:
    meaning = "how many turns each side takes"
    parser.add_argument("--rounds", type=partial(_above_zero, int), default=5, help=meaning)


def add_options(parser: argparse.ArgumentParser) -> None:
    meaning = "the inputs' size, as a share of the full one"
    parser.add_argument("--scale", type=partial(_above_zero, float), default=1.0, help=meaning)
    add_rounds(parser)


def timed(call: Call) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def rest() -> None:
    """Keep the last contestant's garbage and spinning threads out of the next one's time."""
    gc.collect()
    time.sleep(_REST)


def sample(call: Call) -> float:
    """The best of one or more calls in a row."""
    times = [timed(call)[0]]
    spent = times[0]
    while spent < _SAMPLE:
        times.append(timed(call)[0])
        spent += times[-1]
    return min(times)


def interleaved(
    calls: Sequence[Call], rounds: int, first: Sequence[float] | None = None
) -> list[float]:
    """Each call's best time, taking turns. ``first`` has the times of warm-ups already run."""
    if first is None:
        for call in calls:
            call()
    best = list(first or [math.inf] * len(calls))
    spent = [seconds if seconds < math.inf else 0.0 for seconds in best]
    for _ in range(rounds):
        for index, call in enumerate(calls):
            if spent[index] < _PATIENCE:
                rest()
                seconds = sample(call)
                best[index], spent[index] = min(best[index], seconds), spent[index] + seconds
    return best
