"""List likely partners, missing links or false edges, or score given pairs, as CSV."""

import argparse
import io
import json
import os
import warnings
from typing import TYPE_CHECKING

from .._runtime.output import csv_pieces, table_rows, write_csv
from . import batch, formatting, options, scoring
from .console import Console

if TYPE_CHECKING:
    from .._api.links_result import Links
    from .._graphs.graph import Graph
    from .._graphs.graph_data import GraphData


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="GRAPH", help="a graph file, or - for standard input")
    add_list = parser.add_mutually_exclusive_group().add_argument
    add_list(
        "--missing",
        type=options.at_least(0),
        metavar="N",
        help="list the N likeliest pairs that are not edges; default: 100",
    )
    add_list(
        "--suspect",
        type=options.at_least(0),
        metavar="N",
        help="list the N least likely edges instead",
    )
    add_list(
        "--recommend",
        type=options.at_least(0),
        metavar="K",
        help="list the K likeliest partners of each vertex instead",
    )
    add_list(
        "--pairs", metavar="FILE", help="score the two names on each line of this file instead"
    )
    add(
        "--unknown",
        choices=("error", "isolated"),
        help="what a name in --pairs is, if the graph lacks it; default: error",
    )
    add(
        "-o",
        "--output",
        metavar="FILE",
        default="-",
        help="write the list here, as CSV; default: standard output",
    )
    options.add_read_options(parser)
    options.add_run_options(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    path, output = arguments.file, arguments.output
    inputs = [path, *options.select(arguments, ["pairs"]).values()]
    if inputs.count("-") > 1:
        raise ValueError("standard input can be read only once: give - once")
    if "unknown" in arguments and "pairs" not in arguments:
        raise ValueError("--unknown needs --pairs")
    scoring.check_outputs({} if output == "-" else {"output": output}, inputs)
    which = next((x for x in ("suspect", "recommend", "pairs") if x in arguments), "missing")
    from .._api.links import links as fit_links
    from .._read.files.pairs import read_pairs

    with console.announcing_compilation():
        graph, listed = _read(arguments, console)
        pairs = read_pairs(arguments.pairs, graph) if which == "pairs" else {}
        settings = options.select(arguments, options.RUN_OPTIONS)
        links = fit_links(graph, progress=console.progress, **settings)
        console.progress("listing the links")
        if which == "pairs":
            table = pairs | {"score": links.score(pairs, **options.select(arguments, ["unknown"]))}
        elif which == "suspect":
            table = links.suspect(arguments.suspect)
        else:
            count = options.select(arguments, [which]).values()
            table = getattr(links, which)(*count, exclude=listed)
    if output != "-":
        write_csv(output, table)
    if arguments.json:
        record = batch.json_record(path, graph, links)
        if output == "-":
            record[which] = table_rows(table)
        console.print(json.dumps(record, default=str))
    elif output == "-":
        # The summary comes first, because a reader such as `head` may close the pipe early.
        console.print_stderr(*_describe(path, graph, links))
        console.write_data(csv_pieces(table))
    else:
        console.print(*_describe(path, graph, links))
    return 0


def _read(arguments: argparse.Namespace, console: Console) -> "tuple[GraphData, Graph | None]":
    """Return the graph and, with ``--positive``, that of every pair which the file rates."""
    from .._read.files.source import load_bytes

    read_options = options.select(arguments, options.READ_OPTIONS)
    path, n_jobs = arguments.file, getattr(arguments, "n_jobs", None)
    if not read_options.get("positive"):
        return batch.read(path, read_options, n_jobs, console.progress), None
    from .._graphs.graph import unwrap
    from .._read.files import read_graph
    from .._runtime.parallel import threads

    # A pipe can be read only once, so its bytes are kept.
    data = None if os.path.isfile(path) or os.path.isdir(path) else load_bytes(path)[0]

    def read() -> "Graph":
        source = path if data is None else io.BytesIO(data)
        with threads(n_jobs):
            return read_graph(source, progress=console.progress, **read_options)

    graph = read()
    read_options |= {"kind": graph.kind, "positive": False, "weight": None}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They would be of the weights that are now ignored.
        return unwrap(graph), read()


def _describe(path: str, graph: "GraphData", links: "Links") -> list[str]:
    """Return the lines of the printed summary."""
    auc = [] if links.auc is None else [f"{links.auc:.3f} for held-out edges against random pairs"]
    recall = [f"{links.recall:.3f} of held-out edges are in a vertex's top 20"] if auc else []
    return [
        *formatting.describe_input(path, graph),
        *formatting.section("Recall", recall),
        *formatting.section("AUC", auc),
        *formatting.section("Notes", links.notes),
    ]
