"""Time the main calls and the single steps beside their peers, on the planted graph.

Exits with 1 on a regression from the published figures, or if a check of equal accuracy fails.
"""

import argparse
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from .. import published, timing
from ..report import Row, duration, machine, note, print_checks, print_table
from ..scaling import growth
from ..suite import quality
from ..suite.inputs import EDGES, RANK, Inputs
from ..suite.steps import STEPS
from . import rivals, trials
from .cases import CASES, Q_TOLERANCE

CALLS_HEADER = "call", "time", "times as fast as Leiden", "times as fast as PLM"
STEPS_HEADER = "step", "peer", "fastfmod", "peer's time", "times as fast"
# Each main call's row, and its step in suite/steps.py.
CALLS = {"`f_modularity`": "score", "`communities`": "communities", "`multiscale`": "multiscale"}
LEIDEN, PLM = "igraph's Leiden, two iterations", "NetworKit's PLM"
_PLOTTED_SIZES = 0.1, 0.3, 1, 3, 10  # as multiples of the benchmark graph


class StepTimes(NamedTuple):
    title: str
    peer: str
    ours: float
    theirs: float


def time_calls(inputs: Inputs, rounds: int) -> tuple[dict[str, float], list[Row]]:
    """Return one time for each main call and each peer, and the checks of equal accuracy."""
    ours = [STEPS[step].ours(inputs) for step in CALLS.values()]
    score, labels, _ = (call() for call in ours)
    modularity = partial(quality.modularity, inputs)
    peers = [
        trials.accurate_settings(peer(inputs), math.inf, partial(trials.run_trial, modularity))
        for peer in (rivals.igraph_leiden, rivals.networkit_plm)
    ]
    our_seconds, ((leiden, _), (plm, _)) = trials.time_together(ours, peers, rounds)
    our_q, best_q = modularity(labels), max(trial.quality for peer in peers for trial in peer)
    qualities = f"Q {our_q:.4f}; the peers' best {best_q:.4f}"
    checks: list[Row] = [
        ("`f_modularity`: accuracy", f"rank {score.rank} of {RANK}", "", score.rank == RANK),
        ("`communities`: accuracy", qualities, "", our_q >= best_q - Q_TOLERANCE),
    ]
    return dict(zip(CALLS, our_seconds, strict=True)) | {LEIDEN: leiden, PLM: plm}, checks


def time_step(name: str, inputs: Inputs, rounds: int) -> tuple[StepTimes, Row]:
    """Return the times of a step and its peer, and the check of equal accuracy."""
    step, case = STEPS[name], CASES[name]
    ours, quality_of = step.ours(inputs), partial(step.quality, inputs)
    our_quality = quality_of(ours())
    attempt = partial(trials.run_trial, quality_of)
    settings = trials.accurate_settings(case.peer(inputs), case.max_error, attempt)
    if not settings:
        raise RuntimeError(f"no setting of the peer of {name} ran accurately")
    (our_seconds,), ((peer_seconds, peer),) = trials.time_together([ours], [settings], rounds)
    description, accurate = case.accuracy(our_quality, [trial.quality for trial in settings])
    check = f"{step.title}: accuracy", description, "", accurate
    return StepTimes(step.title, peer, our_seconds, peer_seconds), check


def _judge_times(calls: dict[str, float], steps: list[StepTimes], scale: float) -> Iterator[Row]:
    def figure(header: published.Header, row: str, column: str) -> float | None:
        return published.figure(header, row, column) if scale == 1 else None

    for call in CALLS if calls else ():
        pair = figure(CALLS_HEADER, call, "time"), figure(CALLS_HEADER, PLM, "time")
        yield published.judge_beside_peer(call, (calls[call], calls[PLM]), pair)
    for title, _, ours, theirs in steps:
        pair = figure(STEPS_HEADER, title, "fastfmod"), figure(STEPS_HEADER, title, "peer's time")
        yield published.judge_beside_peer(title, (ours, theirs), pair)


def _print_times(calls: dict[str, float], steps: list[StepTimes]) -> None:
    if calls:
        rows = []
        for name, seconds in calls.items():
            ratios = [f"{calls[peer] / seconds:.3g}" for peer in (LEIDEN, PLM)]
            rows.append([name, duration(seconds), *(ratios if name in CALLS else ["", ""])])
        print_table(CALLS_HEADER, rows)
    if steps:
        rows = [
            [title, peer, duration(ours), duration(theirs), f"{theirs / ours:.3g}"]
            for title, peer, ours, theirs in steps
        ]
        print_table(STEPS_HEADER, rows)


def _plot(calls: dict[str, float], steps: list[StepTimes], scale: float, path: Path) -> None:
    from .figure import draw

    speedups = {
        f"{call.strip('`')}\nvs {peer}": calls[peer] / calls[call]
        for call in (CALLS if calls else ())
        for peer in (LEIDEN, PLM)
    }
    speedups |= {f"{step.title}\nvs {step.peer}": step.theirs / step.ours for step in steps}
    draw(speedups, growth.measure([EDGES * scale * size for size in _PLOTTED_SIZES]), path)


def main(parser: argparse.ArgumentParser) -> int:
    add, names = parser.add_argument, ["calls", *CASES]
    add("--only", nargs="+", choices=names, metavar="NAME", help=f"of {', '.join(names)}")
    timing.add_options(parser)
    add("--plot", type=Path, metavar="FILE", help="draw the tables, and the score's growth")
    options = parser.parse_args()

    inputs = Inputs(options.scale)
    calls, steps, checks = {}, [], []
    for name in options.only or names:
        note(name)
        if name == "calls":
            calls, call_checks = time_calls(inputs, options.rounds)
            checks.extend(call_checks)
        else:
            times, check = time_step(name, inputs, options.rounds)
            steps.append(times)
            checks.append(check)
    _print_times(calls, steps)
    status = print_checks([*_judge_times(calls, steps, options.scale), *checks])
    print(f"The scale is {options.scale:g}. {machine()} {published.hardware_note()}", flush=True)
    if options.plot:
        _plot(calls, steps, options.scale, options.plot)
    return status
