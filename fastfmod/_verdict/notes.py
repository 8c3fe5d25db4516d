"""What a verdict rests on, in plain words, with the argument that settles it."""

import numpy as np

from .._runtime.progress import silent
from .inquiry import Inquiry

CAPPED = (
    "The cap on the rank (max_rank) was met, so the score is a lower bound: multiscale measures "
    "all the structure, with no cap."
)


def guesses(inquiry: Inquiry, structure: bool) -> tuple[str, ...]:
    found = _unit(inquiry, structure), _loops(inquiry), _outliers(inquiry)
    return tuple(filter(None, (*found, _power(inquiry) if structure else None)))


def _unit(inquiry: Inquiry, structure: bool) -> str | None:
    if not inquiry.protocol.guessed:
        return None
    if inquiry.protocol.unit == "edges":
        return (
            "The table has too few cells to hold any out, so its weights were taken as counts of "
            "independent events, those on the diagonal too. If they are strengths or ratings, use "
            "holdout='pairs'."
        )
    if (
        structure
        or not Inquiry(inquiry.graph, "edges", inquiry.fit_rng, silent).vectors.evidence.count
    ):
        return None
    return (
        "The weights were taken as strengths. As counts of independent events they would show "
        "structure: if that is what they are, use holdout='edges'."
    )


def _loops(inquiry: Inquiry) -> str | None:
    if not (count := inquiry.protocol.dropped):
        return None
    return (
        f"{count:,} self-loop{'s were' if count > 1 else ' was'} left out of the test and the fit, "
        "but not of the scores. If the diagonal holds ordinary cells, as in a contingency table, "
        "use kind='bipartite'."
    )


def _outliers(inquiry: Inquiry) -> str | None:
    graph, cap = inquiry.graph, inquiry.protocol.cap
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
        f"it as {cap:g}. Check that weight; if weights count independent events, use "
        "holdout='edges'."
    )


def _power(inquiry: Inquiry) -> str | None:
    if inquiry.power == 1:
        return None
    how = f"raised to the power {inquiry.power:g}" if inquiry.power else "taken as equal"
    return (
        f"The weights are uneven, so they were tempered ({how}) to find the rank; the scores use "
        "them as given. To ignore them, use weight=None; if they count independent events, "
        "holdout='edges'."
    )
