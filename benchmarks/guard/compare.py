"""Compare the time and memory of the working tree with those of a base commit.

Exits with 1 if a step takes over 1.5 times the time or the memory.
"""

import argparse
import os
import tempfile
from pathlib import Path

from .. import timing
from ..report import duration, megabytes, note, print_table, times, verdict
from ..suite.inputs import ROOT
from ..suite.steps import STEPS
from . import history, slowdown, worker

_PUBLIC = [name for name, step in STEPS.items() if step.public]
_SHORT = 0.25  # the scale of --short
_MEMORY_SLACK = 8e6  # bytes; a small peak varies with the order in which threads finish


def compare(base: worker.Worker, head: worker.Worker, steps: list[str], rounds: int) -> bool:
    """Print the comparison, and return whether the working tree passes."""
    shared, broken = [], []
    for step in steps:
        note(f"warming up {step}")
        head_error = head.prepare(step)  # first, so that it generates the inputs
        if head_error:
            print(f"{step} fails in the working tree: {head_error}")
            broken.append(step)
        elif base_error := base.prepare(step):
            print(f"Skipping {step}, which the base cannot run: {base_error}")
        else:
            shared.append(step)

    def measure(step: str, turn: int) -> tuple[float, float]:
        seconds = {side: side.time(step) for side in ((head, base) if turn % 2 else (base, head))}
        return seconds[base], seconds[head]

    note("timing")
    findings = slowdown.find(shared, measure, rounds)
    failed, rows = broken, []
    for step, finding in findings.items():
        before, after = base.peak(step), head.peak(step)
        passes = not finding.slower and after <= slowdown.FACTOR * before + _MEMORY_SLACK
        if not passes:
            failed.append(step)
        speed = (
            *map(duration, (finding.base, finding.head)),
            times(finding.ratio),
            str(finding.attempts),
        )
        rows.append([step, *speed, f"{megabytes(before)}, {megabytes(after)}", verdict(passes)])
    print_table(("step", "base", "working tree", "ratio", "attempts", "peaks", "passes"), rows)
    print(f"Failed: {', '.join(failed)}." if failed else f"Passed: {len(shared)} steps compared.")
    return not failed


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("base", nargs="?", help="by default $BASE_COMMIT, the fork from origin/main, or HEAD^")
    add("--only", nargs="+", choices=_PUBLIC, metavar="STEP", help=f"of {', '.join(_PUBLIC)}")
    add("--short", action="store_true", help="use a quarter of the inputs' size")
    add("--if-changed", action="store_true", help="skip unless kernels or solvers differ")
    timing.add_options(parser)


def main(parser: argparse.ArgumentParser) -> int:
    _add_arguments(parser)
    options = parser.parse_args()
    scale = options.scale * (_SHORT if options.short else 1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        try:
            if options.base:
                commit = history.commit_of(ROOT, options.base)
            else:
                commit = history.default_base(ROOT, os.environ.get("BASE_COMMIT"))
            history.export(ROOT, commit, folder)
        except history.NoBase as reason:
            if not options.if_changed:
                parser.error(f"no base: {reason}")
            print(f"Skipping the speed comparison, which has no base: {reason}.")
            return 0
        if options.if_changed and not history.kernels_changed(ROOT, commit):
            print(f"Skipping the speed comparison: no kernel or solver changed since {commit[:8]}.")
            return 0
        print(f"Comparing the working tree with {commit[:8]}.", flush=True)
        with (
            worker.start(folder, scale, NUMBA_CACHE_DIR=str(folder / "cache")) as base,
            worker.start(ROOT, scale) as head,
        ):
            return int(not compare(base, head, options.only or _PUBLIC, options.rounds))
