"""The default estimator, in which edges that the fit has not seen decide."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._evidence import significance as ranks
from .._evidence.observations import Observations, count_observations
from .._evidence.spectrum import Spectrum
from .._evidence.splits import Split, Splitter
from .._graphs import tall
from .._graphs.graph import Graph
from .._graphs.table import Table
from .._kernels.jit import Array
from .._measure.dual import ROUGH, Dual, evaluate
from .._runtime.parallel import run, threads
from . import training
from .embedding import Embedding, suits_symmetry
from .fitted import Fitted, Request
from .mixture import Mixture

SMALL = 5000  # observations; below this, one split has too few to test on
_TINY = 800  # below this, threads only wait for each other's Python
_LARGE = 1e6  # matrix entries
_LEAK = 0.1  # k-means is not troubled by this much noise in its vectors


@dataclass(frozen=True)
class _Outcome:
    """The evidence and, unless the rank is 1, a mixture of all edges and its trial runs."""

    evidence: ranks.Evidence
    mixture: Mixture | None = None
    held_out: Dual | None = None
    training: float = 0.0


def fit(graph: Graph, table: Table, unit: str, request: Request) -> Fitted:
    splitter = Splitter(table, unit)
    if (count := count_observations(graph, unit)) < SMALL:
        with threads(1 if count < _TINY else None):
            outcome = _by_folds(splitter, Observations.of(graph, unit), request)
    else:
        outcome = _by_one_split(splitter, request)
    evidence, mixture, held_out = outcome.evidence, outcome.mixture, outcome.held_out
    rank, dual = 1, Dual(0.0)
    if mixture is None:
        held_out = dual
    else:
        request.report("scoring all edges")
        rank, (left, right) = mixture.rank, mixture.factors()
        dual = evaluate(table, left, right, rank, request.f)
    if dual.value <= 0:  # D = 1 is in every rank's reach, and scores exactly 0
        dual, (left, right) = Dual(0.0), (_ones(size, rank) for size in table.csr.shape)
    capped = request.rank is None and rank == request.max_rank and _exceeds(evidence, rank)
    return Fitted(
        left,
        right,
        rank,
        capped,
        dual,
        unit=unit,
        held_out=held_out,
        estimate=None if held_out is None else max(0.0, (held_out.value + outcome.training) / 2),
        p_value=evidence.p_value,
        evidence=(evidence.name, evidence.statistics, evidence.bar),
    )


def _by_one_split(splitter: Splitter, request: Request) -> _Outcome:
    request.report("holding out a tenth of the edges")
    split = splitter.once(request.rng)
    spectrum, evidence, rank = _search(
        split.train, partial(ranks.by_held_out_edges, test=split.test), request
    )
    if rank == 1:
        return _Outcome(evidence)
    request.report(f"fitting {rank} communities")
    embedding = Embedding.of(spectrum, request.symmetric or suits_symmetry(spectrum, rank))
    doubtful = request.rank is None and not evidence.clear_cut and rank >= 2 * training.LEAST_HALF
    half = embedding.narrowed(rank // 2) if doubtful else None
    mixture = embedding.start(rank, request.rng, spectrum.left, spectrum.right)
    del spectrum, embedding  # here and below, blocks are let go early to keep the peak memory down
    plain = _plain(split.train, evidence)
    trained = training.train([mixture], [split.test], patient=not plain)
    if half:
        trained = training.shrink(trained, half, split.test, request.rng)
    request.report("scoring the held-out edges")
    (mixture,), (held_out, seen) = trained.mixtures, _trial(trained.mixtures, [split], request)
    del split, half
    mixture.table = splitter.whole()
    for _ in range(1 if plain else 2):
        mixture.step(trained.prior)
    return _Outcome(evidence, mixture, held_out, seen)


def _by_folds(splitter: Splitter, observations: Observations, request: Request) -> _Outcome:
    request.report("comparing the graph with its shuffles")
    tops, whole = ranks.shuffled_tops(observations, request.rng), splitter.whole()
    spectrum, evidence, rank = _search(whole, partial(ranks.by_shuffles, tops=tops), request)
    if rank == 1:
        return _Outcome(evidence)
    request.report(f"fitting {rank} communities")
    symmetric = request.symmetric or suits_symmetry(spectrum, rank)
    splits = splitter.folds(observations, request.rng)

    def start(task: tuple[Split, np.random.Generator]) -> Mixture:
        split, rng = task
        vectors = Spectrum(split.train, rank, rng)
        vectors.settle()
        return Embedding.of(vectors, symmetric).start(rank, rng)

    mixtures = run(start, list(zip(splits, request.rng.spawn(len(splits)), strict=True)))
    trained = training.train(mixtures, [split.test for split in splits])
    mixture = Embedding.of(spectrum, symmetric).start(rank, request.rng)
    for _ in range(trained.steps):
        mixture.step(trained.prior)
    if not splits:
        return _Outcome(evidence, mixture)
    return _Outcome(evidence, mixture, *_trial(mixtures, splits, request))


def _search(
    table: Table, test: Callable[[Spectrum], ranks.Evidence], request: Request
) -> tuple[Spectrum, ranks.Evidence, int]:
    """Widen the spectrum while its last vectors pass the test; return the rank to fit too."""
    widest = request.rank or request.max_rank
    request.report("testing the singular vectors")
    spectrum = Spectrum(table, request.rank or ranks.FIRST_WIDTH, request.rng)
    settled = False
    while True:
        evidence = test(spectrum)
        if evidence.open_ended and len(spectrum.values) < widest:
            count = min(2 * len(spectrum.values), widest)
            request.report(f"testing {count} singular vectors")
            spectrum.widen(count)
            settled = False
        elif settled or (_plain(table, evidence) and spectrum.leakage(evidence.bound - 2) < _LEAK):
            break
        else:
            spectrum.settle()
            settled = True
    most = min(widest, *table.csr.shape)
    return spectrum, evidence, most if request.rank or _exceeds(evidence, most) else evidence.bound


def _plain(table: Table, evidence: ranks.Evidence) -> bool:
    """Whether the structure stands well clear of the noise, on so many edges that the test would
    show a faint vector early. Further passes over such a graph change nothing that matters."""
    return evidence.clear_cut and table.csr.nnz >= _LARGE


def _exceeds(evidence: ranks.Evidence, rank: int) -> bool:
    return evidence.open_ended or evidence.bound > rank


def _trial(mixtures: list[Mixture], splits: list[Split], request: Request) -> tuple[Dual, float]:
    """The dual sums on the held-out and on the training edges, averaged over the splits."""
    held, seen = [], []
    for mixture, split in zip(mixtures, splits, strict=True):
        model = *mixture.factors(), mixture.rank, request.f, ROUGH
        held.append(evaluate(split.test, *model))
        seen.append(evaluate(split.train, *model).value)
    shares = np.array([split.test.total for split in splits])
    shares /= shares.sum()
    errors = [math.hypot(dual.stderr, dual.sampling_error / 4) for dual in held]
    value, stderr = shares @ [dual.value for dual in held], np.linalg.norm(shares * errors)
    return Dual(float(value), stderr=float(stderr)), float(np.mean(seen))


def _ones(rows: int, rank: int) -> Array:
    return tall.padded(np.broadcast_to(np.eye(1, rank), (rows, rank)), np.float32)
