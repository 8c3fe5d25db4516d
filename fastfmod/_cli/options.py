"""The flags that commands share. Each has the name of the library's argument."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any

# Importing these from their homes would load Numba; a test keeps them the same.
DIVERGENCES = ("js", "kl", "pearson", "hellinger", "tvd")
KINDS = ("undirected", "directed", "bipartite")
UNITS = ("auto", "edges", "pairs")

READING = (
    "format",
    "kind",
    "columns",
    "weight",
    "header",
    "skip",
    "delimiter",
    "decimal",
    "encoding",
    "max_bytes",
    "sheet",
    "positive",
)
RUNNING = ("random_state", "n_jobs")


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named options that the user set."""
    return {name: getattr(arguments, name) for name in names if name in arguments}


def at_least(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)

    return parse


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading", "What is left out is inferred from the file.")
    add = group.add_argument
    add(
        "--format",
        help="edgelist, table, adjlist, sif, excel, parquet, uci, mtx, npz, metis, pajek, gml, "
        "graphml, gexf or json",
    )
    add("--kind", choices=KINDS, help="the kind of graph")
    add(
        "--columns",
        type=_columns,
        metavar="SOURCE,TARGET[,WEIGHT]",
        help="names in the header, or positions from 0",
    )
    weights = group.add_mutually_exclusive_group().add_argument
    weights("--weight", metavar="NAME", help="the column or edge attribute with the weights")
    weights("--no-weight", dest="weight", action="store_const", const=None, help="ignore weights")
    add("--positive", action="store_true", help="of a signed graph, keep the positive weights")
    add("--header", action=argparse.BooleanOptionalAction, help="the first row names the columns")
    add("--skip", type=at_least(0), metavar="N", help="pass over the first N lines")
    add("--delimiter", metavar="CHARACTER", help="what separates the columns; 'tab' for a tab")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, '.' or ','")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    add("--max-bytes", type=at_least(1), metavar="N", help="the most that a file may expand to")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by its name or its position from 0")


def add_holdout(add: Callable[..., object]) -> None:
    add(
        "--holdout",
        choices=UNITS,
        help="one observation is each unit of a count (edges), or two vertices with their whole "
        "weight (pairs); default: auto",
    )


def add_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--random-state", type=at_least(0), metavar="SEED", help="default: 0")
    add("--n-jobs", type=int, metavar="N", help="the cores to use; default: all")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        default=None,
        help="report each stage on stderr; default: on a terminal",
    )


def _columns(text: str) -> list[str | int]:
    names = (name.strip() for name in text.split(","))
    return [int(name) if name.isdecimal() else name for name in names]
