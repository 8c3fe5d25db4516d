"""List likely partners, missing links or false edges, or score given pairs, as CSV."""

import argparse
import io
import os
import warnings
from functools import partial
from typing import TYPE_CHECKING

import fastfmod as fm

from . import batch, formatting, options, scoring
from .console import Console

if TYPE_CHECKING:
    from .._graphs.graph_data import GraphData


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="GRAPH", help="a graph file, or - for standard input")
    add_list = parser.add_mutually_exclusive_group().add_argument
    add_count = partial(add_list, type=options.at_least(0), metavar="N")
    add_count("--missing", help="list the N likeliest pairs that are not edges; default: 100")
    add_count("--suspect", help="list the N least likely edges instead")
    add_count("--recommend", help="list the N likeliest partners of each vertex instead")
    add_list(
        "--pairs", metavar="FILE", help="score the two names on each line of this file instead"
    )
    add(
        "--unknown",
        choices=("error", "isolated"),
        help="what a name in --pairs is, if the graph lacks it; default: error",
    )
    options.add_output(parser, "the list", "-")
    options.add_read_options(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    path, output = arguments.file, arguments.output
    inputs = [path, *options.select(arguments, ["pairs"]).values()]
    if "unknown" in arguments and "pairs" not in arguments:
        raise ValueError("--unknown needs --pairs")
    scoring.check_outputs({} if output == "-" else {"output": output}, inputs)
    which = next((x for x in ("suspect", "recommend", "pairs") if x in arguments), "missing")
    from .._read.files.pairs import read_pairs

    graph, listed = _read(arguments, console)
    pairs = read_pairs(arguments.pairs, graph) if which == "pairs" else {}
    links = options.call(fm.links, arguments, graph, progress=console.progress)
    console.progress("listing the links")
    if which == "pairs":
        table = pairs | {"score": options.call(links.score, arguments, pairs=pairs)}
    elif which == "suspect":
        table = links.suspect(arguments.suspect)
    else:
        count = options.select(arguments, [which]).values()
        table = getattr(links, which)(*count, exclude=listed)
    record = batch.json_record(path, graph, links)
    scoring.show_tables(arguments, console, _describe(path, graph, links), record, which, table)
    return 0


def _read(arguments: argparse.Namespace, console: Console) -> "tuple[GraphData, fm.Graph | None]":
    """Return the graph and, with ``--positive``, that of every pair which the file rates."""
    from .._graphs.graph import wrap
    from .._read.files.source import load_bytes

    path = arguments.file
    if "positive" not in arguments:
        return batch.read(path, arguments, console.progress), None
    # A pipe can be read only once, so its bytes are kept.
    data = b"" if os.path.isfile(path) or os.path.isdir(path) else load_bytes(path)[0]
    graph = batch.read(path, arguments, console.progress, data and io.BytesIO(data))
    unsigned = argparse.Namespace(
        **vars(arguments) | {"kind": graph.kind, "positive": False, "weight": None}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They would be of the weights that are now ignored.
        return graph, wrap(batch.read(path, unsigned, console.progress, data and io.BytesIO(data)))


def _describe(path: str, graph: "GraphData", links: "fm.Links") -> list[str]:
    """Return the lines of the printed summary."""
    auc = [] if links.auc is None else [f"{links.auc:.3f} for held-out edges against random pairs"]
    recall = [f"{links.recall:.3f} of held-out edges are in a vertex's top 20"] if auc else []
    return [
        *formatting.describe_input(path, graph),
        *formatting.section("Recall", recall),
        *formatting.section("AUC", auc),
        *formatting.section("Notes", links.notes),
    ]
