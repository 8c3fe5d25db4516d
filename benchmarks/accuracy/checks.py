"""Run accuracy checks, and judge their figures against the published ones.

A check is a function that takes the options and yields rows. A row is the check's name, the
measured figure, the published figure, and whether it passes, or None if it is not judged. The last
two come from ``at_least``, ``at_most``, ``rate_at_least`` or ``NOT_JUDGED``::

    yield "AMI", f"{ami:.3f}", *at_least(ami, 0.992, tolerance=0.01)
"""

import argparse
import glob
import random
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.stats import betabinom

import fastfmod as fm

from .. import folders
from ..report import Row, note, print_checks

Check = Callable[[argparse.Namespace], Iterator[Row]]
Judgement = tuple[str, bool | None]

NOT_JUDGED: Judgement = "", None
# A count fails if chance would make it so low less often than this. A higher level would catch
# smaller regressions, and raise more false alarms.
_SIGNIFICANCE_LEVEL = 0.005


def at_least(value: float, published: float | None, tolerance: float) -> Judgement:
    """Judge a figure for which higher is better."""
    if published is None:
        return NOT_JUDGED
    return f"{published:g}, tolerance {tolerance:.2g}", bool(value >= published - tolerance)


def at_most(value: float, published: float | None, tolerance: float) -> Judgement:
    """Judge a figure for which lower is better."""
    if published is None:
        return NOT_JUDGED
    return f"{published:g}, tolerance {tolerance:.2g}", bool(value <= published + tolerance)


def rate_at_least(successes: int, draws: int, published: tuple[int, int]) -> Judgement:
    """Judge a count of successes against the published (successes, draws).

    Both counts are samples. The published one gives the true rate a Beta posterior, from Jeffreys'
    prior, and so gives the new count a beta-binomial distribution.
    """
    hits, total = published
    lowest = int(betabinom.ppf(_SIGNIFICANCE_LEVEL, draws, hits + 0.5, total - hits + 0.5))
    return f"{hits:,} of {total:,}, so at least {lowest:,}", bool(successes >= lowest)


def report(rows: Iterable[Row], draws: int, published_draws: int) -> int:
    """Print the rows and return the exit code. Only the published number of draws is judged."""
    if draws != published_draws:
        note(f"Nothing is judged, because the published figures are for {published_draws} draws.")
        rows = ((what, measured, published, None) for what, measured, published, _ in rows)
    return print_checks(rows)


def run(parser: argparse.ArgumentParser, draws: int, *checks: Check) -> int:
    """Run the checks that the command line selects, by default with this many draws."""
    named = {check.__name__: check for check in checks}
    folders.add_options(parser)
    parser.add_argument("--draws", type=int, default=draws, help="graphs or seeds for each case")
    parser.add_argument("--only", nargs="+", choices=named, default=list(named))
    options = parser.parse_args()
    rows = (row for name in options.only for row in named[name](options))
    return report(rows, options.draws, draws)


def agreement(truth: Any, labels: Any) -> float:
    """Return the adjusted mutual information (AMI) of two partitions."""
    from sklearn.metrics import adjusted_mutual_info_score

    return float(adjusted_mutual_info_score(truth, labels))


def leiden(matrix: Any, seed: int = 0, *, weighted: bool = True) -> Any:
    """Return the labels from two iterations of igraph's Leiden, ignoring directions."""
    import igraph

    random.seed(seed)
    links = sp.triu(matrix + matrix.T, 1, format="coo")
    graph = igraph.Graph(matrix.shape[0], np.column_stack([links.row, links.col]))
    weights = links.data.tolist() if weighted else None
    return np.array(graph.community_leiden("modularity", weights).membership)


def known_groups(options: argparse.Namespace, *only: str) -> Iterator[tuple[str, fm.Graph, Any]]:
    """Yield a name, a graph and each vertex's known group, once for each grouping.

    The groups are a GML file's values, or the columns of a file NAME…labels… beside the graph.
    """
    paths = folders.files(options)
    for name, graph in folders.graphs(options, *only):
        if name == "football":
            yield name, graph, re.findall(r"value (\d+)", paths[name].read_text())
        for path in paths[name].parent.glob(f"{glob.escape(name)}[-.]*labels.*"):
            vertices, *groupings = np.loadtxt(path, dtype=str).T
            for number, column in enumerate(groupings, 1):
                groups = dict(zip(vertices, column, strict=True))
                title = f"{name}, grouping {number}" if len(groupings) > 1 else name
                yield title, graph, [groups[str(vertex)] for vertex in graph.row_names]
