"""The rank to fit: what the tests show, as far as it helps to predict."""

from dataclasses import dataclass

import numpy as np

from .._evidence import significance
from .._graphs.table import Table
from .._kernels.jit import Array
from .._lowrank import training
from .._lowrank.block_model import BlockModel
from .._lowrank.embedding import Embedding, suits_symmetry
from .._partition.groups import binned
from .inquiry import Inquiry

_RESOLUTION = 4.0  # of the partition that may show the cap to be met
_LIGHT_PRIOR = 0.5  # pseudo-edges; a fit that wants no more has edges to spare
_THIN, _EVEN = 5, 0.6  # a mean degree; the degrees' standard deviation, as a share of it
_AFFORDABLE = 500_000  # edges, for a second fit
_MIDWAY, _LEAST, _BEST_PRIOR = 32, 24, 1.2  # at about this prior, a greater rank predicts worse
_PLATEAU = 0.9  # values that fall less than this are those of communities of one kind
_MODEST, _FEW = 50_000, 8  # under these edges, a tail of more vectors than this has a vague end


@dataclass(frozen=True)
class Verdict:
    """``labels`` are each fold's partition to start from, where the vectors saw nothing, and
    ``trained`` is a fit that has already been made: the vectors rival it if there are enough."""

    rank: int
    capped: bool
    p_value: float
    labels: list[Array] | None = None
    trained: training.Trained | None = None


def judge(inquiry: Inquiry) -> Verdict:
    vectors, most = inquiry.vectors, min(inquiry.widest, *inquiry.graph.matrix.shape)
    if not inquiry.rank and not vectors.evidence.count:
        return _by_ladder(inquiry, most)
    limit, chosen = most, not inquiry.rank and not inquiry.protocol.small
    even = chosen and _is_even(inquiry.views[0].train)
    if chosen and vectors.evidence.trailing and most > significance.FIRST_WIDTH:
        if trained := _beyond_the_cap(inquiry, most):
            affordable = _MODEST if _is_thin(inquiry.views[0].train) else _AFFORDABLE
            if even and inquiry.graph.n_edges < affordable:
                vectors.search(most, inquiry.report)
            return Verdict(most, True, vectors.evidence.p_value, trained=trained)
        limit = min(most, _useful_rank(inquiry)) if most > _MIDWAY and not even else most
    vectors.search(limit, inquiry.report, settle=even or not chosen)
    evidence = vectors.evidence
    if inquiry.rank:
        return Verdict(most, False, evidence.p_value)
    if evidence.open_ended or evidence.bound > limit:
        return Verdict(limit, limit == inquiry.widest, evidence.p_value)
    rank = evidence.bound
    if chosen and rank > _FEW and not evidence.clear_cut and inquiry.graph.n_edges < _MODEST:
        rank = inquiry.recounted() + 1
    return Verdict(min(max(rank, 2), limit), False, evidence.p_value)


def grouped(inquiry: Inquiry, table: Table, labels: Array, rank: int) -> BlockModel:
    """A start from a partition, whose communities are shared out among ``rank`` groups."""
    groups = binned(inquiry.sides(labels)[0], table.row_sums, rank)
    return BlockModel.from_labels(table, groups, rank, True, table.undirected, [])


def _is_even(table: Table) -> bool:
    """Whether it has no hubs, like a mesh or a neighbour graph. The values of such a graph crowd
    together, so its vectors need settling, and they may then predict better than a partition."""
    degrees = table.csr.lengths()
    degrees = degrees[degrees > 0]
    return bool(degrees.std() < _EVEN * degrees.mean())


def _is_thin(table: Table) -> bool:
    return bool(table.csr.nnz < _THIN * np.count_nonzero(table.row_sums))


def _by_ladder(inquiry: Inquiry, most: int) -> Verdict:
    if not inquiry.by_ladder:
        return Verdict(1, False, inquiry.vectors.evidence.p_value)
    index = int(np.argmax(inquiry.ladder_z))
    labels = [ladder[index].labels for ladder in inquiry.ladders]
    count = max(int(np.sum(np.bincount(labels[0]) > 1)), 2)
    return Verdict(min(count, most), count > inquiry.widest, inquiry.ladder_p, labels)


def _beyond_the_cap(inquiry: Inquiry, rank: int) -> training.Trained | None:
    """The fit from one quick partition, if that shows more communities than the cap.

    On a sparse graph of many small communities this predicts better than the singular vectors
    do, in a fraction of their time. It cannot join unlike with unlike, but in a thin graph, such as
    a grid or a tree, half the vectors do that and still predict less.
    """
    view, spectrum = inquiry.views[0], inquiry.vectors.spectrum
    thin = _is_thin(view.train)
    if view.train.undirected and not thin and not suits_symmetry(spectrum, len(spectrum.values)):
        return None
    inquiry.report("searching for a partition")
    labels, count = inquiry.partition(_RESOLUTION), rank + rank // 2
    degrees = view.train.row_sums
    if inquiry.graph.kind == "bipartite":
        degrees = np.append(degrees, view.train.col_sums)
    if significance.block_rank(*inquiry.sides(binned(labels, degrees, count)), count, view) <= rank:
        return None
    inquiry.report(f"fitting {rank} communities")
    start = grouped(inquiry, view.train, labels, rank)
    trained = training.train([start], [view.test], _LIGHT_PRIOR / 2, patient=False, most_steps=2)
    return trained if trained.prior <= _LIGHT_PRIOR else None


def _useful_rank(inquiry: Inquiry) -> int:
    """Where each vertex has too few edges to tell so many communities apart, more only add noise.

    The prior that a short fit wants shows that, and grows in step with the rank.
    """
    vectors = inquiry.vectors
    vectors.search(_MIDWAY, inquiry.report, settle=False)
    spectrum = vectors.spectrum
    if not vectors.evidence.open_ended:
        return inquiry.widest
    if spectrum.values[_MIDWAY - 4] > _PLATEAU * spectrum.values[_MIDWAY // 2 - 2]:
        return inquiry.widest
    start = Embedding.of(spectrum, suits_symmetry(spectrum, _MIDWAY)).start(
        _MIDWAY, inquiry.fit_rng
    )
    prior = training.train([start], [inquiry.views[0].test], most_steps=2).prior
    return (
        inquiry.widest if prior <= _LIGHT_PRIOR else max(_LEAST, int(_MIDWAY * _BEST_PRIOR / prior))
    )
