"""Measure all the community structure in a graph, and list the scales at which it lies."""

import argparse
from typing import TYPE_CHECKING, Any

from .._runtime.output import write_csv
from . import batch, options, scoring, words
from .console import Console

if TYPE_CHECKING:
    from .._api.multiscale_result import Multiscale
    from .._graphs.graph import Graph

SCORING = ("f", "holdout", *options.RUNNING)
_COLUMNS = (*scoring.OF_A_GRAPH, "f", "held_out", "stderr", "p_value", "holdout", "levels")
_SUMMARY = ("level", "community", "size", "parent", "inside", "held_out", "p_value")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = scoring.add_arguments(
        parser, "the levels; a name that ends in .html gives a page to explore"
    )
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="write each vertex's community and confidence at every level",
    )
    add("--summary", metavar="FILE", help="write each community's size and evidence")
    add = parser.add_argument_group("scoring").add_argument
    add("--f", choices=options.DIVERGENCES, help="the divergence; default: kl")
    options.add_holdout(add)
    options.add_reading(parser)
    options.add_running(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    reading, settings = (options.given(arguments, names) for names in (options.READING, SCORING))
    return scoring.run(batch.Job(reading, settings, "multiscale"), arguments, console, _STYLE)


def _words(found: "Multiscale", _: argparse.Namespace) -> list[str]:
    from .._evidence.level import LEVEL

    score = (
        f"{found.held_out:.4f} (f = {found.f}) on edges that nothing has seen "
        f"(standard error {found.stderr:.4f})"
    )
    levels = [
        f"{index}: {level._counted()} at resolution "
        f"{level.resolution:.4g}; {level.held_out:.4f} alone{', the best' * (level is found.best)}"
        for index, level in enumerate(found.levels)
    ]
    return [
        *words.verdict(found.p_value <= LEVEL, found.p_value),
        *words.labelled("Score", [score]),
        *words.labelled("Levels", levels or ["none"]),
        *words.held_out(found.holdout),
    ]


def _draw(_: "Graph", found: "Multiscale", title: str) -> Any:
    from .. import plot

    return plot.levels(found, title=title)


def _page(found: "Multiscale", title: str) -> str:
    from ..plot import _tree

    return _tree.page(found, title)


def _write_levels(path: str, found: "Multiscale") -> None:
    from .vertices import by_side

    def table(side: str, attribute: str) -> dict[str, Any]:
        each = enumerate(found.levels)
        return found.table(side) | {f"confidence_{i}": getattr(x, attribute) for i, x in each}

    columns = table("col", "col_confidence") if found.kind == "bipartite" else None
    write_csv(path, *by_side(table("row", "confidence"), columns))


def _write_summary(path: str, found: "Multiscale") -> None:
    import numpy as np

    each = enumerate(found.levels)
    tables = [{"level": np.full(x.n_communities, i), **x.summary()} for i, x in each]
    write_csv(path, *(tables or [dict.fromkeys(_SUMMARY, np.empty(0))]))


def _row(record: dict[str, Any]) -> dict[str, Any]:
    counts = (level["n_communities"] - level["n_isolated"] for level in record["levels"])
    return record | {"levels": "/".join(map(str, counts))}


_TABLES: dict[str, Any] = {"output": _write_levels, "summary": _write_summary}
_STYLE = scoring.Style(_words, _draw, _TABLES, _COLUMNS, _row, _page)
