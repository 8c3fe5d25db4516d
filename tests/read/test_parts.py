"""An input that is read in parts gives the same graph as when it is read whole."""

import gzip
import io
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

import fastfmod as fm
from fastfmod._read import frames
from fastfmod._read.build import assembly, hash_tables, names
from fastfmod._read.files import blocks, edgelist, parquet
from fastfmod._runtime import memory


def assert_same_graph(one, other):
    assert one.kind == other.kind and (one.matrix != other.matrix).nnz == 0
    assert one.row_names.tolist() == other.row_names.tolist()
    assert one.col_names.tolist() == other.col_names.tolist()


IDS = {
    "dense": lambda x: x,
    "gaps": lambda x: 3 * x,
    "negative": lambda x: x - 100,
    "wide later": lambda x: np.where(np.arange(len(x)) < 700, x, x << 40),
    "text": lambda x: np.array([f"v{i}" for i in x], object),
}


@pytest.fixture(params=IDS)
def table(request, monkeypatch):
    for module in frames, parquet:
        monkeypatch.setattr(module, "ROWS_PER_BATCH", 128)
    rng = np.random.default_rng(0)
    first, second = map(IDS[request.param], rng.integers(200, size=(2, 1000)))
    return pd.DataFrame({"note": "x", "to": second, "from": first, "weight": rng.random(1000)})


def split_rows(table):
    """Cut a table into parts of 300 rows, after an empty first part."""
    return [table[:0], *(table[start : start + 300] for start in range(0, len(table), 300))]


def columns(part):
    return part["from"], part["to"], part["weight"]


CHUNKS = {
    "pandas": lambda part: part,
    "polars": pl.from_pandas,
    "arrow": lambda part: pa.RecordBatch.from_pandas(part, preserve_index=False),
    "columns": columns,
    "lists": lambda part: tuple(column.tolist() for column in columns(part)),
    "tuples": lambda part: list(zip(*columns(part), strict=True)),
}


@pytest.mark.parametrize("chunk", CHUNKS)
@pytest.mark.parametrize("kind", [None, "bipartite"])
def test_chunks(table, chunk, kind):
    assert_same_graph(
        fm.from_edges(map(CHUNKS[chunk], split_rows(table)), kind=kind), fm.as_graph(table, kind)
    )


def test_a_folder_a_dataset_and_a_dask_frame(table, tmp_path):
    import dask.dataframe as dd

    for number, part in enumerate(split_rows(table)[1:]):
        part.to_parquet(tmp_path / f"part-{number}.parquet", index=False)
    (tmp_path / "_SUCCESS").touch()
    dataset = ds.dataset(tmp_path)
    for edges in tmp_path, dataset, dd.from_pandas(table, 3), dataset.scanner().to_reader():
        assert_same_graph(fm.from_edges(edges), fm.as_graph(table))
    reversed_arcs = fm.read_graph(tmp_path, columns=("to", "from", "weight"))
    assert_same_graph(reversed_arcs, fm.from_edges(table["to"], table["from"], table["weight"]))


def test_arrays_with_an_edge_in_each_row():
    edges = np.array([[0, 1], [1, 2], [2, 3], [3, 0]])
    assert_same_graph(fm.from_edges([edges[:2], edges[2:]]), fm.from_edges(*edges.T))
    assert fm.from_edges(iter([])).n_edges == 0


@pytest.mark.parametrize(
    ("parts", "error", "message"),
    [
        ([(0, 1), (1, 2)], TypeError, "as_graph takes single edges"),
        ([[[0, 1], [1, 2]]], TypeError, "part 0 is not a table"),
        ([([0, 1], [1])], TypeError, "equal columns"),
        ([([0], [1]), ([1], [2], [3])], ValueError, "part 1 has the columns"),
        ([([0], [1]), ([1, None], [2, 3])], ValueError, "row 2 has no vertex"),
        (7, TypeError, "give parts, or targets"),
    ],
)
def test_bad_parts(parts, error, message):
    with pytest.raises(error, match=message):
        fm.from_edges(parts)


def test_a_folder_without_parts(tmp_path):
    with pytest.raises(ValueError, match="holds no Parquet files"):
        fm.read_graph(tmp_path)


@pytest.mark.parametrize("ids", [np.arange(300) * 10**12 - 1, np.arange(300, dtype="u8") + 2**63])
def test_many_scattered_integers_are_numbered_in_order(monkeypatch, ids):
    monkeypatch.setattr(names, "_NAMES_PER_CHUNK", 64)
    monkeypatch.setattr(hash_tables, "_FIRST_TABLE", 4)
    codes = np.random.default_rng(0).integers(300, size=(2, 2000))
    graph = fm.from_edges(*ids[codes])
    assert graph.row_names.tolist() == ids.tolist()
    assert (graph.matrix != fm.from_edges(*codes).matrix).nnz == 0


LINES = b"".join(b"%d,%d\n" % (i, 7 * i % 401 + 500) for i in range(400))
FILES = {
    "plain": LINES,
    "header and Windows": b"\xef\xbb\xbfsource,target\r\n" + LINES.replace(b"\n", b"\r\n"),
    "old Mac": LINES.replace(b"\n", b"\r"),
    "comments": b"# from here\n" + LINES + b"# and one more\n\n1,2",
    "a name later": LINES + b"ann,bob\n",
    "Latin later": LINES + b"Zo\xeb,bob\n",
    "a padded id later": LINES + b"007,7\n",
    "weights": LINES.replace(b"\n", b",0.5\n"),
    "both ways": LINES + b"".join(b"%d,%d\n" % (7 * i % 401 + 500, i) for i in range(400)),
    "UTF-16": LINES.decode().encode("utf-16"),
    "another format": b"*Vertices 999\n*Edges\n" + LINES[6:].replace(b",", b" "),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_a_file_in_blocks(tmp_path, monkeypatch, name, compress):
    whole = fm.read_graph(io.BytesIO(FILES[name]))
    (tmp_path / "edges").write_bytes(compress(FILES[name]))
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 500)
    monkeypatch.setattr(assembly, "MIN_KERNEL_EDGES", 50)
    graph = fm.read_graph(tmp_path / "edges")
    assert_same_graph(graph, whole)
    assert graph.notes == whole.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [(LINES + b"1,2,3\n", "line 401 has 3 values"), (gzip.compress(LINES)[:-9], "cannot unpack")],
)
def test_an_error_in_a_later_block(tmp_path, monkeypatch, content, message):
    (tmp_path / "edges").write_bytes(content)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 500)
    with pytest.raises(ValueError, match=message):
        fm.read_graph(tmp_path / "edges")


@pytest.fixture
def big_file(tmp_path, monkeypatch):
    """Write an edge list, and lower the thresholds so that it takes the paths for large files."""
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 1 << 16)
    monkeypatch.setattr(edgelist, "MIN_BULK_BYTES", 1 << 16)
    monkeypatch.setattr(assembly, "MIN_KERNEL_EDGES", 1 << 14)
    monkeypatch.setattr(names, "_NAMES_PER_CHUNK", 1 << 12)
    pairs = np.transpose(fm.datasets.planted(30_000, 4, 20, 0.2).nonzero())
    pd.DataFrame(pairs[pairs[:, 0] < pairs[:, 1]]).to_csv(
        tmp_path / "big.csv", header=["from", "to"], index=False
    )
    return tmp_path / "big.csv"


def test_a_long_read_reports_progress_and_stores_equal_weights_once(big_file):
    messages = []
    fm.communities(fm.read_graph(big_file, progress=messages.append))
    assert messages[0].startswith("read ") and any("100%" in message for message in messages)
    tracemalloc.start()
    graph = fm.read_graph(big_file)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 13 * graph.n_edges and peak < 25 * graph.n_edges
    matrix = graph.matrix
    assert matrix.data.flags.writeable and matrix.data.dtype == np.float64
    assert matrix.sum() == 2 * graph.n_edges
    assert_same_graph(pickle.loads(pickle.dumps(graph)), graph)
    assert fm.f_modularity(graph).held_out == fm.f_modularity(matrix).held_out


def test_a_lack_of_memory_is_reported_before_any_work(big_file, monkeypatch, tmp_path):
    graph, messages = fm.read_graph(big_file), []
    pd.read_csv(big_file).to_parquet(tmp_path / "big.parquet")
    monkeypatch.setattr(memory, "_MAX_UNCHECKED_BYTES", 0)
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e6)
    for call in (
        lambda: fm.read_graph(big_file, progress=messages.append),
        lambda: fm.read_graph(tmp_path / "big.parquet", progress=messages.append),
        lambda: fm.f_modularity(graph, progress=messages.append),
        lambda: fm.multiscale(graph, progress=messages.append),
        lambda: fm.communities(graph),
    ):
        with pytest.raises(MemoryError, match=r"needs at least 0.00\d+ GB more, and 0.001 GB"):
            call()
    assert not messages
