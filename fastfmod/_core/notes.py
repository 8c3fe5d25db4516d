"""The notes of a result. Each states an assumption or a limit, and what to do about it."""

import numpy as np

from .._evidence.neighbours import is_neighbour_graph
from .._evidence.structure import Evidence
from .._holdout.observations import Observations
from .._holdout.split import hold_out
from .._measure.dual import RESOLUTION, DualSum
from .._runtime.output import format_count
from .._runtime.progress import silent

RANK_CAPPED_NOTE = (
    "The cap on the rank (max_rank) was met, so the score is a lower bound: multiscale measures "
    "all the structure, with no cap."
)
NO_LEVEL_NOTE = (
    "No partition predicts the held-out edges: the structure is faint, or joins unlike with "
    "unlike. The memberships of f_modularity describe it."
)
WEAK_STRUCTURE_NOTE = (
    "There is structure, yet the held-out score is next to 0. The test pools more edges than the "
    "score does, and shows structure that is too faint, or too rare, to predict an edge by."
)
_NEIGHBOUR_GRAPH_NOTE = (
    "This looks like a graph of nearest neighbours. If it is, nearness alone is structure: even "
    "one cloud of points has significant communities, so p does not show separate clusters."
)


def describe_assumptions(
    observations: Observations, has_structure: bool, rng: np.random.Generator
) -> tuple[str, ...]:
    """Return a note on each assumption about the graph that the test or the score depends on."""
    notes = [
        _unit_note(observations, has_structure, rng),
        _self_loop_note(observations),
        _outlier_note(observations),
    ]
    if has_structure:
        notes.append(_tempering_note(observations))
        if is_neighbour_graph(observations.original):
            notes.append(_NEIGHBOUR_GRAPH_NOTE)
    return tuple(note for note in notes if note)


def describe_reading(observations: Observations) -> tuple[str, ...]:
    """Return those notes on assumptions that hold whatever model is scored, and need no test."""
    notes = [_counts_note(observations), _self_loop_note(observations), _outlier_note(observations)]
    if is_neighbour_graph(observations.original):
        notes.append(_NEIGHBOUR_GRAPH_NOTE)
    return tuple(note for note in notes if note)


def is_weak(score: DualSum | None) -> bool:
    """Return whether a held-out score is under half its standard error, or under 0.001."""
    return score is not None and score.value < max(score.stderr / 2, RESOLUTION)


def _counts_advice(observations: Observations) -> str:
    """Return a clause that suggests ``holdout='edges'``, or "" if the weights do not allow it."""
    if observations.original.stats.has_whole_weights:
        return "; if they count independent events, use holdout='edges'"
    return ""


def _unit_note(
    observations: Observations, has_structure: bool, rng: np.random.Generator
) -> str | None:
    """Say whether the weights were taken as counts or as strengths, if that guess matters."""
    if not observations.unit_was_guessed:
        return None
    if observations.unit == "edges":
        return _counts_note(observations)
    if has_structure or not _has_structure_as_counts(observations, rng):
        return None
    return (
        "The weights were taken as strengths. As counts of independent events they would show "
        "structure: if that is what they are, use holdout='edges'."
    )


def _counts_note(observations: Observations) -> str | None:
    """Say that the weights were taken as counts, if that was a guess."""
    if not observations.unit_was_guessed or observations.unit != "edges":
        return None
    events, advice = "independent events", ""
    if observations.table.event_weight != 1:
        events += f" of weight {observations.table.event_weight:g}"
        advice = _counts_advice(observations)
    if observations.keeps_diagonal:
        events += ", those on the diagonal too"
    return (
        "The table has too few cells to hold any out, so its weights were taken as counts of "
        f"{events}. If they are strengths or ratings, use holdout='pairs'{advice}."
    )


def _has_structure_as_counts(observations: Observations, rng: np.random.Generator) -> bool:
    """Repeat the whole test for structure with ``holdout='edges'``."""
    split = hold_out(Observations.of(observations.original, "edges"), rng, silent)
    return split is not None and Evidence(split, rng, silent, max_communities=2).has_structure


def _self_loop_note(observations: Observations) -> str | None:
    n_loops = observations.original.n_edges - observations.graph.n_edges
    if not n_loops:
        return None
    subject = format_count(n_loops, "self-loop was", "self-loops were")
    return (
        f"{subject} left out of the test, the fit and the held-out score. If the diagonal holds "
        "ordinary cells, as in a contingency table, use as_graph(graph, kind='bipartite')."
    )


def _outlier_note(observations: Observations) -> str | None:
    """Name the heaviest edge whose weight was clipped, and count the others."""
    graph, cap = observations.graph, observations.cap
    if cap is None:
        return None
    positions = np.flatnonzero(graph.matrix.data > cap)
    rows = np.searchsorted(graph.matrix.indptr, positions, side="right") - 1
    columns, weights = graph.matrix.indices[positions], graph.matrix.data[positions]
    n_outliers = int(np.sum(rows <= columns)) if graph.undirected else len(positions)
    heaviest = int(weights.argmax())
    edge = graph.edge_name(int(rows[heaviest]), int(columns[heaviest]))
    others = f", as do {n_outliers - 1} more" if n_outliers != 1 else ""
    return (
        f"The {edge}, of weight {weights[heaviest]:g}, outweighs the rest{others}, so the test and "
        f"the held-out score count it as {cap:g}. Check that weight{_counts_advice(observations)}."
    )


def _tempering_note(observations: Observations) -> str | None:
    # Tempering this mild needs no note: the fit goes on to try the weights as given.
    if observations.tree_power == 1:
        return None
    power = observations.power
    how = f"raised to the power {power:.2g}" if power else "taken as equal"
    return (
        f"The weights are uneven, so they were tempered ({how}) to find the rank; the scores use "
        "them as given. To ignore them, use as_graph(graph, weight=None)"
        f"{_counts_advice(observations)}."
    )
