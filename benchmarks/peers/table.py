"""Time each step beside its peer and print the table. Exits with 1 if a row misses its target."""

import argparse
from pathlib import Path

from .. import timing
from ..report import duration, machine, note, print_table, times, verdict
from ..scaling import growth
from ..suite.inputs import EDGES, Inputs
from . import contest
from .targets import TARGETS

_HEADER = "step", "peer", "ours", "theirs", "ratio", "target", "accuracy", "met"
_PLOTTED_SIZES = 0.1, 0.3, 1, 3, 10  # times the benchmark graph


def _cells(outcome: contest.Outcome) -> list[str]:
    return [
        outcome.title,
        outcome.peer,
        duration(outcome.our_seconds),
        duration(outcome.peer_seconds),
        times(outcome.ratio),
        times(outcome.target),
        outcome.accuracy + ("" if outcome.accurate else " (**fails**)"),
        verdict(outcome.met) + ("" if outcome.met or outcome.fails else ", without AVX-512"),
    ]


def main(parser: argparse.ArgumentParser) -> int:
    add = parser.add_argument
    add("--only", nargs="+", choices=TARGETS, metavar="NAME", help=f"of {', '.join(TARGETS)}")
    timing.add_options(parser)
    add("--plot", type=Path, metavar="FILE", help="draw the table, and the score's growth")
    options = parser.parse_args()

    inputs, outcomes = Inputs(options.scale), []
    for name in options.only or TARGETS:
        note(name)
        outcomes.append(contest.run(TARGETS[name], inputs, options.rounds))
        note("  " + " | ".join(_cells(outcomes[-1])))
    print_table(_HEADER, map(_cells, outcomes))
    print(f"The benchmark graph has {inputs.graph.nnz // 2:,} edges. {machine()}", flush=True)
    if options.plot:
        from .figure import draw

        points = growth.measure([EDGES * options.scale * size for size in _PLOTTED_SIZES])
        draw(outcomes, points, options.plot)
    return int(any(outcome.fails for outcome in outcomes))
