"""The dual sum of a mixture on the held-out edges, and ascent on it for an f other than KL."""

import math
from collections.abc import Sequence

import numpy as np

from .._kernels.jit import Array
from .._measure.divergences import KL, Divergence, floored
from .._measure.dual import Dual
from .held import Held
from .pairs import Pairs

_PAIRS = 1 << 17  # priced in a sampled sum; up to this many, all are
_ASCENT_PAIRS, _ASCENT_STEPS = 1 << 15, 25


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
        drawn = Pairs.drawn(held, used, weights.mean(axis=0), pairs, rng)
        cost, error = drawn.sum(shares @ f.cost(_floored(f, weights, drawn.values)))
    cost = (cost - shares @ f.cost(models) @ held.coincidences) / (1 - same)
    variance = held.coincidences @ (gains - gain) ** 2 * held.split.redundancy / (1 - same)
    return Dual(float(gain - cost), stderr=math.hypot(math.sqrt(variance), error / (1 - same)))


def _floored(f: Divergence, weights: Array, values: list[Array] | Array) -> Array:
    return floored(f, (weights.astype(np.float32) @ np.array(values)).astype(np.float64))


def adapted(
    folds: Sequence[Held], mixings: Sequence[Array], f: Divergence, rng: np.random.Generator
) -> list[Array]:
    """KL's weights, moved towards f's own best ones by multiplicative updates.

    Pearson needs this: it pays the square of D, which is huge in a small community.
    """
    used = np.flatnonzero(np.sum(mixings, axis=0))
    proposal, count = np.mean(mixings, axis=0)[used], _ASCENT_PAIRS // len(folds)
    samples = [Pairs.drawn(held, used, proposal, count, rng) for held in folds]
    pairs = np.hstack([sample.values for sample in samples]).astype(np.float64)
    null = np.concatenate([sample.weights for sample in samples])

    def curvature(d: Array) -> Array:
        return (f.gain(d * 1.001) - f.gain(d)) / (0.001 * d)

    def climbed(half: int, mixing: Array) -> Array:
        parts = [(held, held.some(half, cells=True)) for held in folds]
        edges = np.hstack([[held.terms[j].values[at] for j in used] for held, at in parts])
        seen = np.concatenate([held.frequencies[at] for held, at in parts])
        same = np.concatenate([held.coincidences[at] for held, at in parts])
        weights, scale = mixing[used], len(folds) / max(seen.sum(), 1e-300)
        for _ in range(_ASCENT_STEPS if len(seen) else 0):
            here, there = weights @ edges, weights @ pairs
            up = edges @ ((seen + same * here) * scale * curvature(here))
            down = pairs @ (null * there * curvature(there))
            weights = weights * np.clip(
                np.divide(up, down, out=np.ones(len(up)), where=down > 0), 0.2, 2
            )
            weights[0] = max(weights[0], 1e-6)
        found = np.zeros(len(mixing))
        found[used] = weights
        return found

    return [climbed(1 - half, mixing) for half, mixing in enumerate(mixings)]
