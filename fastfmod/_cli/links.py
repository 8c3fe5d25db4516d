"""List the likeliest missing links, or the least likely edges, as CSV."""

import argparse
import json
from typing import TYPE_CHECKING

from .._runtime.output import csv_pieces, table_rows, write_csv
from . import batch, formatting, options, scoring
from .console import Console

if TYPE_CHECKING:
    from .._api.links_result import Links
    from .._graphs.graph import Graph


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
    scoring.check_outputs({} if output == "-" else {"output": output}, [path])
    read_options = options.select(arguments, options.READ_OPTIONS)
    job = batch.Job(read_options, options.select(arguments, options.RUN_OPTIONS), "links")
    which = "suspect" if "suspect" in arguments else "missing"
    with console.announcing_compilation():
        graph, links = job.score(path, console.progress)
        console.progress(f"listing the {which} links")
        table = getattr(links, which)(*options.select(arguments, [which]).values())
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


def _describe(path: str, graph: "Graph", links: "Links") -> list[str]:
    """Return the lines of the printed summary."""
    auc = [] if links.auc is None else [f"{links.auc:.3f} for held-out edges against random pairs"]
    return [
        *formatting.describe_input(path, graph),
        *formatting.section("AUC", auc),
        *formatting.section("Notes", links.notes),
    ]
