"""The default estimator, in which edges that the fit has not seen decide."""

import numpy as np

from .._evidence.spectrum import Spectrum
from .._evidence.splits import Split
from .._graphs import tall
from .._kernels.jit import Array
from .._lowrank import training
from .._lowrank.block_model import BlockModel
from .._lowrank.embedding import Embedding, suits_symmetry
from .._lowrank.fitted import Fitted, Request
from .._lowrank.reporting import held_out_kl, trial
from .._measure.dual import Dual, evaluate
from .._runtime.parallel import run, threads
from . import notes
from .inquiry import Inquiry
from .rank import Verdict, grouped, judge

_MORE_STEPS = 4


def fit(inquiry: Inquiry, request: Request) -> Fitted:
    """Split, test, fit, report."""
    with threads(inquiry.n_jobs):
        table, verdict = inquiry.protocol.table, judge(inquiry)
        evidence, dual = inquiry.vectors.evidence, Dual(0.0)
        held_out, estimate = (dual, 0.0) if verdict.rank == 1 else (None, None)
        remarks = notes.guesses(inquiry, verdict.rank > 1 or verdict.capped)
        if (rank := verdict.rank) > 1:
            stages = train(inquiry, verdict, request.symmetric)
            request.report("scoring the held-out edges")
            mixtures = stages[-1].mixtures
            tried = trial(mixtures, inquiry.splits, request.f) if mixtures else None
            request.report("scoring all edges")
            mixture = _refitted(inquiry, verdict, stages, request)
            left, right, dual = _scored(mixture, inquiry, stages[-1].prior, request)
            if tried:
                held_out, estimate = tried.held_out, tried.estimate(table, left, right)
        if dual.value <= 0:  # D = 1 is in every rank's reach, and scores exactly 0
            dual, (left, right) = Dual(0.0), (_ones(size, rank) for size in table.csr.shape)
    return Fitted(
        left,
        right,
        rank,
        verdict.capped,
        dual,
        unit=inquiry.protocol.unit,
        held_out=held_out,
        estimate=estimate,
        p_value=verdict.p_value,
        evidence=(evidence.name, evidence.statistics, evidence.bar),
        notes=remarks + (notes.CAPPED,) * verdict.capped,
    )


def train(inquiry: Inquiry, verdict: Verdict, symmetric: bool = False) -> list[training.Trained]:
    """A mixture for each split, from tempered weights; and then, if that predicts clearly better,
    from the weights themselves."""
    first = _first_stage(inquiry, verdict, symmetric)
    if inquiry.power == 1 or not first.mixtures:
        return [first]
    views = inquiry.untempered()
    copies = [mixture.on(view.train) for mixture, view in zip(first.mixtures, views, strict=True)]
    second = training.train(copies, [view.test for view in views], first.prior)
    before, after = (held_out_kl(stage.mixtures, views) for stage in (first, second))
    return [first, second] if after.value > before.value + after.stderr / 2 else [first]


def _first_stage(inquiry: Inquiry, verdict: Verdict, symmetric: bool) -> training.Trained:
    inquiry.report(f"fitting {verdict.rank} communities")
    views, rank, rng = inquiry.views, verdict.rank, inquiry.fit_rng
    tests, vectors = [view.test for view in views], inquiry.vectors
    if verdict.trained and len(vectors.spectrum.values) < rank:
        return verdict.trained
    if verdict.labels:
        starts = zip(views, verdict.labels, strict=True)
        return training.train(
            [grouped(inquiry, x.train, labels, rank) for x, labels in starts], tests
        )
    spectrum = vectors.spectrum
    symmetric = symmetric or suits_symmetry(spectrum, rank)
    if not inquiry.protocol.small:
        mixture = Embedding.of(spectrum, symmetric).start(rank, rng, *spectrum.spent())
        fits = training.train([mixture], tests, patient=not vectors.plain), verdict.trained
        return max(filter(None, fits), key=lambda each: each.held_out)

    def start(task: tuple[Split, np.random.Generator]) -> BlockModel:
        view, rng = task
        own = Spectrum(view.train, rank, rng)
        own.settle()
        return Embedding.of(own, symmetric).start(rank, rng)

    return training.train(run(start, list(zip(views, rng.spawn(len(views)), strict=True))), tests)


def _refitted(
    inquiry: Inquiry, verdict: Verdict, stages: list[training.Trained], request: Request
) -> BlockModel:
    """A mixture of all edges."""
    course = [
        (power, stage.prior, stage.steps)
        for power, stage in zip((inquiry.power, 1), stages, strict=False)
    ]
    if inquiry.protocol.small and not verdict.labels:
        spectrum = inquiry.vectors.spectrum
        symmetric = request.symmetric or suits_symmetry(spectrum, verdict.rank)
        mixture = Embedding.of(spectrum, symmetric).start(verdict.rank, inquiry.fit_rng)
    else:
        mixture, course = stages[-1].mixtures[0], [(*course[-1][:2], 1 + stages[-1].patient)]
    inquiry.forget_splits()
    for power, prior, steps in course:
        mixture.table = inquiry.protocol.whole(power)
        mixture.advance(steps, prior)
    return mixture


def _scored(
    mixture: BlockModel, inquiry: Inquiry, prior: float, request: Request
) -> tuple[Array, Array, Dual]:
    """The dual sum on all edges as given. If a few heavy ones sink it, the fit learns those too."""
    table = inquiry.protocol.table
    left, right = mixture.factors(table)
    dual = evaluate(table, left, right, mixture.rank, request.f)
    if dual.value > 0 or not (inquiry.protocol.alters(inquiry.power) or inquiry.protocol.cap):
        return left, right, dual
    mixture.table = table.rescaled(inquiry.protocol.mean_weight, None)
    mixture.advance(_MORE_STEPS, prior)
    left, right = mixture.factors(table)
    return left, right, evaluate(table, left, right, mixture.rank, request.f)


def _ones(rows: int, rank: int) -> Array:
    return tall.padded(np.broadcast_to(np.eye(1, rank), (rows, rank)), np.float32)
