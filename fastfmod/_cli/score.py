"""Test a graph for community structure, measure it, and count the communities."""

import argparse
from typing import TYPE_CHECKING, Any

from .._runtime.output import write_csv, write_sets
from . import batch, formatting, options, scoring
from .console import Console

if TYPE_CHECKING:
    from .._api.score_result import Score
    from .._graphs.graph_data import GraphData

SOLVERS = ("kl", "direct", "svd", "nmf")
SCORING_OPTIONS = (
    "f",
    "rank",
    "max_rank",
    "theta",
    "solver",
    "symmetric",
    "holdout",
    *options.RUN_OPTIONS,
)
_COLUMNS = (
    *scoring.GRAPH_COLUMNS,
    "f",
    "value",
    "estimate",
    "held_out",
    "p_value",
    "rank",
    "holdout",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = scoring.add_arguments(
        parser, "the adjacency matrix, the evidence for each rank, and the embedding"
    )
    add("--memberships", metavar="FILE", help="write each vertex's share in each community, as CSV")
    group = parser.add_argument_group("scoring")
    add = group.add_argument
    add_exclusive = group.add_mutually_exclusive_group().add_argument
    add("--f", choices=options.DIVERGENCES, help="the divergence; default: js")
    add_exclusive(
        "--rank",
        type=options.at_least(1),
        help="the number of communities; default: chosen on held-out edges",
    )
    add_exclusive("--theta", type=float, help="run the paper's Algorithm 1 with this threshold")
    add(
        "--max-rank",
        type=options.at_least(1),
        metavar="RANK",
        help="the highest rank that may be chosen; default: 64",
    )
    add(
        "--solver",
        choices=SOLVERS,
        help="the fitting method; svd and nmf run the paper's Algorithm 1; default: kl",
    )
    add(
        "--symmetric",
        action="store_true",
        help="fit a symmetric factorisation; needs an undirected graph",
    )
    options.add_holdout(add)
    options.add_read_options(parser)
    options.add_run_options(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    job = batch.Job(
        options.select(arguments, options.READ_OPTIONS), options.select(arguments, SCORING_OPTIONS)
    )
    return scoring.run(job, arguments, console, _PRESENTATION)


def _describe(score: "Score", arguments: argparse.Namespace) -> list[str]:
    return formatting.describe_score(score, rank_given="rank" in arguments)


def _draw(graph: "GraphData", score: "Score", title: str) -> Any:
    from .. import plot

    return plot.summary(graph, score, title=title)


def _write_memberships(path: str, score: "Score") -> None:
    """Write each vertex's strongest community and its share in every community, as CSV."""
    from .vertex_tables import add_side_column

    def table(side: str, labels: Any) -> dict[str, Any]:
        shares = score.membership_table(side)
        return {"name": shares["name"], "community": labels, **shares}

    columns = None if score.kind == "undirected" else table("col", score.col_labels)
    write_csv(path, *add_side_column(table("row", score.labels), columns))


def _write_sets(path: str, score: "Score") -> None:
    write_sets(path, score.sets(overlap=True))


_PRESENTATION = scoring.Presentation(
    describe=_describe,
    draw=_draw,
    writers={"memberships": _write_memberships, "sets": _write_sets},
    columns=_COLUMNS,
    table_row=dict,
)
