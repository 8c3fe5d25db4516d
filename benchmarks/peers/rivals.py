"""The peers: other libraries that do the same jobs.

A peer builds its own objects, untimed, and returns a list of methods. Each method is a dict of
settings, from the loosest to the tightest. A library is imported only when its peer is used.
"""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh, svds

from ..suite.inputs import RANK, Inputs, edge_array
from ..suite.steps import NMF_ITERATIONS, STEPS, Call

Settings = dict[str, Call]
Peer = Callable[[Inputs], list[Settings]]

_TOLERANCES = (1, 0.3, 0.2, 0.1, 0.03, 0.01, 1e-3, 1e-5)
_POWER_ITERATIONS = (2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 30)


def scipy_product(inputs: Inputs) -> list[Settings]:
    matrix, block = inputs.graph, inputs.block
    return [{"SciPy": lambda: matrix @ block}]


def sklearn_nmf(loss: str, inputs: Inputs) -> list[Settings]:
    # NMF.fit_transform runs this, and then one more pass for the loss.
    from sklearn.decomposition import non_negative_factorization

    matrix = inputs.graph
    options = {"solver": "mu", "beta_loss": loss, "max_iter": NMF_ITERATIONS, "tol": 0}

    def fit(init: str) -> Any:
        return non_negative_factorization(
            matrix, n_components=RANK, init=init, random_state=0, **options
        )[:2]

    inits = "random", "nndsvd", "nndsvda", "nndsvdar"
    return [{f"scikit-learn, {init}": partial(fit, init)} for init in inits]


def truncated_svds(inputs: Inputs) -> list[Settings]:
    """Each method computes the singular vectors too, as ours does."""
    from sklearn.utils.extmath import randomized_svd

    matrix = inputs.degree_scaled
    start = np.random.default_rng(0).standard_normal(matrix.shape[0], np.float32)

    def general(solver: str, tol: float) -> Any:
        return svds(matrix, RANK, tol=tol, v0=start, solver=solver, random_state=0)[1]

    def randomized(normalizer: str, n_iter: int) -> Any:
        return randomized_svd(
            matrix, RANK, n_iter=n_iter, power_iteration_normalizer=normalizer, random_state=0
        )[1]

    methods: dict[str, tuple[Call, tuple[float, ...]]] = {
        "ARPACK svds, tol": (partial(general, "arpack"), _TOLERANCES),
        "PROPACK, tol": (partial(general, "propack"), _TOLERANCES),
        "randomized_svd, LU, n_iter": (partial(randomized, "LU"), _POWER_ITERATIONS),
        "randomized_svd, no normaliser, n_iter": (partial(randomized, "none"), _POWER_ITERATIONS),
    }
    return [arpack(matrix, RANK)] + [
        {f"{name}={value:g}": partial(solve, value) for value in values}
        for name, (solve, values) in methods.items()
    ]


def reference(step: str) -> Peer:
    prepare = STEPS[step].reference
    assert prepare
    return lambda inputs: [{"fm.reference": prepare(inputs)}]


def _igraph(inputs: Inputs) -> Any:
    import igraph

    return igraph.Graph(inputs.graph.shape[0], edge_array(inputs.graph))


def igraph_modularity(inputs: Inputs) -> list[Settings]:
    return [{"igraph": partial(_igraph(inputs).modularity, inputs.labels.tolist())}]


def igraph_leiden(inputs: Inputs) -> list[Settings]:
    leiden = partial(_igraph(inputs).community_leiden, "modularity", n_iterations=2)
    return [{"igraph Leiden, 2 iterations": lambda: leiden().membership}]


def networkit_plm(inputs: Inputs) -> list[Settings]:
    return plm(inputs.graph, refine=False)


def plm(matrix: Any, *, refine: bool) -> list[Settings]:
    import networkit

    from fastfmod._runtime.parallel import available_cores

    networkit.setNumberOfThreads(available_cores())
    ends = tuple(np.ascontiguousarray(edge_array(matrix).T, np.uint64))
    graph = networkit.GraphFromCoo(ends, n=matrix.shape[0])

    def labels(strategy: str) -> Any:
        search = networkit.community.PLM(graph, refine=refine, par=strategy, turbo=True)
        search.run()
        return search.getPartition().getVector()

    return [{f"NetworKit PLM, {par}": partial(labels, par)} for par in ("balanced", "simple")]


def infomap(matrix: Any, *, directed: bool = False, parallel: bool = False) -> Any:
    """Return an Infomap that is ready to ``run()`` one trial of its default, multilevel search."""
    from infomap import Infomap

    search = Infomap(silent=True, seed=1, directed=directed, inner_parallelization=parallel)
    links = sp.coo_array(matrix if directed else sp.triu(matrix))
    search.add_links(np.column_stack([links.row, links.col, links.data]))
    return search


def arpack(matrix: Any, rank: int) -> Settings:
    start = np.random.default_rng(0).standard_normal(matrix.shape[0], np.float32)

    def values(tol: float) -> Any:
        return eigsh(matrix, rank, tol=tol, v0=start)[0]

    return {f"ARPACK eigsh, tol={tol:g}": partial(values, tol) for tol in _TOLERANCES}


def pandas_read(inputs: Inputs) -> list[Settings]:
    """pandas is given the delimiter, the types and the kind of graph, all of which we infer."""
    import pandas as pd

    path = inputs.edge_list

    def read(engine: str) -> Any:
        edges = pd.read_csv(path, sep="\t", header=None, dtype=np.int32, engine=engine)
        ends = edges[0].to_numpy(), edges[1].to_numpy()
        size = 1 + max(end.max() for end in ends)
        half = sp.csr_array((np.ones(len(edges), np.float32), ends), shape=(size, size))
        return half + half.T

    engines = ("pyarrow", "c") if find_spec("pyarrow") else ("c",)
    return [{f"pandas ({engine}) and SciPy": partial(read, engine)} for engine in engines]
