"""Score each column of labels by how well it predicts held-out edges, and name the best."""

import argparse
import json
from itertools import count
from typing import TYPE_CHECKING, Any

import fastfmod as fm

from .._runtime.output import write_csv
from . import batch, formatting, options, scoring
from .console import Console

if TYPE_CHECKING:
    from .._graphs.graph_data import GraphData


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="GRAPH", help="a graph file, or - for standard input")
    add(
        "labels",
        nargs="+",
        metavar="LABELS",
        help="text files with a vertex and its labels on each line, or a community on each line",
    )
    options.add_output(parser, "a row for each column of labels")
    add("--plot", metavar="FILE", help="plot the scores against the numbers of communities")
    options.add_scoring_options(parser, "kl")
    options.add_read_options(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    path, label_paths = arguments.file, scoring.expand_wildcards(arguments.labels)
    outputs = options.select(arguments, ("output", "plot"))
    scoring.check_outputs(outputs, [path, *label_paths])
    write_plot = scoring.make_plot_writer(outputs.get("plot"), scoring.draw_levels)

    graph = batch.read(path, arguments, console.progress)
    candidates, label_notes = _read_candidates(label_paths, graph, console)
    result = options.call(fm.evaluate, arguments, graph, candidates, progress=console.progress)
    if arguments.json:
        record = batch.json_record(path, graph, result)
        console.print(json.dumps(record | {"notes": record["notes"] + label_notes}))
    else:
        console.print(
            *formatting.describe_input(path, graph), *formatting.section("Labels", label_notes)
        )
        console.print("", *formatting.table(formatting.cells(result.table())), "")
        console.print(*formatting.section("Best", [f"{result.best} (f = {result.f})"]))
        console.print(*formatting.describe_notes(result))
    if "output" in outputs:
        write_csv(outputs["output"], result.table())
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
