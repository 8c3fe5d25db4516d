"""The quality of each step's result, as one number, computed without the measured kernels."""

from functools import cache
from typing import Any

import numpy as np

import fastfmod as fm

from .inputs import MIXING, RANK, TABLE_ALPHA, Inputs


def value(_: Inputs, result: Any) -> float:
    return float(result)


def entries(_: Inputs, matrix: Any) -> float:
    return float(matrix.nnz)


def product_error(inputs: Inputs, product: Any) -> float:
    exact = inputs.graph @ inputs.block.astype(np.float64)
    return float(abs(product[:, :RANK] - exact).max() / abs(exact).max())


def _fit_at_edges(matrix: Any, W: Any, H: Any) -> Any:
    rows, columns = matrix.nonzero()
    return sum(left[rows] * right[columns] for left, right in zip(W.T, H, strict=True))


def kl_loss(inputs: Inputs, factors: Any) -> float:
    """Return the generalised KL divergence, with the fit floored as scikit-learn floors it."""
    (W, H), data = (x.astype(np.float64) for x in factors), inputs.graph.data.astype(np.float64)
    fit = np.maximum(_fit_at_edges(inputs.graph, W, H), np.finfo(np.float32).eps)
    return float(data @ np.log(data / fit) - data.sum() + W.sum(axis=0) @ H.sum(axis=1))


def frobenius_loss(inputs: Inputs, factors: Any) -> float:
    """Return ‖X − W H‖²."""
    (W, H), data = (x.astype(np.float64) for x in factors), inputs.graph.data.astype(np.float64)
    overlap = np.sum(W * (inputs.graph @ H.T))
    return float(data @ data - 2 * overlap + np.sum((W.T @ W) * (H @ H.T)))


@cache
def _singular_values(inputs: Inputs) -> Any:
    from scipy.sparse.linalg import eigsh

    matrix = inputs.degree_scaled.astype(np.float64)
    return np.sort(abs(eigsh(matrix, RANK, tol=1e-9, return_eigenvectors=False)))


def svd_error(inputs: Inputs, values: Any) -> float:
    """Return the worst relative error of a singular value."""
    return float(abs(np.sort(abs(values)) / _singular_values(inputs) - 1).max())


def held_out(_: Inputs, result: Any) -> float:
    return result.held_out


def modularity(inputs: Inputs, labels: Any, graph: str = "graph") -> float:
    return modularity_of(getattr(inputs, graph), labels)


def modularity_of(matrix: Any, labels: Any) -> float:
    (rows, columns), labels = matrix.nonzero(), np.asarray(labels, np.int64)
    shares = np.bincount(labels[rows]) / len(rows)
    return float(np.mean(labels[rows] == labels[columns]) - shares @ shares)


def estimate_error(_: Inputs, score: Any) -> float:
    """Return the relative error of the JS estimate."""
    return abs(score.estimate / fm.datasets.planted_information(RANK, MIXING, "js") - 1)


def information_error(_: Inputs, information: float) -> float:
    return abs(information - fm.datasets.true_information(fm.datasets.block_model(TABLE_ALPHA)))


def distance(inputs: Inputs, change: Any) -> float:
    return float(change.distance)
