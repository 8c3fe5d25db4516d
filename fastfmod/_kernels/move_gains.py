"""The inner loop of local moving: scoring one vertex in each of its neighbours' communities.

``moves.py`` defines the score and the arrays.
The vertex's row has ``n_entries`` matrix entries, and starts at entry ``first``.
``neighbour_labels[:n_entries]`` holds the community of each of those neighbours.

If all weights are equal, the edges to each community are counted as int32.
That is quicker than adding floats, and takes half the cache.

No loop over the row branches on its data, or stores to an address that depends on an earlier sum.
Either would make the processor wait for each label in turn.
"""

import numpy as np

from .jit import Array, inline

# ``link_sums``, the same memory viewed as int32 counts, and a score for each entry of a row.
LinkScratch = tuple[Array, Array, Array]
# A move must gain this share of the vertex's degree.
# A lower value lets rounding errors move vertices, and a higher one loses real gains.
_MIN_RELATIVE_GAIN = 1e-11


@inline
def make_row_scratch(link_sums: Array, max_entries: int) -> LinkScratch:
    """Return the scratch for rows of up to ``max_entries`` entries."""
    return link_sums, link_sums.view(np.int32), np.empty(max_entries)


@inline
def exclude(data: Array, label: int, scratch: LinkScratch) -> None:
    """Keep the next ``best_community`` from choosing ``label``, by making its link very negative.

    The label must be that of a neighbour, or else its entry in the scratch is not cleared.
    """
    if len(data) > 1:
        scratch[0][label] = -1e300
    else:
        scratch[1][label] = -(1 << 31)


@inline
def _highest_score(
    neighbour_labels: Array,
    n_entries: np.uint64,
    data: Array | None,
    first: np.uint64,
    multiplier: float,
    link_sums: Array,
    degree_sums: Array,
    scaled_degrees: tuple[float, float],
    scores: Array,
) -> float:
    """Add the row up by label into ``link_sums``, and return the highest score.

    If ``data`` is None, each entry adds 1, and ``multiplier`` is the weight that all edges have.
    ``scores`` gets a score for each entry, from the part of its link that has been added so far.
    Weights are positive, so a label's last score is both its true one and its highest.
    """
    best_score = -np.inf
    for slot in range(n_entries):
        label = neighbour_labels[slot]
        link = link_sums[label] + (1 if data is None else data[first + slot])
        link_sums[label] = link
        score = multiplier * link - (
            scaled_degrees[0] * degree_sums[label, 1] + scaled_degrees[1] * degree_sums[label, 0]
        )
        scores[slot] = score
        best_score = max(score, best_score)
    return best_score


@inline
def _clear(link_sums: Array, neighbour_labels: Array, n_entries: np.uint64, current: int) -> None:
    link_sums[current] = 0
    for slot in range(n_entries):
        link_sums[neighbour_labels[slot]] = 0


@inline
def best_community(
    neighbour_labels: Array,
    n_entries: np.uint64,
    data: Array,
    first: np.uint64,
    current: int,
    self_loop: float,
    degrees: tuple[float, float],
    null_scale: float,
    degree_sums: Array,
    scratch: LinkScratch,
) -> tuple[int, float, float]:
    """Return the vertex's best community, its score there, and its score if it stays.

    ``degrees`` holds the vertex's out-degree and in-degree, which ``degree_sums[current]``
    includes. The weight of its ``self_loop`` does not count as a link.
    If no move gains enough, the best community is ``current``, with the score that a move needs.
    Writes only ``scratch``, whose sums it leaves at 0.
    """
    link_sums, link_counts, scores = scratch
    out_deg, in_deg = degrees
    scaled = null_scale * out_deg, null_scale * in_deg
    if len(data) > 1:
        link_sums[current] = -self_loop
        best_score = _highest_score(
            neighbour_labels, n_entries, data, first, 1.0, link_sums, degree_sums, scaled, scores
        )
        current_link = link_sums[current]
        _clear(link_sums, neighbour_labels, n_entries, current)
    else:
        weight = np.float64(data[0]) if n_entries else 0.0
        link_counts[current] = -np.int32(self_loop > 0)
        best_score = _highest_score(
            neighbour_labels,
            n_entries,
            None,
            first,
            weight,
            link_counts,
            degree_sums,
            scaled,
            scores,
        )
        current_link = weight * link_counts[current]
        _clear(link_counts, neighbour_labels, n_entries, current)
    stay_score = (
        current_link
        - scaled[0] * (degree_sums[current, 1] - in_deg)
        - scaled[1] * (degree_sums[current, 0] - out_deg)
    )
    needed_score = stay_score + _MIN_RELATIVE_GAIN * (out_deg + in_deg)
    if not best_score > needed_score:
        return current, needed_score, stay_score
    slot = np.uint64(0)
    while scores[slot] != best_score:
        slot += np.uint64(1)
    return neighbour_labels[slot], best_score, stay_score
