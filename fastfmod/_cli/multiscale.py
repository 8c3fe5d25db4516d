"""Measure all the community structure in a graph, and list its levels from coarse to fine."""

import argparse
from typing import Any

import fastfmod as fm

from .._runtime.output import write_csv, write_sets
from . import formatting, options, scoring
from .console import Console

_COLUMNS = (*scoring.GRAPH_COLUMNS, "f", "held_out", "stderr", "p_value", "holdout", "levels")
_SUMMARY_COLUMNS = ("level", "community", "size", "parent", "inside", "held_out", "p_value")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = scoring.add_arguments(
        parser, "the levels; a name that ends in .html gives an interactive page"
    )
    options.add_output(parser, "each vertex's community and confidence at every level")
    add(
        "--summary",
        metavar="FILE",
        help="write each community's size, held-out score and p-value, as CSV",
    )
    options.add_scoring_options(parser, "kl")
    options.add_read_options(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    return scoring.run(arguments, console, _PRESENTATION)


def _describe(found: "fm.Multiscale", _: argparse.Namespace) -> list[str]:
    """Return the lines to print: the verdict, the score and each level."""
    from .._evidence.significance import SIGNIFICANCE_LEVEL

    score = (
        f"{found.held_out:.4f} (f = {found.f}) on edges that nothing has seen "
        f"(standard error {found.stderr:.4f})"
    )
    levels = [
        f"{index}: {level._describe_count()} at resolution "
        f"{level.resolution:.4g}; {level.held_out:.4f} alone{', the best' * (level is found.best)}"
        for index, level in enumerate(found.levels)
    ]
    return [
        *formatting.describe_verdict(found.p_value <= SIGNIFICANCE_LEVEL, found.p_value),
        *formatting.section("Score", [score]),
        *formatting.section("Levels", levels or ["none"]),
    ]


def _html_page(found: "fm.Multiscale", title: str) -> str:
    from ..plot import _tree

    return _tree.page(found, title)


def _write_levels(path: str, found: "fm.Multiscale") -> None:
    """Write each vertex's community and confidence at every level, as CSV."""
    from .vertex_tables import add_side_column

    def table(side: str) -> dict[str, Any]:
        values = (x.confidence if side == "row" else x.col_confidence for x in found.levels)
        return found.table(side) | {f"confidence_{index}": x for index, x in enumerate(values)}

    write_csv(path, *add_side_column(table, found.kind == "bipartite"))


def _write_summary(path: str, found: "fm.Multiscale") -> None:
    """Write a row for each community of each level, as CSV."""
    import numpy as np

    tables = [
        {"level": np.full(level.n_communities, index), **level.summary()}
        for index, level in enumerate(found.levels)
    ]
    if not tables:  # the header is still written
        tables = [dict.fromkeys(_SUMMARY_COLUMNS, np.empty(0))]
    write_csv(path, *tables)


def _write_sets(path: str, found: "fm.Multiscale") -> None:
    """Write the best level. Without a level, all vertices are one community."""
    from .._read.labelling import joined_names

    if found.best:
        write_sets(path, found.best.sets(overlap=True))
    else:
        write_sets(path, [joined_names(found._names()).tolist()])


def _table_row(record: dict[str, Any]) -> dict[str, Any]:
    """Replace a record's levels by their numbers of communities, as in "4/32"."""
    counts = (level["n_communities"] - level["n_isolated"] for level in record["levels"])
    return record | {"levels": "/".join(map(str, counts))}


_PRESENTATION = scoring.Presentation(
    function_name="multiscale",
    describe=_describe,
    draw=scoring.draw_levels,
    writers={"output": _write_levels, "summary": _write_summary, "sets": _write_sets},
    columns=_COLUMNS,
    table_row=_table_row,
    html_page=_html_page,
)
