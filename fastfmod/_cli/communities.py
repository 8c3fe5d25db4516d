"""Find communities by maximising Newman's modularity, and test the graph for structure."""

import argparse
from functools import partial
from typing import TYPE_CHECKING, Any

import fastfmod as fm

from .._runtime.output import check_writable, format_count, write_csv
from . import batch, formatting, options, scoring
from .console import Console

if TYPE_CHECKING:
    from .._graphs.graph_data import GraphData


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a graph file, or - for standard input")
    options.add_output(parser, "each vertex's community", "-")
    add(
        "--summary",
        metavar="FILE",
        help="write each community's size and share of internal edges, as CSV",
    )
    add = parser.add_argument_group("searching").add_argument
    add(
        "--resolution",
        type=_parse_resolution,
        help="above 1 favours smaller communities; 'auto' takes the best level of "
        "multiscale; default: 1",
    )
    add_count = partial(add, type=options.at_least(1), metavar="N")
    add_count("--n-communities", help="find exactly N communities")
    add_count("--effort", help="the number of search rounds; 20 is thorough; default: 1")
    add_count("--min-size", help="the fewest vertices in a community; others get the label -1")
    add_count("--max-size", help="the most vertices in a community")
    add("--initial", metavar="FILE", help="start from these labels, such as an earlier --output")
    add(
        "--keep-numbers",
        action="store_true",
        help="communities that persist keep their numbers from --initial",
    )
    options.add_holdout(add)
    options.add_read_options(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    path, output = arguments.file, arguments.output
    outputs = options.select(arguments, ["summary"] if output == "-" else ["summary", "output"])
    scoring.check_outputs(outputs, [path])
    if "summary" in outputs and "initial" in arguments:
        # --output may overwrite the --initial file, but --summary may not.
        check_writable(outputs["summary"], [arguments.initial])
    from .._graphs.graph_data import MIN_EDGES
    from .vertex_tables import add_side_column

    graph = batch.read(path, arguments, console.progress)
    if not any(graph.stored.shape):
        raise ValueError(f"{formatting.file_name(path)}: there are no vertices to divide")
    console.progress("searching for communities")
    found, score = options.call(fm.communities, arguments, graph), None
    if graph.n_edges >= MIN_EDGES:
        # Only whether the rank exceeds 1 matters, and KL is the cheapest divergence to compute.
        test = {"f": "kl", "max_rank": 2, "progress": console.progress}
        score = options.call(fm.f_modularity, arguments, graph, **test)
    if "summary" in outputs:
        write_csv(outputs["summary"], _summary_table(graph, found))
    tables = add_side_column(found.table, graph.kind == "bipartite")
    record = _json_record(path, graph, found, score)
    lines = [
        *formatting.describe_input(path, graph),
        *_describe(record),
        *_describe_structure(score),
    ]
    scoring.show_tables(arguments, console, lines, record, "vertices", *tables)
    return 0


def _json_record(
    path: str, graph: "GraphData", found: "fm.Communities", score: "fm.Score | None"
) -> dict[str, Any]:
    """Return what ``--json`` prints, apart from the vertices."""
    import numpy as np

    from .._graphs.isolated import has_edges_mask

    labels = found._all_labels()
    is_alone = np.bincount(labels + 1)[labels + 1] == 1  # shifted, since labels may be -1
    return {
        "file": path,
        "kind": graph.kind,
        "n_vertices": len(labels),
        "n_edges": graph.n_edges,
        "n_communities": found.n_communities,
        "n_isolated": int(np.sum(~has_edges_mask(graph) & is_alone & (labels >= 0))),
        "n_left_out": int(np.sum(labels < 0)),
        "modularity": found.modularity,
        "p_value": None if score is None else score.p_value,
        "notes": list(graph.notes),
    }


def _describe(record: dict[str, Any]) -> list[str]:
    """Return the lines on the communities."""
    count = record["n_communities"] - record["n_isolated"]
    lines = [f"{count:,}, with modularity Q = {record['modularity']:.4f}"]
    for key, text in ("n_isolated", "without edges, each alone"), ("n_left_out", "left out, as -1"):
        if record[key] > 0:
            lines.append(f"{format_count(record[key], 'vertex', 'vertices')} {text}")
    return formatting.section("Communities", lines)


def _summary_table(graph: "GraphData", found: "fm.Communities") -> dict[str, Any]:
    """Return each community's size and share of internal edges, omitting the label -1."""
    import numpy as np

    from .._partition.scores import inside_shares

    labels, codes, sizes = np.unique(found._all_labels(), return_inverse=True, return_counts=True)
    inside = inside_shares(graph, codes.astype(np.uint32))
    table = {"community": labels, "size": sizes, "inside": inside}
    return {name: column[labels >= 0] for name, column in table.items()}


def _parse_resolution(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor auto") from None


def _describe_structure(score: "fm.Score | None") -> list[str]:
    """Return the lines on the test for structure, with a caution if it found none."""
    if score is None:
        return formatting.section("Structure", ["not tested: there are too few edges"])
    if formatting.has_structure(score):
        return formatting.describe_structure(score)
    caution = "a search finds communities in random graphs too: do not rely on these, whatever Q is"
    return formatting.describe_structure(score) + formatting.section("Caution", [caution])
