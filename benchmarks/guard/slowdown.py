"""Decide from pairs of times whether a step has slowed down. Nothing here is timed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

FACTOR = 1.5
ATTEMPTS = 3

# Time a step in the given round, as (base, head).
Measure = Callable[[str, int], tuple[float, float]]


@dataclass(frozen=True)
class Finding:
    """The medians of a step's last attempt."""

    base: float
    head: float
    ratio: float
    attempts: int

    @property
    def slower(self) -> bool:
        return self.ratio > FACTOR


def find(steps: Sequence[str], measure: Measure, rounds: int) -> dict[str, Finding]:
    """Measure each step, and measure those that seem slower again, with more rounds.

    A step counts as slower only if every attempt finds it so.
    The ratio is taken within a round, which cancels the machine's drift. A round visits every
    step, so a burst of noise spoils one round of each, which the median ignores.
    """
    findings: dict[str, Finding] = {}
    for attempt in range(1, ATTEMPTS + 1):
        pairs: dict[str, list[tuple[float, float]]] = {step: [] for step in steps}
        for turn in range(rounds * attempt):
            for step in steps:
                pairs[step].append(measure(step, turn))
        for step, times in pairs.items():
            base, head = map(median, zip(*times, strict=True))
            findings[step] = Finding(base, head, median(new / old for old, new in times), attempt)
        steps = [step for step in steps if findings[step].slower]
    return findings
