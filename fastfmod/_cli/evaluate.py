"""Score each column of labels by how well it predicts held-out edges, and name the best."""

import argparse
import json
from itertools import count
from typing import TYPE_CHECKING, Any

from .._runtime.output import write_csv
from . import batch, formatting, options, scoring
from .console import Console

if TYPE_CHECKING:
    from .._api.evaluation_result import Evaluation
    from .._graphs.graph_data import GraphData

SCORING_OPTIONS = ("f", "holdout", *options.RUN_OPTIONS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="GRAPH", help="a graph file, or - for standard input")
    add(
        "labels",
        nargs="+",
        metavar="LABELS",
        help="text files with a vertex and its labels on each line, or a community on each line",
    )
    add("-o", "--output", metavar="FILE", help="write a row for each column of labels, as CSV")
    add("--plot", metavar="FILE", help="plot the scores against the numbers of communities")
    add = parser.add_argument_group("scoring").add_argument
    add("--f", choices=options.DIVERGENCES, help="the divergence; default: kl")
    options.add_holdout(add)
    options.add_read_options(parser)
    options.add_run_options(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    path = arguments.file
    label_paths = [
        name for pattern in arguments.labels for name in scoring.expand_wildcards(pattern)
    ]
    if [path, *label_paths].count("-") > 1:
        raise ValueError("standard input can be read only once: give - once")
    outputs = options.select(arguments, ("output", "plot"))
    scoring.check_outputs(outputs, [path, *label_paths])
    write_plot = None
    if "plot" in outputs:
        write_plot = scoring.make_plot_writer(outputs["plot"], scoring.draw_levels, None)
    from .._api.evaluate import evaluate

    settings = options.select(arguments, SCORING_OPTIONS)
    with console.announcing_compilation():
        read_options = options.select(arguments, options.READ_OPTIONS)
        graph = batch.read(path, read_options, settings.get("n_jobs"), console.progress)
        candidates, label_notes = _read_candidates(label_paths, graph, console)
        result = evaluate(graph, candidates, progress=console.progress, **settings)
    if arguments.json:
        record = batch.json_record(path, graph, result)
        console.print(json.dumps(record | {"notes": record["notes"] + label_notes}))
    else:
        console.print(
            *formatting.describe_input(path, graph),
            *formatting.section("Labels", label_notes),
            *_describe(result),
        )
    if "output" in outputs:
        write_csv(outputs["output"], result.table())
    if write_plot:
        write_plot(graph, result, formatting.plot_title(path))
    return 0


def _read_candidates(
    paths: list[str], graph: "GraphData", console: Console
) -> tuple[dict[str, Any], list[str]]:
    """Return each column's labels by name, and the notes on reading them.

    A column is named by its title. With several files, the file's name comes first.
    """
    from .._read.files.label_columns import read_label_columns

    candidates: dict[str, Any] = {}
    notes = []
    for path in dict.fromkeys(paths):
        file = formatting.file_name(path)
        console.progress(f"reading {file}")
        columns, file_notes = read_label_columns(path, graph.vertices)
        notes += [f"{file}: {note}" for note in file_notes]
        for name, labels in columns:
            if len(paths) > 1:
                name = f"{file}: {name}" if len(columns) > 1 else file
            if name in candidates:
                name = next(x for n in count(2) if (x := f"{name} ({n})") not in candidates)
            candidates[name] = labels
    return candidates, notes


def _describe(result: "Evaluation") -> list[str]:
    """Return the lines to print: the table, the best candidate and the notes."""
    table = {
        name: [formatting.cell(name, value) for value in column.tolist()]
        for name, column in result.table().items()
    }
    return [
        "",
        *formatting.table(table),
        "",
        *formatting.section("Best", [f"{result.best} (f = {result.f})"]),
        *formatting.describe_holdout(result.holdout),
        *formatting.section("Notes", map(formatting.arguments_to_flags, result.notes)),
    ]
