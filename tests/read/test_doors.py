"""A table gives the same graph through every door, and what would be misread is refused."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastfmod as fm
from fastfmod._read.build import names
from fastfmod._read.times import TimeColumn

DOORS = {
    "objects": lambda frame: frame,
    "strings": lambda frame: frame.astype("string[pyarrow]"),
    "categories": lambda frame: frame.astype("category"),
    "polars": pl.from_pandas,
    "polars categories": lambda frame: pl.from_pandas(frame).cast(pl.Categorical),
    "arrow": pa.table,
}


@pytest.mark.parametrize("door", DOORS)
@pytest.mark.parametrize("odd_name", ["é", "two\nlines", "x" * 70_000], ids=len)
def test_every_door_gives_the_same_graph(door, odd_name, monkeypatch):
    vertices = np.array([odd_name, *(f"v{k}" for k in range(99))], object)
    ends = vertices[np.random.default_rng(0).integers(0, 100, (1000, 2))]
    expected = fm.as_graph(list(map(tuple, ends)))
    monkeypatch.setattr(names, "_NAMES_PER_CHUNK", 64)  # so that the kernels run
    frame = pd.DataFrame(ends, columns=["source", "target"])
    graph = fm.as_graph(DOORS[door](frame))
    assert graph.row_names.tolist() == list(dict.fromkeys(ends.ravel()))
    assert (graph.matrix != expected.matrix).nnz == 0
    frame.loc[700, "target"] = None
    with pytest.raises(ValueError, match="row 700 has no vertex in 'target'"):
        fm.as_graph(DOORS[door](frame))


def test_a_parquet_folder_with_unlike_parts(tmp_path):
    frame = pd.DataFrame({"source": list("abcd"), "target": list("bcde")})
    frame.iloc[[0, 1, 3]].to_parquet(tmp_path / "0.parquet")
    frame.astype("category").to_parquet(tmp_path / "1.parquet")
    assert fm.read_graph(tmp_path, kind="directed").matrix.sum() == 7


def test_movielens():
    graph = fm.read_graph(io.StringIO("1::4::5::900000123\n4::1::2.5::900000124\n"))
    assert (graph.kind, graph.matrix.sum()) == ("bipartite", 7.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,1\ny,z,2\na,b,\nc,d,3\n", "line 3 has no weight"),
        ("1 1 2 1\n1 2 3 1\n2 1 3 1\n", "1,2,3 if a layer"),
        ("0 0 1 2\n1 2\n2 0 1 3\n", "kind bipartite"),
    ],
)
def test_the_advice_fits_the_file(text, message):
    with pytest.raises(ValueError, match=message):
        fm.read_graph(io.StringIO(text))


def parse(*times, format=None):
    return TimeColumn("time", format=format).parse(np.array(times, object), str, [])


@pytest.mark.parametrize(
    "time", ["13.03.2024 09.15", "2024-03-05 09.05.00", "2024-03-05T09-15", "2024/13/01", "today"]
)
def test_a_doubtful_time_is_refused(time):
    with pytest.raises(ValueError, match="time_format"):
        parse(time)


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ("March 2024", "2024-03-01"),
        ("13-MAR-2024", "2024-03-13"),
        ("2024-03-05 9 PM", "2024-03-05T21"),
        ("13.03.1650", "1650-03-13"),
        ("13/Mar/2024:09:05:00 +0100", "2024-03-13T08:05"),
    ],
)
def test_spellings_of_times(time, expected):
    assert parse(time)[0] == np.datetime64(expected)


def test_a_week_stands_for_its_first_day():
    weeks = parse("2024-01", "2024-02", format="%Y-%W")
    assert weeks.astype("M8[D]").astype(str).tolist() == ["2024-01-01", "2024-01-08"]


def test_the_estimator_reads_a_graph_and_warns_of_edges():
    matrix = fm.datasets.planted(300, 3, 20, 0.1)
    assert fm.FModularity().fit(fm.as_graph(matrix)).n_components_ == 3
    with pytest.warns(UserWarning, match="list of edges"):
        fm.FModularity().fit(pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 1]}))
