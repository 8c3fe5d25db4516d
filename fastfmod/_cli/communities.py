"""Divide a graph into communities by Newman's modularity, and say if they are more than chance."""

import argparse
import json
from typing import TYPE_CHECKING, Any

from .._runtime.output import check_writable, csv_pieces, write_csv
from . import batch, options, scoring, words
from .console import Console

if TYPE_CHECKING:
    from .._api.communities_result import Communities
    from .._api.score_result import Score
    from .._graphs.graph import Graph

SEARCHING = (
    "resolution",
    "n_communities",
    "effort",
    "min_size",
    "max_size",
    "keep_numbers",
    *options.RUNNING,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a graph, or - for standard input")
    add("-o", "--output", metavar="FILE", default="-", help="the CSV; default: standard output")
    add("--summary", metavar="FILE", help="write each community's size and share of edges inside")
    add = parser.add_argument_group("searching").add_argument
    add(
        "--resolution",
        type=_resolution,
        help="above 1 favours smaller communities, and auto finds the best; default: 1",
    )
    add("--n-communities", type=options.at_least(1), metavar="N", help="find exactly this many")
    add("--effort", type=options.at_least(1), help="20 is a thorough search; default: 1")
    size: dict[str, Any] = {"type": options.at_least(1), "metavar": "N"}
    add("--min-size", help="smaller communities join others, or are left out as -1", **size)
    add("--max-size", help="no community has more vertices", **size)
    add("--initial", metavar="FILE", help="start from these labels, such as an earlier --output")
    add("--keep-numbers", action="store_true", help="keep the communities' numbers in --initial")
    options.add_holdout(add)
    options.add_reading(parser)
    options.add_running(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    path, output = arguments.file, arguments.output
    outputs = options.given(arguments, ("summary", "output")[: 1 + (output != "-")])
    scoring.check_outputs(outputs, [path])
    if "summary" in outputs and "initial" in arguments:  # only the new labels may replace the old
        check_writable(outputs["summary"], [arguments.initial])
    from .._api.communities import communities
    from .vertices import by_side

    reading, searching = (options.given(arguments, names) for names in (options.READING, SEARCHING))
    with console.announcing_compilation():
        graph = batch.read(path, reading, searching.get("n_jobs"), console.progress)
        if not any(graph._matrix.shape):
            raise ValueError(f"{words.file_name(path)}: there are no vertices to divide")
        if "initial" in arguments:
            from .._read.files.partition import read_partition

            searching["initial"] = read_partition(arguments.initial, graph.kind == "bipartite")
        console.progress("searching for communities")
        found = communities(graph, **searching)
        score = _score(graph, arguments, console)
    tables = by_side(found.table(), found.table("col") if graph.kind == "bipartite" else None)
    if "summary" in outputs:
        write_csv(outputs["summary"], _summary(graph, found))
    if output != "-":
        write_csv(output, *tables)
    record = _record(path, graph, found, score)
    if arguments.json:
        if output == "-":
            record["vertices"] = [row for table in tables for row in _rows(table)]
        console.say(json.dumps(record, default=str))
    elif output == "-":
        console.aside(*_words(path, graph, record, score))  # first, for a reader that stops early
        console.data(csv_pieces(*tables))
    else:
        console.say(*_words(path, graph, record, score))
    return 0


def _rows(table: dict[str, Any]) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def _record(
    path: str, graph: "Graph", found: "Communities", score: "Score | None"
) -> dict[str, Any]:
    import numpy as np

    from .._graphs.isolated import linked_vertices

    labels = found._all_labels()
    is_alone = np.bincount(labels + 1)[labels + 1] == 1
    return {
        "file": path,
        "kind": graph.kind,
        "n_vertices": len(labels),
        "n_edges": graph.n_edges,
        "n_communities": found.n_communities,
        "n_isolated": int(np.sum(~linked_vertices(graph) & is_alone & (labels >= 0))),
        "n_left_out": int(np.sum(labels < 0)),
        "modularity": found.modularity,
        "p_value": None if score is None else score.p_value,
        "notes": list(graph.notes),
    }


def _words(path: str, graph: "Graph", record: dict[str, Any], score: "Score | None") -> list[str]:
    count = record["n_communities"] - record["n_isolated"]
    lines = [f"{count:,}, with modularity Q = {record['modularity']:.4f}"]
    for key, fate in ("n_isolated", "without edges, each alone"), ("n_left_out", "left out, as -1"):
        lines += [f"{words.counted(record[key], 'vertex', 'vertices')} {fate}"] * (record[key] > 0)
    return [*words.reading(path, graph), *words.labelled("Communities", lines), *_verdict(score)]


def _summary(graph: "Graph", found: "Communities") -> dict[str, Any]:
    import numpy as np

    from .._partition.scores import inside_shares

    numbers, codes, sizes = np.unique(found._all_labels(), return_inverse=True, return_counts=True)
    inside = inside_shares(graph, codes.astype(np.uint32))
    table = {"community": numbers, "size": sizes, "inside": inside}
    return {name: column[numbers >= 0] for name, column in table.items()}


def _resolution(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor auto") from None


def _score(graph: "Graph", arguments: argparse.Namespace, console: Console) -> "Score | None":
    from .._api.score import f_modularity
    from .._graphs.graph import LEAST_EDGES

    if graph.n_edges < LEAST_EDGES:
        return None
    # Only whether the rank is above 1 matters, and KL's sum is the cheapest.
    settings = options.given(arguments, ("holdout", *options.RUNNING))
    return f_modularity(graph, "kl", max_rank=2, progress=console.progress, **settings)


def _verdict(score: "Score | None") -> list[str]:
    if score is None:
        return words.labelled("Structure", ["not tested: there are too few edges"])
    if words.has_structure(score):
        return words.structure(score)
    caution = "a search finds communities in random graphs too: do not rely on these, whatever Q is"
    return words.structure(score) + words.labelled("Caution", [caution])
