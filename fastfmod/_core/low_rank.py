"""What ``f_modularity`` reports beside the held-out score."""

from dataclasses import replace

import numpy as np

from .._evidence.spectrum import Spectrum
from .._evidence.structure import Evidence
from .._graphs import tall
from .._holdout.score import held_out_score, mean_dual
from .._holdout.split import Split
from .._lowrank.block_model import BlockModel
from .._lowrank.embedding import Embedding, suits_symmetry
from .._lowrank.estimate import estimate, on_all_edges
from .._lowrank.fitted import Fitted, Request
from .._lowrank.search import DenseFit
from .._measure.divergences import KL
from .._measure.dual import Dual
from . import notes


def is_wanted(split: Split, evidence: Evidence, request: Request) -> bool:
    """Return whether there is a rank above 1 to fit, and edges to judge the fit by."""
    rank = request.rank or (request.max_rank if evidence.has_structure else 1)
    return rank > 1 and bool(split.folds)


def unfitted(split: Split, evidence: Evidence, request: Request) -> Fitted:
    """Return D = 1, or the fit of a given rank to a graph with too few edges to hold any out."""
    rank, capped = request.rank or 1, evidence.has_structure and not request.rank
    base = _base(split, evidence, request, rank, capped)
    if rank == 1:
        return replace(_flat(base, split), held_out=Dual(0.0), estimate=0.0)
    spectrum = Spectrum(split.whole, rank, request.rng)
    symmetric = request.symmetric or suits_symmetry([spectrum], rank)
    model = Embedding.of(spectrum, symmetric).start(rank, request.rng)()
    return _refitted(base, model, 1.0, split, request)[0]


def fitted(
    split: Split, evidence: Evidence, fit: DenseFit, held_out: Dual, request: Request
) -> Fitted:
    """Return the first fold's model after it has seen all edges, with all three scores."""
    request.report("scoring all edges")
    # The estimate is no bound, so it may halve its variance with the choosing edges.
    choosing = [fold.raw_choose for fold in split.folds]
    scored = {KL: held_out_score(fit.products, split, KL)} if request.f is not KL else {}
    unseen = {
        f: (dual.value + mean_dual(fit.products, choosing, split, f).value) / 2
        for f, dual in {**scored, request.f: held_out}.items()
    }
    base = _base(split, evidence, request, fit.trained.rank, fit.capped)
    model = fit.trained.models[0]
    model.table = split.whole if fit.power is None else split.whole_at(fit.power)
    found, seen_kl = _refitted(base, model, fit.trained.prior, split, request)
    between = estimate(found.dual.value, unseen[request.f], seen_kl, unseen[KL])
    return replace(found, held_out=held_out, estimate=between)


def _refitted(
    base: Fitted, model: BlockModel, prior: float, split: Split, request: Request
) -> tuple[Fitted, float]:
    """Return the model after some steps on all edges, and its KL sum on them."""
    model.advance(1 + round(9 * split.effort**2), prior)
    left, right, dual, kl = on_all_edges(model, prior, split, request.f)
    if dual.value <= 0:  # D = 1 is in every rank's reach, and scores exactly 0
        return _flat(base, split), 0.0
    return replace(base, left=left, right=right, dual=dual), kl.value


def _base(split: Split, evidence: Evidence, request: Request, rank: int, capped: bool) -> Fitted:
    """Return the verdict, without factors yet."""
    tested = evidence.vectors.latest if split.folds else None
    remarks = notes.guesses(split, evidence.has_structure, request.rng)
    return Fitted(
        np.empty((0, rank)),
        np.empty((0, rank)),
        rank,
        capped,
        Dual(0.0),
        unit=split.observations.unit,
        p_value=evidence.p_value,
        evidence=("z on held-out edges", tested.z, tested.bar) if tested else None,
        notes=remarks + ((notes.CAPPED,) if capped else ()),
    )


def _flat(base: Fitted, split: Split) -> Fitted:
    """Return D = 1."""
    first = np.eye(1, base.rank)
    left, right = (
        tall.padded(np.broadcast_to(first, (size, base.rank)), np.float32)
        for size in split.graph._matrix.shape
    )
    return replace(base, left=left, right=right)
