"""All the structure of a graph: the ladder's terms and the dense fit, mixed and scored."""

from dataclasses import dataclass

from .._graphs.csr import Csr
from .._kernels.jit import Array
from .._measure.divergences import Divergence
from .._measure.dual import Dual
from .._partition.groups import by_size, count_of
from .._partition.network import Network
from .._runtime.parallel import threads
from .._verdict import notes
from .._verdict.inquiry import Inquiry
from . import levels, terms
from .mixer import Candidate, Mixer
from .terms import Term

_NO_LEVEL = (
    "No partition predicts the held-out edges: the structure is faint, or joins unlike with "
    "unlike. The memberships of f_modularity describe it."
)


@dataclass(frozen=True)
class Scale:
    """A partition of all vertices, the rows before the columns if they are others."""

    labels: Array
    resolution: float
    held_out: float
    memberships: Csr


@dataclass(frozen=True)
class Analysis:
    """D is ``constant`` plus each of ``terms`` times its weight."""

    held_out: Dual
    p_value: float
    notes: tuple[str, ...]
    scales: list[Scale]
    constant: float
    terms: list[tuple[float, Term]]


def analyse(inquiry: Inquiry, f: Divergence) -> Analysis:
    with threads(inquiry.n_jobs):
        if not inquiry.by_ladder and not inquiry.vectors.evidence.count:
            remarks = notes.guesses(inquiry, False)
            return Analysis(Dual(0.0), inquiry.vectors.evidence.p_value, remarks, [], 1.0, [])
        remarks, p_value = notes.guesses(inquiry, True), inquiry.ladder_p
        mixer = Mixer(inquiry)
        for rungs in zip(*inquiry.ladders, strict=True):
            inquiry.report(f"weighing the partition of resolution {rungs[0].resolution:g}")
            mixer.add_partition([rung.labels for rung in rungs], rungs[0].resolution)
        if not inquiry.by_ladder or mixer.leaves_room(inquiry.widest):
            p_value = min(p_value, inquiry.vectors.evidence.p_value)
            mixer.add_common_neighbours()
            mixer.add_dense_fit()
        inquiry.report("scoring the held-out edges")
        held_out, mixing = mixer.scored(mixer.live, f)
        constant, *weights = mixing.tolist()
        model = [
            (weight * scaled.scale, scaled.term)
            for weight, scaled in zip(weights, mixer.folds[0].terms[1:], strict=True)
            if weight and scaled.term
        ]
        inquiry.report("settling the levels on all edges")
        chosen = [(level, mixer.alone(level, f)) for level in mixer.chosen()]
        del mixer
        scales = _scales(inquiry, chosen)
        remarks += () if scales else (_NO_LEVEL,)
        return Analysis(held_out, p_value, remarks, scales, constant, model)


def _scales(inquiry: Inquiry, chosen: list[tuple[Candidate, float]]) -> list[Scale]:
    """From coarse to fine."""
    table = inquiry.protocol.whole(inquiry.power, fill=False)
    inquiry.forget_splits()
    network, scales = Network.of_table(table, inquiry.graph.kind), {}
    for level, held_out in chosen:
        resolution = level.resolution or levels.likeliest_resolution(network, level.labels)
        labels = by_size(levels.redone(network, level.labels, resolution, inquiry.fit_rng))
        if (count := count_of(labels)) > 1 and count not in scales:
            shares = terms.neighbours(table.csr, *inquiry.sides(labels), count)
            scales[count] = Scale(labels, resolution, held_out, shares)
    return [scales[count] for count in sorted(scales)]
