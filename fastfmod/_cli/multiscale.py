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
_COLUMNS = ("kind", "n_edges", "f", "held_out", "stderr", "p_value", "holdout", "levels")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = scoring.add_arguments(parser, "what each level explains, and how the levels nest")
    add("-o", "--output", metavar="FILE", help="write each vertex's community at every level")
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
        f"{index}: {words.counted(level.n_communities, 'community', 'communities')} at resolution "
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


def _write_levels(path: str, found: "Multiscale") -> None:
    from .vertices import by_side

    columns = found.table("col") if found.kind == "bipartite" else None
    write_csv(path, *by_side(found.table(), columns))


def _cells(record: dict[str, Any]) -> list[str]:
    styles = {"held_out": ".4f", "stderr": ".4f", "p_value": ".2g"}
    counts = "/".join(str(level["n_communities"]) for level in record["levels"])
    return [*(format(record[name], styles.get(name, "")) for name in _COLUMNS[:-1]), counts or "-"]


_STYLE = scoring.Style(_words, _draw, "output", _write_levels, _COLUMNS, _cells)
