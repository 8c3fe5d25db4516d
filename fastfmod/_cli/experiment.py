"""Run the paper's experiment on contracted communities, and write its results and figures."""

import argparse
import json
import os
from typing import TYPE_CHECKING

from .._runtime.output import check_writable, write_csv
from . import formatting, options
from .console import Console

if TYPE_CHECKING:
    from .._experiment.trials import Results

_FULL = {"f": ("js", "kl", "pearson"), "alpha": (0.1, 0.2, 0.3, 0.4, 0.5, 0.6), "graphs": 100}
_QUICK = {**_FULL, "alpha": (0.1, 0.3, 0.6), "graphs": 2}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        metavar="FOLDER",
        default="experiment",
        help="the folder for the results; default: experiment",
    )
    add(
        "--quick",
        action="store_true",
        help="a short run: 2 graphs for each point, at alpha 0.1, 0.3 and 0.6",
    )
    add(
        "--f",
        nargs="+",
        action="extend",
        choices=options.DIVERGENCES,
        metavar="F",
        help=f"the divergences: any of {', '.join(options.DIVERGENCES)}; default: js kl pearson",
    )
    add(
        "--alpha",
        nargs="+",
        action="extend",
        type=float,
        help="the probability of an edge between communities, relative to one "
        "inside; default: 0.1 to 0.6",
    )
    add(
        "--graphs",
        type=options.at_least(1),
        metavar="N",
        help="the number of graphs for each alpha and stage; default: 100",
    )


def run(arguments: argparse.Namespace, console: Console) -> int:
    from .._experiment.trials import Design, run_trials

    settings = (_QUICK if "quick" in arguments else _FULL) | options.select(arguments, _FULL)
    design = Design.of(settings["f"], settings["alpha"], settings["graphs"])
    os.makedirs(arguments.output, exist_ok=True)
    csv_path = os.path.join(arguments.output, "results.csv")
    check_writable(csv_path)
    try:
        from .._experiment import drawing
        from ..plot import _figures
    except ImportError as error:
        console.remark("warning", f"only the numbers will be written, because {error}")
        figure_paths = {}
    else:
        figure_paths = {f: os.path.join(arguments.output, f"{f}.png") for f in design.divergences}
    results = options.call(run_trials, arguments, design, console.progress)
    write_csv(csv_path, results.table())
    for f, path in figure_paths.items():
        console.progress(f"drawing {path}")
        _figures.save(drawing.figure(results, f), path)
    files, errors = [csv_path, *figure_paths.values()], _max_errors(results)
    if arguments.json:
        console.print(json.dumps({"greatest_errors": errors, "files": files}))
    else:
        console.print(*_error_table(errors), "", f"Wrote {', '.join(files)}")
    return 0


def _max_errors(results: "Results") -> dict[str, dict[str, float]]:
    """Return the largest absolute error of a mean estimate, by method and divergence."""
    from .._experiment.trials import METHODS

    def error(f: str, method: str) -> float:
        return float(abs(results.mean(f, method) - results.truth(f)).max())

    return {method: {f: error(f, method) for f in results.design.divergences} for method in METHODS}


def _error_table(errors: dict[str, dict[str, float]]) -> list[str]:
    """Return the lines of a table with a row for each method and a column for each divergence."""
    from .._experiment.trials import METHODS

    table = {"": list(METHODS.values())}
    table |= {f: [f"{x[f]:.4f}" for x in errors.values()] for f in next(iter(errors.values()))}
    heading = "The greatest distance of a mean from the truth, over every alpha and stage:"
    return [heading, "", *formatting.table(table)]
