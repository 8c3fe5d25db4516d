"""Find communities by maximising Newman's modularity, and test the graph for structure."""

import argparse
import json
from typing import TYPE_CHECKING, Any

from .._runtime.output import check_writable, csv_pieces, table_rows, write_csv
from . import batch, formatting, options, scoring
from .console import Console

if TYPE_CHECKING:
    from .._api.communities_result import Communities
    from .._api.score_result import Score
    from .._graphs.graph_data import GraphData

SEARCH_OPTIONS = (
    "resolution",
    "n_communities",
    "effort",
    "min_size",
    "max_size",
    "keep_numbers",
    *options.RUN_OPTIONS,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a graph file, or - for standard input")
    add(
        "-o",
        "--output",
        metavar="FILE",
        default="-",
        help="write each vertex's community here, as CSV; default: standard output",
    )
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
    add("--n-communities", type=options.at_least(1), metavar="N", help="find exactly N communities")
    add(
        "--effort",
        type=options.at_least(1),
        help="the number of search rounds; 20 is thorough; default: 1",
    )
    size_flag: dict[str, Any] = {"type": options.at_least(1), "metavar": "N"}
    add(
        "--min-size",
        help="the fewest vertices in a community; a vertex that fits in none gets the label -1",
        **size_flag,
    )
    add("--max-size", help="the most vertices in a community", **size_flag)
    add("--initial", metavar="FILE", help="start from these labels, such as an earlier --output")
    add(
        "--keep-numbers",
        action="store_true",
        help="communities that persist keep their numbers from --initial",
    )
    options.add_holdout(add)
    options.add_read_options(parser)
    options.add_run_options(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    path, output = arguments.file, arguments.output
    outputs = options.select(arguments, ["summary"] if output == "-" else ["summary", "output"])
    scoring.check_outputs(outputs, [path])
    if "summary" in outputs and "initial" in arguments:
        # --output may overwrite the --initial file, but --summary may not.
        check_writable(outputs["summary"], [arguments.initial])
    from .._api.communities import communities
    from .vertex_tables import add_side_column

    read_options = options.select(arguments, options.READ_OPTIONS)
    search_options = options.select(arguments, SEARCH_OPTIONS)
    with console.announcing_compilation():
        graph = batch.read(path, read_options, search_options.get("n_jobs"), console.progress)
        if not any(graph.stored.shape):
            raise ValueError(f"{formatting.file_name(path)}: there are no vertices to divide")
        search_options |= options.select(arguments, ["initial"])
        console.progress("searching for communities")
        found = communities(graph, **search_options)
        score = _test_structure(graph, arguments, console)
    tables = add_side_column(
        found.table(), found.table("col") if graph.kind == "bipartite" else None
    )
    if "summary" in outputs:
        write_csv(outputs["summary"], _summary_table(graph, found))
    if output != "-":
        write_csv(output, *tables)
    record = _json_record(path, graph, found, score)
    if arguments.json:
        if output == "-":
            record["vertices"] = [row for table in tables for row in table_rows(table)]
        console.print(json.dumps(record, default=str))
    elif output == "-":
        # The summary comes first, because a reader such as `head` may close the pipe early.
        console.print_stderr(*_describe(path, graph, record, score))
        console.write_data(csv_pieces(*tables))
    else:
        console.print(*_describe(path, graph, record, score))
    return 0


def _json_record(
    path: str, graph: "GraphData", found: "Communities", score: "Score | None"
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


def _describe(
    path: str, graph: "GraphData", record: dict[str, Any], score: "Score | None"
) -> list[str]:
    """Return the lines of the printed summary."""
    count = record["n_communities"] - record["n_isolated"]
    lines = [f"{count:,}, with modularity Q = {record['modularity']:.4f}"]
    for key, text in ("n_isolated", "without edges, each alone"), ("n_left_out", "left out, as -1"):
        if record[key] > 0:
            lines.append(f"{formatting.count_text(record[key], 'vertex', 'vertices')} {text}")
    return [
        *formatting.describe_input(path, graph),
        *formatting.section("Communities", lines),
        *_describe_structure(score),
    ]


def _summary_table(graph: "GraphData", found: "Communities") -> dict[str, Any]:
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


def _test_structure(
    graph: "GraphData", arguments: argparse.Namespace, console: Console
) -> "Score | None":
    """Test the graph for community structure. Return None if it has too few edges."""
    from .._api.score import f_modularity
    from .._graphs.graph_data import MIN_EDGES

    if graph.n_edges < MIN_EDGES:
        return None
    # Only whether the rank exceeds 1 matters, and KL is the cheapest divergence to compute.
    settings = options.select(arguments, ("holdout", *options.RUN_OPTIONS))
    return f_modularity(graph, "kl", max_rank=2, progress=console.progress, **settings)


def _describe_structure(score: "Score | None") -> list[str]:
    """Return the lines on the test for structure, with a caution if it found none."""
    if score is None:
        return formatting.section("Structure", ["not tested: there are too few edges"])
    if formatting.has_structure(score):
        return formatting.describe_structure(score)
    caution = "a search finds communities in random graphs too: do not rely on these, whatever Q is"
    return formatting.describe_structure(score) + formatting.section("Caution", [caution])
