"""The dual sum of a mixture on the held-out edges."""

import math
from collections.abc import Sequence

import numpy as np

from .._kernels.jit import Array
from .._measure.divergences import KL, Divergence, floored
from .._measure.dual import Dual
from .held import Held
from .terms import SparseTerm

_PAIRS = 1 << 17  # priced in a sampled sum; up to this many, all are


def cross_fitted(
    folds: Sequence[Held], mixings: Sequence[Array], f: Divergence, rng: np.random.Generator
) -> Dual:
    """``mixings[h]`` weighs the terms for the edges of half h, which it has not seen."""
    duals = [_dual(held, mixings, f, rng, _PAIRS // len(folds)) for held in folds]
    shares = np.array([held.split.test.total for held in folds])
    shares /= shares.sum()
    value, stderr = shares @ [d.value for d in duals], shares * [d.stderr for d in duals]
    return Dual(float(value), stderr=float(np.linalg.norm(stderr)))


def _dual(
    held: Held, mixings: Sequence[Array], f: Divergence, rng: np.random.Generator, pairs: int
) -> Dual:
    used = np.flatnonzero(np.sum(mixings, axis=0))
    weights = np.array(mixings)[:, used]
    models = _floored(f, weights, [held.terms[j].values for j in used])
    gains = f.gain(np.where(held.halves, models[1], models[0]))
    gain, same = float(held.frequencies @ gains), held.coincidences.sum()
    second = float(held.frequencies @ held.halves)
    shares = np.array([1 - second, second])
    if f is KL:
        cost, error = shares @ weights @ [held.terms[j].mean for j in used], 0.0
    else:
        cost, error = _cost(held, used, weights, shares, f, rng, pairs)
    cost = (cost - shares @ f.cost(models) @ held.coincidences) / (1 - same)
    variance = held.coincidences @ (gains - gain) ** 2 * held.split.redundancy / (1 - same)
    return Dual(float(gain - cost), stderr=math.hypot(math.sqrt(variance), error / (1 - same)))


def _floored(f: Divergence, weights: Array, values: list[Array]) -> Array:
    return floored(f, (weights.astype(np.float32) @ np.array(values)).astype(np.float64))


def _cost(
    held: Held,
    used: Array,
    weights: Array,
    shares: Array,
    f: Divergence,
    rng: np.random.Generator,
    count: int,
) -> tuple[float, float]:
    """Σ a b cost(D) over all pairs, and its standard error.

    Pairs drawn by degree hardly ever fall in a small community, so half of them are drawn from the
    sparse terms, and each counts by how much likelier that made it.
    """
    a, b = held.split.test.margins
    present, terms = [np.flatnonzero(side).astype(np.uint32) for side in (a, b)], held.terms
    exact = len(present[0]) * len(present[1]) <= count
    if exact:
        rows, columns = (grid.ravel() for grid in np.meshgrid(*present, indexing="ij"))
    else:
        sparse = [isinstance(terms[j].term, SparseTerm) and terms[j].mean > 0 for j in used]
        counts = np.ceil(count / 2 * weights.mean(axis=0) * sparse).astype(np.int64)
        counts[0] = count // 2
        ends = [
            [
                rng.choice(side, counts[0], p=p[side])
                for side, p in zip(present, (a, b), strict=True)
            ]
        ]
        for j, wanted in zip(used[1:], counts[1:], strict=True):
            if wanted and isinstance(term := terms[j].term, SparseTerm):
                ends.append(list(term.draw(a, b, wanted, rng)))
        rows, columns = map(np.concatenate, zip(*ends, strict=True))
    values = [
        np.ones(len(rows), np.float32)
        if term is None
        else term.at(rows, columns) * np.float32(scale)
        for term, _, scale, _ in (terms[j] for j in used)
    ]
    costs = shares @ f.cost(_floored(f, weights, values))
    if exact:
        return float(costs @ (a[rows] * b[columns])), 0.0
    means = np.array([terms[j].mean or 1 for j in used])
    costs /= (counts / means) @ np.array(values)
    strata = np.split(costs, np.cumsum(counts[counts > 0])[:-1])
    return float(costs.sum()), math.sqrt(sum(len(part) * part.var() for part in strata))
