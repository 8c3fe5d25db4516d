"""A graph and its score in plain words."""

import os
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .._api.score_result import Score
    from .._graphs.graph import Graph

LEAST_P = 1e-300  # a smaller p-value may have been rounded to 0
_ARGUMENTS = {
    "weight=None": "--no-weight",
    "max_rank": "--max-rank",
    "multiscale": "fastfmod multiscale",
    "f_modularity": "fastfmod score",
}
_UNITS = {
    "pairs": "pairs of vertices, each with its whole weight",
    "edges": "single edges: each unit of a weight counts as one observation",
}


def file_name(path: str) -> str:
    return "standard input" if path == "-" else path


def title(path: str) -> str:
    """Return a file's name without its folders, which a page that is shared should not show."""
    return file_name(os.path.basename(os.path.abspath(path)) if path != "-" else path)


def cell(column: str, value: Any) -> str:
    """Return a value as a table shows it."""
    if value is None or value != value or value == "":
        return "-"
    if column.endswith("p_value"):
        return f"<{LEAST_P:g}" if value < LEAST_P else f"{value:.2g}"
    return f"{round(value, 4) + 0:.4f}" if isinstance(value, float) else str(value)


def counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def labelled(label: str, lines: Iterable[str]) -> list[str]:
    return [f"{'' if index else label + ':':13}{line}" for index, line in enumerate(lines)]


def table(columns: dict[str, list[str]]) -> list[str]:
    """The first column stands to the left, and the others to the right."""
    padded: list[list[str]] = []
    for title, cells in columns.items():
        width = max(map(len, [title, *cells]))
        padded.append([x.rjust(width) if padded else x.ljust(width) for x in (title, *cells)])
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def reading(path: str, graph: "Graph") -> list[str]:
    rows, columns = graph._matrix.shape
    vertices = f"{rows:,} + {columns:,}" if graph.kind == "bipartite" else f"{rows:,}"
    size = f"{graph.kind}, {vertices} vertices, {counted(graph.n_edges, 'edge', 'edges')}"
    return labelled("Read", [f"{file_name(path)}: {size}", *graph.notes])


def with_flags(note: str) -> str:
    """A note of the library's, with its arguments as the command line spells them."""
    note = re.sub(r"as_graph\(graph, (.*?)\)", r"\1", note)
    for argument, flag in _ARGUMENTS.items():
        note = note.replace(argument, flag)
    return re.sub(r"\b(holdout|kind)='(\w+)'", r"--\1 \2", note)


def held_out(unit: str | None) -> list[str]:
    return labelled("Held out", [_UNITS[unit]] if unit else [])


def chance(p_value: float) -> str:
    return "p < 1e-12" if p_value < 1e-12 else f"p = {p_value:.2g}"


def has_structure(score: "Score", rank_given: bool = False) -> bool | None:
    """None where nothing was tested."""
    from .._evidence.level import LEVEL

    if score.p_value is None or (rank_given and score.rank == 1):
        return None
    return score.p_value <= LEVEL if rank_given else score.rank > 1 or score.rank_capped


def structure(score: "Score", rank_given: bool = False) -> list[str]:
    found = has_structure(score, rank_given)
    if score.p_value is None:
        return labelled(
            "Structure", ["not tested: Algorithm 1 does not tell structure from chance"]
        )
    if found is None:
        return labelled("Structure", ["not tested: rank 1 has no room for any"])
    return verdict(found, score.p_value)


def verdict(found: bool, p_value: float) -> list[str]:
    words = "none found: no more than chance, given the degrees"
    words = "yes, more than the degrees explain" if found else words
    return labelled("Structure", [f"{words} ({chance(p_value)})"])


def scoring(score: "Score", rank_given: bool) -> list[str]:
    lines = structure(score, rank_given)
    lines += labelled("Communities", [_rank(score, rank_given)])
    lines += labelled("Score", _amounts(score))
    return lines + held_out(score.holdout)


def _rank(score: "Score", rank_given: bool) -> str:
    if rank_given:
        return f"{score.rank}, as given"
    if score.rank_capped:
        return f"{score.rank} or more: the cap was met, so the score is a lower bound"
    return "1, the whole graph" if score.rank == 1 else f"{score.rank}; the cap was not met"


def _amounts(score: "Score") -> list[str]:
    error = f", to within {score.sampling_error:.1g}" if score.sampling_error else ""
    lines = [f"{score.value: .4f}  f-modularity (f = {score.f}) on all edges{error}"]
    if score.rank > 1 and score.held_out is not None:
        spread = f"standard error {score.stderr:.4f}"
        lines.append(f"{score.held_out: .4f}  on edges that the fit did not see ({spread})")
        lines.append(f"{score.estimate: .4f}  estimate of the f-mutual information")
    # The place of the sign is kept only if some number needs it.
    return lines if any(line[0] == "-" for line in lines) else [line[1:] for line in lines]
