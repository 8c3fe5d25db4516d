"""Test a graph for community structure, measure it, and count the communities."""

import argparse
from typing import Any

import fastfmod as fm

from .._runtime.output import write_csv, write_sets
from . import formatting, options, scoring
from .console import Console

SOLVERS = ("kl", "direct", "svd", "nmf")
_COLUMNS = "f", "value", "estimate", "held_out", "p_value", "rank", "holdout"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = scoring.add_arguments(
        parser, "the adjacency matrix, the evidence for each rank, and the embedding"
    )
    add("--memberships", metavar="FILE", help="write each vertex's share in each community, as CSV")
    group = options.add_scoring_options(parser, "js")
    add = group.add_argument
    add_exclusive = group.add_mutually_exclusive_group().add_argument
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
    options.add_read_options(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    return scoring.run(arguments, console, _PRESENTATION)


def _write_memberships(path: str, score: "fm.Score") -> None:
    """Write each vertex's strongest community and its share in every community, as CSV."""
    from .vertex_tables import add_side_column

    def table(side: str) -> dict[str, Any]:
        shares, labels = (
            score.membership_table(side),
            score.labels if side == "row" else score.col_labels,
        )
        return {"name": shares["name"], "community": labels, **shares}

    write_csv(path, *add_side_column(table, score.kind != "undirected"))


_PRESENTATION = scoring.Presentation(
    function_name="f_modularity",
    describe=lambda score, flags: formatting.describe_score(score, rank_given="rank" in flags),
    draw=lambda graph, score, title: fm.plot.summary(graph, score, title=title),
    writers={
        "memberships": _write_memberships,
        "sets": lambda path, score: write_sets(path, score.sets(overlap=True)),
    },
    columns=(*scoring.GRAPH_COLUMNS, *_COLUMNS),
    table_row=dict,
)
