"""``warmup``: compile the kernels ahead of time."""

import io
import itertools

import numpy as np

from .. import datasets, linalg
from .._api.communities import communities
from .._api.compare import compare
from .._api.evaluate import evaluate
from .._api.links import links
from .._api.multiscale import multiscale
from .._api.partitions import modularity, partition_score
from .._api.score import f_modularity
from .._graphs.graph_data import GraphData
from .._read.build.assembly import MIN_KERNEL_EDGES
from .._read.build.names import encode
from .._read.files import read_graph


def warmup() -> None:
    """Compile the kernels now and cache them on disk, so that later processes need not.

    Call it once, for example while building a container image. It takes about a minute. It covers
    reading, scoring at ranks up to 64, partitions, links and the factorisations. Any other kernel
    is compiled on first use.

    The environment variable ``NUMBA_CACHE_DIR`` sets where the cache is kept.

    Examples
    --------
    >>> import fastfmod as fm
    >>> fm.warmup()  # doctest: +SKIP
    """
    large, small = datasets.planted(1500, 3, 10, 0.1), datasets.planted(60, 2, 8, 0.1)
    # Numba compiles a kernel anew for each combination of array types.
    dtypes = itertools.product((np.float32, np.float64), (np.int32, np.int64))
    for (dtype, index_dtype), matrix in itertools.product(dtypes, (large, small)):
        matrix = matrix.astype(dtype)
        matrix.indices = matrix.indices.astype(index_dtype)
        matrix.indptr = matrix.indptr.astype(index_dtype)
        for graph in (GraphData(matrix), GraphData(matrix[1:])):  # Undirected and bipartite.
            f_modularity(graph)
            for level in multiscale(graph, "js").levels:
                level._confidence()
            found = communities(graph, min_size=2)
            modularity(graph, found)
            partition_score(graph, found)
            evaluate(graph, found)
    communities(large, n_communities=4, max_size=400)
    compare(large, datasets.planted(1500, 2, 10, 0.1))
    for n_communities in (3, 20):  # The search for the rank has its own kernels for each width.
        matrix = datasets.planted(5000, n_communities, 24, 0.1)
        f_modularity(matrix)
        model = links(matrix)
        model.missing()
        model.suspect()
    for rank in (16, 32, 48, 64):  # Each padded width of the factors has its own kernels.
        f_modularity(large, rank=rank)
    for dtype, loss in itertools.product((np.float32, np.float64), ("frobenius", "kl")):
        linalg.nmf(large.astype(dtype), 3, loss=loss, max_iter=1, tol=0)
        linalg.randomized_svd(large.astype(dtype), 16, tol=1)
    # Only large inputs use the compiled reader and the search's parallel batches.
    for line in (b"1000 2000\n", b"ann bob 0.5\n"):
        read_graph(io.BytesIO(line * MIN_KERNEL_EDGES), header=False)
    encode(np.full(1 << 19, "ann", object))
    communities(datasets.planted(20_000, 4, 40, 0.1))
