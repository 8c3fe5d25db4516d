"""What a verdict rests on, in plain words, with the argument that settles it."""

import numpy as np

from .._evidence.level import LEVEL
from .._evidence.neighbours import is_neighbour_graph
from .._evidence.structure import test_structure
from .._evidence.vectors import leading_vectors
from .._holdout.observations import Observations
from .._holdout.split import hold_out
from .._measure.dual import Dual
from .._runtime.progress import silent
from .._tree.grow import grow_tree

CAPPED = (
    "The cap on the rank (max_rank) was met, so the score is a lower bound: multiscale measures "
    "all the structure, with no cap."
)
NO_LEVEL = (
    "No partition predicts the held-out edges: the structure is faint, or joins unlike with "
    "unlike. The memberships of f_modularity describe it."
)
FAINT = (
    "There is structure, yet the held-out score is next to 0. The test pools more edges than the "
    "score does, and shows structure that is too faint, or too rare, to predict an edge by."
)
_NEIGHBOURS = (
    "This looks like a graph of nearest neighbours. If it is, nearness alone is structure: even "
    "one cloud of points has significant communities, so p does not show separate clusters."
)


def guesses(read: Observations, structure: bool, rng: np.random.Generator) -> tuple[str, ...]:
    """Return a note on each guess that the verdict or the score rests on."""
    found = [_unit(read, structure, rng), _loops(read), _outliers(read)]
    found += [_power(read), _NEIGHBOURS * is_neighbour_graph(read.given)] if structure else []
    return tuple(note for note in found if note)


def is_faint(score: Dual | None) -> bool:
    """Return whether a held-out score is within half its error of 0, or rounds to 0."""
    return score is not None and score.value < max(score.stderr / 2, 0.001)


def _if_counts(read: Observations) -> str:
    """Return the advice to take the weights as counts, if that would run."""
    return "; if they count independent events, use holdout='edges'" * read.given._survey.whole


def _unit(read: Observations, structure: bool, rng: np.random.Generator) -> str | None:
    if not read.guessed:
        return None
    if read.unit == "edges":
        unit = f" of weight {read.table.event_weight:g}" * (read.table.event_weight != 1)
        return (
            "The table has too few cells to hold any out, so its weights were taken as counts of "
            f"independent events{unit}{', those on the diagonal too' * read.loops}. If they are "
            f"strengths or ratings, use holdout='pairs'{_if_counts(read) * bool(unit)}."
        )
    if structure or not _counts_show_structure(read, rng):
        return None
    return (
        "The weights were taken as strengths. As counts of independent events they would show "
        "structure: if that is what they are, use holdout='edges'."
    )


def _counts_show_structure(read: Observations, rng: np.random.Generator) -> bool:
    if not (split := hold_out(Observations.of(read.given, "edges"), rng, silent)):
        return False
    p_value, tree = leading_vectors(split, rng, silent).p_value, grow_tree(split, rng, silent)
    return test_structure(split, p_value, tree, rng, silent) <= LEVEL


def _loops(read: Observations) -> str | None:
    if not (count := read.given.n_edges - read.graph.n_edges):
        return None
    return (
        f"{count:,} self-loop{'s were' if count > 1 else ' was'} left out of the test, the fit and "
        "the held-out score. If the diagonal holds ordinary cells, as in a contingency table, use "
        "as_graph(graph, kind='bipartite')."
    )


def _outliers(read: Observations) -> str | None:
    graph, cap = read.graph, read.cap
    if cap is None:
        return None
    places = np.flatnonzero(graph.matrix.data > cap)
    rows = np.searchsorted(graph.matrix.indptr, places, side="right") - 1
    columns, weights = graph.matrix.indices[places], graph.matrix.data[places]
    others = int(np.sum(rows <= columns) if graph._undirected else len(places)) - 1
    top = int(weights.argmax())
    edge = graph._edge_name(int(rows[top]), int(columns[top]))
    return (
        f"The {edge}, of weight {weights[top]:g}, outweighs the rest"
        f"{f', as do {others} more' if others else ''}, so the test and the held-out score count "
        f"it as {cap:g}. Check that weight{_if_counts(read)}."
    )


def _power(read: Observations) -> str | None:
    if read.tree_power == 1:  # then the fit goes on to the weights as given
        return None
    how = f"raised to the power {read.power:.2g}" if read.power else "taken as equal"
    return (
        f"The weights are uneven, so they were tempered ({how}) to find the rank; the scores use "
        f"them as given. To ignore them, use as_graph(graph, weight=None){_if_counts(read)}."
    )
