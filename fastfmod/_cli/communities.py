"""Divide a graph into communities by Newman's modularity, and say if they are more than chance."""

import argparse
from typing import TYPE_CHECKING

from .._runtime.output import check_writable, csv_pieces, write_csv
from . import batch, options, words
from .console import Console

if TYPE_CHECKING:
    from .._graphs.graph import Graph

SEARCHING = ("resolution", "n_communities", "effort", *options.RUNNING)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a graph, or - for standard input")
    add("-o", "--output", metavar="FILE", default="-", help="the CSV; default: standard output")
    add = parser.add_argument_group("searching").add_argument
    add(
        "--resolution",
        type=_resolution,
        help="above 1 favours smaller communities, and auto finds the best; default: 1",
    )
    add("--n-communities", type=options.at_least(1), metavar="N", help="find exactly this many")
    add("--effort", type=options.at_least(1), help="20 is a thorough search; default: 1")
    options.add_holdout(add)
    options.add_reading(parser)
    options.add_running(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    path, output = arguments.file, arguments.output
    if output != "-":
        check_writable(output, [path])
    from .._api.communities import communities
    from .vertices import by_side

    reading, searching = (options.given(arguments, names) for names in (options.READING, SEARCHING))
    with console.announcing_compilation():
        graph = batch.read(path, reading, searching.get("n_jobs"), console.progress)
        if not any(graph.matrix.shape):
            raise ValueError(f"{words.file_name(path)}: there are no vertices to divide")
        console.progress("searching for communities")
        found = communities(graph, **searching)
        verdict = _verdict(graph, arguments, console)
    columns = {"name": found.col_names, "community": found.col_labels}
    tables = by_side(
        {"name": found.row_names, "community": found.labels},
        columns if graph.kind == "bipartite" else None,
    )
    count = f"{found.n_communities:,}, with modularity Q = {found.modularity:.4f}"
    summary = [*words.reading(path, graph), *words.labelled("Communities", [count]), *verdict]
    if output == "-":
        console.aside(*summary)  # first, for a reader that closes the pipe after a few rows
        console.data(csv_pieces(*tables))
    else:
        write_csv(output, *tables)
        console.say(*summary)
    return 0


def _resolution(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor auto") from None


def _verdict(graph: "Graph", arguments: argparse.Namespace, console: Console) -> list[str]:
    from .._api.score import f_modularity
    from .._graphs.graph import LEAST_EDGES

    if graph.n_edges < LEAST_EDGES:
        return words.labelled("Structure", ["not tested: there are too few edges"])
    # Only whether the rank is above 1 matters, and KL's sum is the cheapest.
    settings = options.given(arguments, ("holdout", *options.RUNNING))
    score = f_modularity(graph, "kl", max_rank=2, progress=console.progress, **settings)
    if words.has_structure(score):
        return words.structure(score)
    caution = "a search finds communities in random graphs too: do not rely on these, whatever Q is"
    return words.structure(score) + words.labelled("Caution", [caution])
