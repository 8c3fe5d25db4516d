"""The steps that are measured: our call, the dense reference's, and the measure of quality."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import fastfmod as fm

from . import doors, quality
from .inputs import RANK, Inputs, factors

Call = Callable[..., Any]
Prepare = Callable[[Inputs], Call]  # does the untimed set-up, and returns the call to time
NMF_ITERATIONS = 20


@dataclass(frozen=True)
class Step:
    """One measured call.

    A ``public`` step uses only the public API, so any commit that has the feature can run it.
    """

    title: str
    ours: Prepare
    quality: Callable[[Inputs, Any], float]
    reference: Prepare | None = None
    public: bool = True


def _dense(matrix: Any) -> Any:
    return matrix.toarray().astype(np.float64)


def _product(inputs: Inputs) -> Call:
    from fastfmod._graphs import csr, tall
    from fastfmod._runtime import parallel
    from fastfmod.linalg._subspace import Side

    side, block = Side.plain(csr.Csr.of(inputs.graph)), tall.padded(inputs.block, np.float32)
    moment = np.zeros((1, block.shape[1]))

    def call() -> Any:
        out = tall.empty(len(block), RANK, np.float32)  # timed, since SciPy allocates too
        with parallel.threads():
            side.multiply(block, moment, out)
        return out

    return call


def _nmf(loss: str, inputs: Inputs) -> Call:
    return partial(fm.linalg.nmf, inputs.graph, RANK, loss=loss, max_iter=NMF_ITERATIONS, tol=0)


def _dense_nmf(loss: str, inputs: Inputs) -> Call:
    W, Q = factors(inputs.graph.shape, RANK)
    return partial(fm.reference.nmf, _dense(inputs.graph), W, Q.T, loss, NMF_ITERATIONS)


def _svd(inputs: Inputs) -> Call:
    matrix = inputs.degree_scaled
    return lambda: fm.linalg.randomized_svd(matrix, RANK)[1]


def _dense_svd(inputs: Inputs) -> Call:
    matrix = _dense(inputs.degree_scaled)
    return lambda: np.linalg.svd(matrix)[1][:RANK]


def _algorithm1(title: str, f: str, solver: str) -> Step:
    return Step(
        f"Algorithm 1, {title}",
        lambda x: partial(fm.f_modularity, x.small_graph, f, rank=RANK, solver=solver),
        quality.value,
        lambda x: partial(fm.reference.f_modularity, _dense(x.small_graph), f, rank=RANK),
    )


def _communities(inputs: Inputs, graph: str = "graph") -> Call:
    matrix = getattr(inputs, graph)
    return lambda: fm.communities(matrix).labels


def _steps_on(graph: str) -> dict[str, Step]:
    def kl(function: str) -> Prepare:
        return lambda x: partial(getattr(fm, function), getattr(x, graph), "kl")

    search = partial(_communities, graph=graph), partial(quality.modularity, graph=graph)
    return {
        f"score_{graph}": Step(f"the score, {graph}", kl("f_modularity"), quality.held_out),
        f"multiscale_{graph}": Step(f"multiscale, {graph}", kl("multiscale"), quality.held_out),
        f"communities_{graph}": Step(f"communities, {graph}", *search),
    }


def _on_tiny_graphs(function: str) -> Step:
    """Return a step that measures the fixed cost of a call, on very small graphs."""
    return Step(
        f"{function}, three graphs of 100 to 1,000 edges",
        lambda x: lambda: [getattr(fm, function)(graph, "kl") for graph in x.tiny_graphs],
        lambda x, results: float(np.mean([quality.held_out(x, result) for result in results])),
    )


def _communities_on_tiny_graphs(inputs: Inputs) -> Call:
    return lambda: [fm.communities(graph).modularity for graph in inputs.tiny_graphs]


def _limited(inputs: Inputs) -> Call:
    matrix = inputs.social
    return lambda: fm.communities(matrix, min_size=3, max_size=50).modularity


def _transform(inputs: Inputs) -> Call:
    return partial(fm.FModularity().fit(inputs.social).transform, inputs.social)


def _drifting(inputs: Inputs, count: int) -> list[Any]:
    """Return the graph and its successors, each with a further 1% of the vertices permuted."""
    graphs, rng = [inputs.graph], np.random.default_rng(0)
    while len(graphs) < count:
        order = np.arange(inputs.graph.shape[0])
        moved = rng.choice(order, len(order) // 100, replace=False)
        order[moved] = np.roll(moved, 1)
        graphs.append(graphs[-1][order][:, order].sorted_indices())
    return graphs


def _plug_in_information(inputs: Inputs) -> Call:
    x, y = inputs.samples
    shape = x.max() + 1, y.max() + 1
    return lambda: fm.reference.mutual_information(
        np.bincount(x * shape[1] + y, minlength=np.prod(shape)).reshape(shape)
    )


def _links(inputs: Inputs) -> Call:
    fit = partial(fm.links, inputs.social)

    def call() -> Any:
        links = fit()
        links.missing(1000)
        return links

    return call


def _recommend(inputs: Inputs) -> Call:
    return partial(
        fm.links(inputs.social).recommend, 10, vertices=range(inputs.social.shape[0] // 20)
    )


def _read(inputs: Inputs) -> Call:
    path = inputs.edge_list
    return lambda: fm.read_graph(path).matrix


STEPS = {
    "product": Step(
        "sparse × dense product",
        _product,
        quality.product_error,
        lambda x: partial(np.matmul, _dense(x.graph), x.block),
        public=False,
    ),
    "nmf_kl": Step(
        f"KL NMF, {NMF_ITERATIONS} iterations",
        partial(_nmf, "kl"),
        quality.kl_loss,
        partial(_dense_nmf, "kl"),
    ),
    "nmf_frobenius": Step(
        f"Frobenius NMF, {NMF_ITERATIONS} iterations",
        partial(_nmf, "frobenius"),
        quality.frobenius_loss,
        partial(_dense_nmf, "frobenius"),
    ),
    "svd": Step("truncated SVD, degree-scaled", _svd, quality.svd_error, _dense_svd),
    "dual_sum": Step(
        "exact JS dual sum",
        lambda x: partial(fm.dual_sum, x.small_graph, *x.small_factors, "js", method="exact"),
        quality.value,
        lambda x: partial(fm.reference.dual_sum, _dense(x.small_graph), *x.small_factors, "js"),
    ),
    "algorithm1_svd": _algorithm1("Pearson by SVD", "pearson", "svd"),
    "algorithm1_nmf": _algorithm1("JS by NMF", "js", "nmf"),
    "score": Step(
        "the whole default score",
        lambda x: partial(fm.f_modularity, x.graph),
        quality.estimate_error,
    ),
    "modularity": Step(
        "modularity of a prepared graph",
        lambda x: partial(fm.modularity, fm.as_graph(x.graph), x.labels),
        quality.value,
        lambda x: partial(quality.modularity, x, x.labels),
    ),
    "partition_score": Step(
        "JS score of a partition",
        lambda x: partial(fm.partition_score, fm.as_graph(x.graph), x.labels),
        quality.value,
    ),
    "communities": Step("communities", _communities, quality.modularity),
    "multiscale": Step("multiscale", lambda x: partial(fm.multiscale, x.graph), quality.held_out),
    "compare": Step("compare", lambda x: partial(fm.compare, *_drifting(x, 2)), quality.distance),
    "track": Step(
        "track, 4 windows",
        lambda x: partial(fm.track, _drifting(x, 4)),
        lambda x, history: quality.distance(x, history.changes[-1]),
    ),
    "evaluate": Step(
        "evaluate, one set of labels",
        lambda x: partial(fm.evaluate, x.graph, x.labels),
        lambda x, result: float(result.table()["held_out"][0]),
    ),
    "links": Step("links and missing(1000), social", _links, lambda x, links: links.auc),
    "recommend": Step("recommend(10), social", _recommend, lambda _, x: float(x["score"].mean())),
    **_steps_on("social"),
    **_steps_on("hubs"),
    **_steps_on("road"),
    "score_tiny": _on_tiny_graphs("f_modularity"),
    "multiscale_tiny": _on_tiny_graphs("multiscale"),
    "communities_tiny": Step(
        "communities, three graphs of 100 to 1,000 edges",
        _communities_on_tiny_graphs,
        lambda _, scores: float(np.mean(scores)),
    ),
    "communities_limits": Step("communities of 3 to 50 vertices, social", _limited, quality.value),
    "score_noise": Step(
        "the score, a random graph", lambda x: partial(fm.f_modularity, x.noise), quality.held_out
    ),
    "score_direct": Step(
        "the score by the direct solver",
        lambda x: partial(fm.f_modularity, x.small_graph, solver="direct"),
        quality.value,
    ),
    "shuffle": Step(
        "a shuffle, social",
        lambda x: partial(fm.datasets.shuffle, x.social),
        lambda _, graph: float(graph.n_edges),
    ),
    "transform": Step(
        "FModularity.transform, social", _transform, lambda _, rows: float(rows.max(axis=1).mean())
    ),
    "mutual_information": Step(
        "mutual information",
        lambda x: partial(fm.mutual_information, *x.samples),
        quality.information_error,
        _plug_in_information,
    ),
    "read": Step("reading an edge list", _read, quality.entries),
    **{
        f"names_{door}": Step(
            f"reading names of text, {door}", partial(doors.read_through, door), quality.entries
        )
        for door in doors.DOORS
    },
    "names_pairs": Step(
        "links.score of pairs of names", doors.score_pairs, lambda _, scores: float(scores.mean())
    ),
}
