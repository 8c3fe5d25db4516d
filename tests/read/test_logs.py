"""A log (edges with times) is read like any table, and a folder of Parquet files as one table."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.dataset as ds
import pytest
import scipy.sparse as sp

import fastfmod as fm
from fastfmod._api.track import read_windows

PAIRS = np.transpose(sp.triu(fm.datasets.planted(120, 3, 12, 0.1)).nonzero())
EDGES = pd.DataFrame(PAIRS, columns=["source", "target"]).assign(
    weight=np.arange(len(PAIRS)) % 4 + 1, day=np.arange(len(PAIRS)) % 3
)


def edge_weights(*graphs):
    """Map the names of each edge's two ends to its weight, summed over the graphs."""
    totals = {}
    for graph in graphs:
        matrix = graph.matrix.tocoo()
        ends = zip(graph.row_names[matrix.row], graph.col_names[matrix.col], strict=True)
        for (first, second), weight in zip(ends, matrix.data, strict=True):
            totals[str(first), str(second)] = totals.get((str(first), str(second)), 0) + weight
    return totals


def assert_windows_add_up(log, whole, time="day", **options):
    """Check that a log has three windows, which sum to the graph ``whole`` and have its kind."""
    windows = read_windows(log, time, None, None, options).graphs
    assert [graph.kind for graph in windows] == [whole.kind] * 3
    assert edge_weights(*windows) == edge_weights(whole)


def as_text(preamble="", table=EDGES, **options):
    """Write a table as the text of a file, by default with spaces and without a header."""
    return preamble + table.to_csv(index=False, **{"header": False, "sep": " "} | options)


BOTH_WAYS = pd.concat([EDGES, EDGES.rename(columns={"source": "target", "target": "source"})])
SOME_BOTH_WAYS = BOTH_WAYS[: len(EDGES) + 300]
TYPES = np.where(np.arange(len(EDGES)) % 6 == 0, "Directed", "Undirected")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (as_text("% bip positive\n"), {}),
        (as_text("% asym positive\n"), {}),
        (as_text("% sym positive\n", SOME_BOTH_WAYS), {}),
        (as_text("% sym positive\n"), {"kind": "directed"}),
        (as_text("# Directed graph\n"), {"columns": (0, 1, 2)}),
        (as_text("", BOTH_WAYS), {"columns": (1, 0)}),
        (as_text("", SOME_BOTH_WAYS), {"columns": (0, 1, 2), "kind": "undirected"}),
        (as_text("", SOME_BOTH_WAYS.assign(Type="Undirected"), header=True, sep=","), {}),
        (as_text("", EDGES.assign(Type="Directed"), header=True, sep=","), {}),
        (as_text("", EDGES.assign(Type=TYPES), header=True, sep=","), {}),
        (
            as_text("SOURCE_FORUM TARGET_FORUM n day\n"),
            {"columns": ("SOURCE_FORUM", "TARGET_FORUM")},
        ),
        (as_text("1 2 3 4\n", header=True, sep="!"), {"skip": 1, "delimiter": "!", "header": True}),
        (as_text("", EDGES / [1, 1, 8, 1], header=True, sep=";", decimal=","), {"decimal": ","}),
    ],
    ids=range(13),
)
def test_the_windows_of_a_file_add_up_to_its_graph(tmp_path, content, options):
    path = tmp_path / "log.txt"
    path.write_text(content)
    assert_windows_add_up(path, fm.read_graph(path, **options), 3, **options)
    assert len(fm.track(path, time=3, **options).table()["window"]) == 3


def test_every_form_of_a_table(tmp_path):
    folder = tmp_path / "folder"
    EDGES.to_parquet(folder, partition_cols=["day"])
    EDGES.to_excel(tmp_path / "log.xlsx", index=False)
    EDGES.to_csv(tmp_path / "log.csv.gz", index=False)
    whole, halves = fm.as_graph(EDGES), (EDGES[:300], EDGES[300:])
    logs_with_headers = [
        *(folder, tmp_path / "log.xlsx", tmp_path / "log.csv.gz", EDGES.set_index("day")),
        *(ds.dataset(folder, partitioning="hive"), dd.from_pandas(EDGES, npartitions=3)),
        *(halves, iter(halves), pd.read_csv(tmp_path / "log.csv.gz", chunksize=50)),
        *(EDGES.to_records(index=False), EDGES.itertuples(index=False), pl.from_pandas(EDGES)),
        EDGES.groupby(["day", "source", "target"])["weight"].sum(),
    ]
    for log in logs_with_headers:
        assert_windows_add_up(log, whole)
    rows = EDGES.to_numpy()
    for log in rows, tuple(rows.T), [rows[:300], rows[300:]], list(map(tuple, rows.tolist())):
        assert_windows_add_up(log, whole, time=3)


def test_the_options_reach_each_graph_of_a_list(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text(as_text())
    assert fm.track([path, path], columns=(0, 1)).table()["n_edges"].tolist() == [len(EDGES)] * 2
    with pytest.raises(ValueError, match="header does not apply to a DataFrame"):
        fm.track(EDGES, time="day", header=True)
    with pytest.raises(TypeError, match="unexpected keyword argument 'colums'"):
        fm.track(path, time=3, colums=(0, 1))
    with pytest.raises(ValueError, match="chosen twice"):
        fm.track(EDGES, time="day", columns=("source", "day"))


def test_a_3d_array_must_have_time_as_its_first_axis():
    stack = np.array([fm.datasets.planted(40, 2, 8, 0.1, random_state=k).toarray() for k in (0, 1)])
    assert len(fm.track(stack).table()["window"]) == 2
    with pytest.raises(ValueError, match=r"which axis .* is time"):
        fm.track(np.moveaxis(stack, 0, -1))


def test_a_third_column_that_only_rises_may_be_times(tmp_path):
    rows = np.column_stack([PAIRS, np.arange(len(PAIRS)) // 2 * 7])
    path = tmp_path / "log.txt"
    np.savetxt(path, rows, "%d")
    for log in path, pd.DataFrame(rows), list(map(tuple, rows.tolist())):
        with pytest.warns(fm.FModularityWarning, match="track .* weight=None"):
            fm.as_graph(log)
        assert fm.as_graph(log, weight=None).n_edges == len(PAIRS)
    assert fm.read_graph(path, columns=(0, 1, 2)).matrix.max() == rows.max()


@pytest.mark.parametrize("key", ["day", "source", "weight"])
def test_a_folder_from_polars(tmp_path, key):
    pl.from_pandas(EDGES).write_parquet(tmp_path / "folder", partition_by=key)
    assert edge_weights(fm.read_graph(tmp_path / "folder")) == edge_weights(fm.as_graph(EDGES))


@pytest.mark.parametrize("name", ["{:03}".format, str, int])
@pytest.mark.parametrize("keys", [["source"], ["source", "target"]])
def test_ids_in_the_names_of_folders(tmp_path, name, keys):
    edges = EDGES[["source", "target"]][:40].map(name).assign(weight=2)
    edges.to_parquet(tmp_path / "folder", partition_cols=keys)
    graph, expected = fm.read_graph(tmp_path / "folder"), fm.as_graph(edges)
    assert edge_weights(graph) == edge_weights(expected)
    assert len(graph.row_names) == len(expected.row_names)


def write_parts(path, *parts):
    for number, part in enumerate(parts):
        part.to_parquet(path / f"part-{number}.parquet", index=False)
    return path


def test_parts_get_one_schema(tmp_path):
    parts = EDGES[:300], EDGES[300:].assign(weight=0.5)
    write_parts(tmp_path, pd.DataFrame({"source": [], "target": []}, dtype=object), *parts)
    assert edge_weights(fm.read_graph(tmp_path)) == edge_weights(fm.as_graph(pd.concat(parts)))


def test_a_part_that_does_not_fit_is_named(tmp_path):
    write_parts(tmp_path, EDGES[:300].drop(columns="weight"), EDGES[300:])
    with pytest.raises(ValueError, match=r"part-0\.parquet has no 'weight'"):
        fm.read_graph(tmp_path)
    with pytest.warns(fm.FModularityWarning, match="some parts have weights"):
        fm.as_graph(ds.dataset(tmp_path))
    assert fm.read_graph(tmp_path, weight=None).n_edges == len(EDGES)
    with pytest.raises(ValueError, match=r"part-1\.parquet is unlike the others"):
        fm.read_graph(write_parts(tmp_path, EDGES[:300], EDGES[300:].astype({"source": str})))


def test_files_that_are_not_read_are_reported(tmp_path):
    EDGES.to_parquet(write_parts(tmp_path, EDGES) / "_more.parquet")
    with pytest.warns(fm.FModularityWarning, match=r"_more\.parquet was passed over"):
        fm.read_graph(tmp_path)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(ValueError, match=r"Delta .* export"):
        fm.read_graph(tmp_path)


@pytest.mark.parametrize("shuffle", [False, True])
def test_dask_computes_each_source_once(shuffle):
    calls = []

    def part(number):
        calls.append(number)
        return EDGES[number::8]

    frame = dd.from_map(part, range(8), meta=EDGES[:0])
    with dask.config.set(scheduler="synchronous"):
        graph = fm.as_graph(frame.shuffle("source") if shuffle else frame)
    assert sorted(calls) == list(range(8)) and edge_weights(graph) == edge_weights(
        fm.as_graph(EDGES)
    )


def test_as_graph_takes_pandas_chunks(tmp_path):
    path = tmp_path / "edges.csv"
    EDGES.to_csv(path, index=False)
    assert edge_weights(fm.as_graph(pd.read_csv(path, chunksize=50))) == edge_weights(
        fm.as_graph(EDGES)
    )
