"""The steps' inputs. Graphs are generated once and saved, so that every commit sees the same."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

import fastfmod as fm

ROOT = Path(__file__).resolve().parents[2]
RANK, DEGREE, MIXING = 16, 20, 0.3
EDGES, FILE_EDGES, DENSE_SIDE, SAMPLES = 2_000_000, 10_000_000, 4000, 1_000_000
REAL_EDGES, TABLE_ALPHA = 1_000_000, 0.3
_MIN_VERTICES = 25 * RANK
_VERTICES_PER_CHUNK = 100_000


def cached_file(name: str, write: Callable[[IO[bytes]], object]) -> Path:
    """Return an input's path, and write the file first if it does not exist."""
    path = Path(os.environ.get("FASTFMOD_BENCH_INPUTS", ROOT / ".benchmarks" / "inputs"), name)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{name}.{os.getpid()}.partial")
        with partial.open("wb") as file:
            write(file)
        partial.replace(path)
    return path


def _vertices(edges: float) -> int:
    return max(round(2 * edges / DEGREE), _MIN_VERTICES)


def simple(n: int, first: Any, second: Any) -> Any:
    """Return the undirected 0/1 graph of these edges, without loops, as a float32 CSR matrix."""
    ends = np.array([first, second], np.int32)[:, first != second]
    half = sp.csr_array((np.ones(ends.shape[1], bool), ends), shape=(n, n))
    return (half + half.T).astype(np.float32)


def planted_file(edges: float) -> Path:
    """Return the .npz file of a planted graph with about this many edges."""
    n = _vertices(edges)

    def write(file: IO[bytes]) -> None:
        sp.save_npz(file, fm.datasets.planted(n, RANK, DEGREE, MIXING), compressed=False)

    return cached_file(f"planted-{n}.npz", write)


def planted(edges: float) -> Any:
    return sp.load_npz(planted_file(edges))


def planted_table(edges: float, suffix: str) -> Path:
    """Return a CSV or Parquet file of a planted graph's distinct edges, written in chunks."""
    import pyarrow as pa
    from pyarrow import csv, parquet

    n, rng = _vertices(edges) // RANK * RANK, np.random.default_rng(0)
    schema = pa.schema({"source": pa.int64(), "target": pa.int64()})

    def write(file: IO[bytes]) -> None:
        ids = rng.permutation(n)
        with (csv.CSVWriter if suffix == "csv" else parquet.ParquetWriter)(file, schema) as writer:
            for start in range(0, n, _VERTICES_PER_CHUNK):
                # An edge goes less than half way round the vertices, so no other chunk has it.
                size = min(_VERTICES_PER_CHUNK, n - start)
                first = start + rng.integers(size, size=size * DEGREE // 2)
                steps = rng.integers(RANK, n // 2, len(first))
                steps -= steps % RANK * (rng.random(len(first)) > MIXING * RANK / (RANK - 1))
                keys = np.sort(first * n + steps)
                first, steps = np.divmod(rng.permutation(keys[np.diff(keys, prepend=-1) > 0]), n)
                writer.write_table(pa.table([ids[first], ids[(first + steps) % n]], schema=schema))

    return cached_file(f"planted-{n}.{suffix}", write)


def social(edges: int) -> Any:
    """Return a graph with heavy-tailed degrees, and small communities inside 40 larger ones."""
    rng, n = np.random.default_rng(0), edges // 5
    propensity = np.minimum(1 + rng.pareto(1.5, n), n**0.5)
    starts = np.append(0, np.cumsum(np.minimum(5 * (1 + rng.pareto(1.5, n)), 500).astype(int)))
    levels = starts.clip(max=n), np.linspace(0, n, 41).astype(int), np.array([0, n])
    limits, ends = np.append(0, np.cumsum(propensity)), []
    for bounds, share in zip(levels, (0.8, 0.2, 0.15), strict=True):
        first = rng.choice(n, int(share * edges), p=propensity / propensity.sum())
        group = np.searchsorted(bounds, first, "right")
        point = rng.uniform(limits[bounds[group - 1]], limits[bounds[group]])
        ends.append([first, np.searchsorted(limits, point, "right").clip(1, n) - 1])
    return simple(n, *rng.permutation(n)[np.hstack(ends)])


def hubs(edges: int) -> Any:
    """Return a dense graph in which each vertex is in three of 40 communities.

    Its largest hubs are linked to a third of the vertices.
    """
    rng, n = np.random.default_rng(0), edges // 30
    propensity = np.minimum(1 + rng.pareto(1.1, n), n / 20)
    memberships = rng.integers(40, size=(3, n))
    ends = [rng.choice(n, (2, edges // 2), p=propensity / propensity.sum())]
    for community in range(40):
        weights = propensity * np.dot([4, 2, 1], memberships == community)
        ends.append(rng.choice(n, (2, edges // 50), p=weights / weights.sum()))
    return simple(n, *np.hstack(ends))


def road(edges: int) -> Any:
    """Return a square grid without a third of its edges: chains, dead ends and no hubs."""
    rng, side = np.random.default_rng(0), round((0.75 * edges) ** 0.5)
    grid = rng.permutation(side * side).reshape(side, side)
    ends = np.hstack([[x[:-1].ravel(), x[1:].ravel()] for x in (grid, grid.T)])
    return simple(grid.size, *ends[:, rng.random(ends.shape[1]) < 2 / 3])


def noise(edges: int) -> Any:
    """Return a random graph, which has no structure."""
    n = _vertices(edges)
    return simple(n, *np.random.default_rng(0).integers(n, size=(2, edges)))


def degree_scaled(matrix: Any) -> Any:
    """Scale rows and columns by (degree + mean degree)^−½, as the default estimator does."""
    degrees = matrix.sum(axis=1)
    scales = sp.diags_array((degrees + degrees.mean()) ** -0.5)
    return (scales @ matrix @ scales).tocsr().sorted_indices().astype(np.float32)


def edge_array(matrix: Any) -> Any:
    """Return each undirected edge once, as a row of two vertices."""
    half = sp.triu(matrix, format="coo")
    return np.column_stack([half.row, half.col])


def _write_edges(edges: Any, file: IO[bytes]) -> None:
    for part in np.array_split(edges, 1 + len(edges) // 100_000):
        file.write(b"%d\t%d\n" * len(part) % tuple(part.ravel().tolist()))


def tiny_file() -> Path:
    """Return a file of four 8-cliques in a ring: little work, but enough to run the whole fit."""
    cliques = sp.csr_array(np.kron(np.eye(4), 1 - np.eye(8)))
    ring = [(first, (first + 9) % 32) for first in range(0, 32, 8)]
    return cached_file(
        "tiny.txt", lambda f: _write_edges(np.vstack([edge_array(cliques), ring]), f)
    )


def factors(shape: tuple[int, int], rank: int) -> tuple[Any, Any]:
    """Return positive float32 P and Q, with P Qᵀ about 1 on average."""
    rng = np.random.default_rng(0)
    P, Q = (rng.gamma(1, rank**-0.5, (size, rank)).astype(np.float32) for size in shape)
    return P, Q


@dataclass(frozen=True)
class Inputs:
    """Every input, with ``scale`` times the edges, cells or samples of the published table."""

    scale: float = 1.0

    @cached_property
    def graph(self) -> Any:
        """The benchmark graph, as a float32 CSR matrix."""
        return planted(EDGES * self.scale)

    @cached_property
    def social(self) -> Any:
        return self._cached_graph(social)

    @cached_property
    def hubs(self) -> Any:
        return self._cached_graph(hubs)

    @cached_property
    def road(self) -> Any:
        return self._cached_graph(road)

    @cached_property
    def noise(self) -> Any:
        return self._cached_graph(noise)

    def _cached_graph(self, draw: Callable[[int], Any]) -> Any:
        edges = max(round(REAL_EDGES * self.scale), 5000)
        name = f"{draw.__name__}-{edges}.npz"
        return sp.load_npz(
            cached_file(name, lambda f: sp.save_npz(f, draw(edges), compressed=False))
        )

    @cached_property
    def tiny_graphs(self) -> list[Any]:
        """Planted graphs of 100, 300 and 1,000 edges, at any scale."""
        return [fm.datasets.planted(n, k, 8, 0.1) for n, k in ((25, 2), (75, 3), (250, 5))]

    @cached_property
    def labels(self) -> Any:
        """The benchmark graph's planted communities."""
        return np.arange(self.graph.shape[0]) % RANK

    @cached_property
    def block(self) -> Any:
        """A dense matrix by which to multiply the benchmark graph."""
        return factors(self.graph.shape, RANK)[1]

    @cached_property
    def degree_scaled(self) -> Any:
        return degree_scaled(self.graph)

    @cached_property
    def small_graph(self) -> Any:
        """A graph that the dense reference can hold."""
        return planted(DENSE_SIDE * self.scale**0.5 * DEGREE / 2)

    @cached_property
    def small_factors(self) -> tuple[Any, Any]:
        return factors(self.small_graph.shape, RANK)

    @cached_property
    def edge_list(self) -> Path:
        """A text file of tab-separated edges, in no order."""
        edges = FILE_EDGES * self.scale

        def write(file: IO[bytes]) -> None:
            _write_edges(np.random.default_rng(0).permutation(edge_array(planted(edges))), file)

        return cached_file(f"planted-{_vertices(edges)}.txt", write)

    @cached_property
    def samples(self) -> tuple[Any, Any]:
        """Two label arrays, drawn from the paper's block model."""
        table, count = fm.datasets.block_model(TABLE_ALPHA), max(round(SAMPLES * self.scale), 1000)
        cells = np.random.default_rng(0).choice(table.size, count, p=table.ravel())
        return np.divmod(cells, table.shape[1])
