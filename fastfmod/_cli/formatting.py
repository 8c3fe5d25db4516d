"""Format graphs, scores and tables as text. Each ``describe_*`` returns a list of lines."""

import os
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import fastfmod as fm

from .._runtime.output import format_count

if TYPE_CHECKING:
    from .._graphs.graph_data import GraphData

MIN_P_VALUE = 1e-300  # a smaller p-value may have underflowed to 0, so this bound is shown
_COMMAND_LINE_NAMES = {
    "weight=None": "--no-weight",
    "max_rank": "--max-rank",
    "multiscale": "fastfmod multiscale",
    "f_modularity": "fastfmod score",
}
_HOLDOUT_DESCRIPTIONS = {
    "pairs": "pairs of vertices, each with its whole weight",
    "edges": "single edges: each unit of a weight counts as one observation",
}


def file_name(path: str) -> str:
    """Return the name by which messages refer to a path, which may be "-"."""
    return "standard input" if path == "-" else path


def plot_title(path: str) -> str:
    """Return a file's name without its folders, which a shared plot should not reveal."""
    return file_name(os.path.basename(os.path.abspath(path)) if path != "-" else path)


def cell(column: str, value: Any) -> str:
    """Format a value for a table. A missing value is shown as a dash."""
    if value is None or value != value or value == "":  # only NaN differs from itself
        return "-"
    if column.endswith("p_value"):
        return f"<{MIN_P_VALUE:g}" if value < MIN_P_VALUE else f"{value:.2g}"
    if isinstance(value, float):
        return f"{round(value, 4) + 0:.4f}"  # adding 0 turns -0.0 into 0.0
    return str(value)


def cells(columns: dict[str, Any]) -> dict[str, list[str]]:
    """Format every value of some NumPy columns."""
    return {name: [cell(name, x) for x in column.tolist()] for name, column in columns.items()}


def section(label: str, lines: Iterable[str]) -> list[str]:
    """Indent the lines, and put the label in the margin of the first."""
    return [f"{'' if index else label + ':':13}{line}" for index, line in enumerate(lines)]


def table(columns: dict[str, list[str]]) -> list[str]:
    """Return a table's lines. The first column is left-aligned, and the others right-aligned."""
    padded: list[list[str]] = []
    for title, cells in columns.items():
        width = max(map(len, [title, *cells]))
        align = str.rjust if padded else str.ljust
        padded.append([align(text, width) for text in (title, *cells)])
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def describe_input(path: str, graph: "GraphData") -> list[str]:
    """Describe the graph that was read, and what was assumed about its file."""
    rows, columns = graph.stored.shape
    vertices = f"{rows:,} + {columns:,}" if graph.kind == "bipartite" else f"{rows:,}"
    size = f"{graph.kind}, {vertices} vertices, {format_count(graph.n_edges, 'edge')}"
    return section("Read", [f"{file_name(path)}: {size}", *graph.notes])


def arguments_to_flags(note: str) -> str:
    """Rewrite the Python arguments and functions in a library's note as flags and commands."""
    note = re.sub(r"as_graph\(graph, (.*?)\)", r"\1", note)
    for argument, flag in _COMMAND_LINE_NAMES.items():
        note = note.replace(argument, flag)
    return re.sub(r"\b(holdout|kind)='(\w+)'", r"--\1 \2", note)


def describe_notes(result: Any) -> list[str]:
    """Say what was held out as one observation, if anything was, and list a result's notes."""
    lines = section("Held out", [_HOLDOUT_DESCRIPTIONS[result.holdout]] if result.holdout else [])
    return lines + section("Notes", map(arguments_to_flags, result.notes))


def p_value_text(p_value: float) -> str:
    return "p < 1e-12" if p_value < 1e-12 else f"p = {p_value:.2g}"


def has_structure(score: "fm.Score", rank_given: bool = False) -> bool | None:
    """Return whether the score shows community structure, or None if that was not tested."""
    from .._evidence.significance import SIGNIFICANCE_LEVEL

    if score.p_value is None or (rank_given and score.rank == 1):
        return None
    if rank_given:
        return score.p_value <= SIGNIFICANCE_LEVEL
    return score.rank > 1 or score.rank_capped


def describe_structure(score: "fm.Score", rank_given: bool = False) -> list[str]:
    """Give a score's verdict on structure, or the reason why there is none."""
    found = has_structure(score, rank_given)
    if score.p_value is None:
        return section("Structure", ["not tested: Algorithm 1 does not tell structure from chance"])
    if found is None:
        return section("Structure", ["not tested: rank 1 has no room for any"])
    return describe_verdict(found, score.p_value)


def describe_verdict(found: bool, p_value: float) -> list[str]:
    """Say whether structure was found, with the p-value."""
    if found:
        verdict = "yes, more than the degrees explain"
    else:
        verdict = "none found: no more than chance, given the degrees"
    return section("Structure", [f"{verdict} ({p_value_text(p_value)})"])


def describe_score(score: "fm.Score", rank_given: bool) -> list[str]:
    """Describe a score: the verdict, the rank and the values."""
    lines = describe_structure(score, rank_given)
    lines += section("Communities", [_rank_text(score, rank_given)])
    return lines + section("Score", _score_lines(score))


def _rank_text(score: "fm.Score", rank_given: bool) -> str:
    if rank_given:
        return f"{score.rank}, as given"
    if score.rank_capped:
        return f"{score.rank} or more: the cap was met, so the score is a lower bound"
    return "1, the whole graph" if score.rank == 1 else f"{score.rank}; the cap was not met"


def _score_lines(score: "fm.Score") -> list[str]:
    """Return the lines for the value and, above rank 1, the held-out score and the estimate."""
    error = f", to within {score.sampling_error:.1g}" if score.sampling_error else ""
    lines = [f"{score.value: .4f}  f-modularity (f = {score.f}) on all edges{error}"]
    if score.rank > 1 and score.held_out is not None:
        spread = f"standard error {score.stderr:.4f}"
        lines.append(f"{score.held_out: .4f}  on edges that the fit did not see ({spread})")
        lines.append(f"{score.estimate: .4f}  estimate of the f-mutual information")
    # Each line starts with a space or a minus sign. Drop the spaces if no number is negative.
    return lines if any(line[0] == "-" for line in lines) else [line[1:] for line in lines]
