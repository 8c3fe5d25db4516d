"""The flags that commands share. Each is named after the library's parameter."""

import argparse
from collections.abc import Callable, Iterable
from inspect import signature
from typing import Any

# Copies of the library's constants, since importing those would load Numba.
# A test checks that they match.
DIVERGENCES = ("js", "kl", "pearson", "hellinger", "tvd")
KINDS = ("undirected", "directed", "bipartite")
HOLDOUT_CHOICES = ("auto", "edges", "pairs")


def select(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return the named options that the user set, as keyword arguments for the library."""
    return {name: getattr(arguments, name) for name in names if name in arguments}


def call(
    function: Callable[..., Any], arguments: argparse.Namespace, *values: Any, **given: Any
) -> Any:
    """Call a function of the library, with those of the user's flags that it has parameters for."""
    return function(*values, **select(arguments, signature(function).parameters) | given)


def at_least(minimum: int) -> Callable[[str], int]:
    """Return an argparse type for integers of ``minimum`` or more."""

    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < minimum:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {minimum} or more")
        return int(text)

    return parse


def add_read_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that are passed to ``read_graph``."""
    group = parser.add_argument_group(
        "reading", "Options that you omit are inferred from the file."
    )
    add = group.add_argument
    add(
        "--format",
        help="the file's format: edgelist, table, adjlist, sif, excel, parquet, uci, mtx, npz, "
        "metis, pajek, gml, graphml, gexf or json",
    )
    add("--kind", choices=KINDS, help="the kind of graph")
    add(
        "--columns",
        type=_parse_columns,
        metavar="SOURCE,TARGET[,WEIGHT]",
        help="the columns to read, as names in the header or as positions from 0",
    )
    add_exclusive = group.add_mutually_exclusive_group().add_argument
    add_exclusive("--weight", metavar="NAME", help="the column or edge attribute with the weights")
    add_exclusive(
        "--no-weight", dest="weight", action="store_const", const=None, help="ignore weights"
    )
    add("--positive", action="store_true", help="keep only the edges of positive weight")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row names the columns",
    )
    add("--skip", type=at_least(0), metavar="N", help="skip the first N lines")
    add("--delimiter", metavar="CHARACTER", help="the character between columns; 'tab' for a tab")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, '.' or ','")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    add(
        "--max-bytes",
        type=at_least(1),
        metavar="N",
        help="the largest size to which a file may decompress, or that its header may claim",
    )
    add(
        "--sheet",
        metavar="NAME",
        help="the sheet of an Excel workbook, as a name or as a position from 0",
    )


def add_output(
    parser: argparse.ArgumentParser, what: str, default: str = argparse.SUPPRESS
) -> None:
    """Add ``--output``. The default "-" stands for standard output."""
    text = f"write {what}, as CSV" + ("; default: standard output" if default == "-" else "")
    parser.add_argument("-o", "--output", metavar="FILE", default=default, help=text)


def add_holdout(add: Callable[..., object]) -> None:
    """Add ``--holdout``, by calling the ``add_argument`` of a parser or a group."""
    add(
        "--holdout",
        choices=HOLDOUT_CHOICES,
        help="what is held out as one observation: 'edges' if weights count independent events, "
        "or 'pairs' for a pair of vertices with its whole weight; default: auto",
    )


def add_scoring_options(parser: argparse.ArgumentParser, default_divergence: str) -> Any:
    """Add ``--f`` and ``--holdout``, and return their group."""
    group = parser.add_argument_group("scoring")
    group.add_argument(
        "--f", choices=DIVERGENCES, help=f"the divergence; default: {default_divergence}"
    )
    add_holdout(group.add_argument)
    return group


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags for the seed, the number of cores and progress. Every command needs them."""
    add = parser.add_argument_group("running").add_argument
    add("--random-state", type=at_least(0), metavar="SEED", help="the random seed; default: 0")
    add("--n-jobs", type=int, metavar="N", help="the number of cores to use; default: all")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        default=None,
        help="report each stage on stderr; default: only if it is a terminal",
    )


def _parse_columns(text: str) -> list[str | int]:
    """Split the value of ``--columns`` into names and integer positions."""
    names = (name.strip() for name in text.split(","))
    return [int(name) if name.isdecimal() else name for name in names]
