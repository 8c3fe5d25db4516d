"""Say whether a graph has community structure, how much, and in how many communities."""

import argparse
from typing import TYPE_CHECKING, Any

from .._runtime.output import write_csv
from . import batch, options, scoring, words
from .console import Console

if TYPE_CHECKING:
    from .._api.score_result import Score
    from .._graphs.graph import Graph

SOLVERS = ("kl", "direct", "svd", "nmf")
SCORING = ("f", "rank", "max_rank", "theta", "solver", "symmetric", "holdout", *options.RUNNING)
_COLUMNS = (*scoring.OF_A_GRAPH, "f", "value", "estimate", "held_out", "p_value", "rank", "holdout")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = scoring.add_arguments(parser, "the matrix, the evidence and the embedding")
    add("--memberships", metavar="FILE", help="write each vertex's shares in the communities")
    group = parser.add_argument_group("scoring")
    add, choice = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--f", choices=options.DIVERGENCES, help="the divergence; default: js")
    choice("--rank", type=options.at_least(1), help="the number of communities; default: tested")
    choice("--theta", type=float, help="run the paper's Algorithm 1 with this threshold")
    add("--max-rank", type=options.at_least(1), metavar="RANK", help="the cap; default: 64")
    add("--solver", choices=SOLVERS, help="svd and nmf are Algorithm 1; default: kl")
    add("--symmetric", action="store_true", help="one factor for both ends of an undirected edge")
    options.add_holdout(add)
    options.add_reading(parser)
    options.add_running(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    job = batch.Job(options.given(arguments, options.READING), options.given(arguments, SCORING))
    return scoring.run(job, arguments, console, _STYLE)


def _words(score: "Score", arguments: argparse.Namespace) -> list[str]:
    return words.scoring(score, "rank" in arguments)


def _draw(graph: "Graph", score: "Score", title: str) -> Any:
    from .. import plot

    return plot.summary(graph, score, title=title)


def _write_memberships(path: str, score: "Score") -> None:
    from .vertices import by_side

    def table(side: str, labels: Any) -> dict[str, Any]:
        shares = score.membership_table(side)
        return {"name": shares["name"], "community": labels, **shares}

    columns = None if score.kind == "undirected" else table("col", score.col_labels)
    write_csv(path, *by_side(table("row", score.labels), columns))


_STYLE = scoring.Style(_words, _draw, {"memberships": _write_memberships}, _COLUMNS, dict)
