"""Run the paper's experiment on contracted communities, and write its numbers and figures."""

import argparse
import json
import os
from typing import TYPE_CHECKING

from .._runtime.output import check_writable, write_csv
from . import options
from .console import Console

if TYPE_CHECKING:
    from .._experiment.trials import Results

_FULL = {"f": ("js", "kl", "pearson"), "alpha": (0.1, 0.2, 0.3, 0.4, 0.5, 0.6), "graphs": 100}
_QUICK = {**_FULL, "alpha": (0.1, 0.3, 0.6), "graphs": 2}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", metavar="FOLDER", default="experiment", help="default: experiment")
    add("--quick", action="store_true", help="2 graphs each, at alpha 0.1, 0.3 and 0.6")
    add(
        "--f",
        nargs="+",
        action="extend",
        choices=options.DIVERGENCES,
        metavar="F",
        help=f"any of {', '.join(options.DIVERGENCES)}; default: js kl pearson",
    )
    add(
        "--alpha",
        nargs="+",
        action="extend",
        type=float,
        help="an edge's chance between communities, relative to inside; default: 0.1 to 0.6",
    )
    add("--graphs", type=options.at_least(1), metavar="N", help="for each point; default: 100")
    options.add_running(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    from .._experiment.trials import Design, measure

    chosen = (_QUICK if "quick" in arguments else _FULL) | options.given(arguments, _FULL)
    design = Design.of(chosen["f"], chosen["alpha"], chosen["graphs"])
    os.makedirs(arguments.output, exist_ok=True)
    numbers = os.path.join(arguments.output, "results.csv")
    check_writable(numbers)
    try:
        from .._experiment import drawing
        from ..plot import _figures
    except ImportError as error:
        console.remark("warning", f"only the numbers will be written, because {error}")
        pictures = {}
    else:
        pictures = {f: os.path.join(arguments.output, f"{f}.png") for f in design.divergences}
    with console.announcing_compilation():
        results = measure(design, console.progress, **options.given(arguments, options.RUNNING))
    write_csv(numbers, results.table())
    for f, path in pictures.items():
        console.progress(f"drawing {path}")
        _figures.save(drawing.figure(results, f), path)
    files, errors = [numbers, *pictures.values()], _errors(results)
    if arguments.json:
        console.say(json.dumps({"greatest_errors": errors, "files": files}))
    else:
        console.say(*_table(errors), "", f"Wrote {', '.join(files)}")
    return 0


def _errors(results: "Results") -> dict[str, dict[str, float]]:
    """Return the greatest distance of a mean from the truth, by method and divergence."""
    from .._experiment.trials import METHODS

    def error(f: str, method: str) -> float:
        return float(abs(results.mean(f, method) - results.truth(f)).max())

    return {x: {f: error(f, x) for f in results.design.divergences} for x in METHODS}


def _table(errors: dict[str, dict[str, float]]) -> list[str]:
    from .._experiment.trials import METHODS

    divergences, width = next(iter(errors.values())), max(map(len, METHODS.values()))
    lines = [
        "The greatest distance of a mean from the truth, over every alpha and stage:",
        "",
        " " * width + "".join(f"{f:>11}" for f in divergences),
    ]
    for method, label in METHODS.items():
        lines.append(f"{label:{width}}" + "".join(f"{x:11.4f}" for x in errors[method].values()))
    return lines
