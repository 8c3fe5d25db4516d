"""``track``, on lists of graphs and on tables with times."""

import json
import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp

import fastfmod as fm
from benchmarks.accuracy import change as cases, models
from benchmarks.suite.inputs import simple
from fastfmod._api.track import read_windows

GROUPS = np.arange(300) % 3


def drawn(groups, seed):
    return simple(300, *models.blocks(groups, np.ones(300), 3000, 0.1, np.random.default_rng(seed)))


GRAPHS = [
    drawn(GROUPS, 0),
    drawn(GROUPS, 1),
    sp.csr_array((300, 300)),
    drawn(GROUPS % 2, 2),
    drawn(GROUPS, 3),
]


def frame(times):
    ends = [sp.triu(graph).nonzero() for graph in GRAPHS]
    parts = ({"sent": time, "from": u, "to": v} for time, (u, v) in zip(times, ends, strict=True))
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


@pytest.fixture(scope="module")
def history():
    return fm.track(dict(zip(["a", "b", "gap", "</script><b>", "e"], GRAPHS, strict=True)))


def test_a_row_for_each_window_and_a_gap_is_bridged(history):
    table = pd.DataFrame(history.table()).set_index("window")
    assert table["thin"].tolist() == [False, False, True, False, False]
    assert table.loc["gap", "held_out":"change_p_value"].isna().all()
    assert (table["distance"] > 0).tolist() == [False, False, False, True, True]
    direct = fm.compare(GRAPHS[1], GRAPHS[3])
    assert (history.changes[1], history.changes[2].distance) == (None, direct.distance)
    assert table["change_p_value"].iloc[3] == 3 * direct.p_value


def test_a_community_keeps_its_number_while_it_lasts(history):
    first, second, gap, merged, parted = history.communities
    assert gap is None
    np.testing.assert_array_equal(first.labels, second.labels)
    assert first.labels[1] == merged.labels[1] == parted.labels[1]
    assert max(parted.labels[[0, 2]]) == 3
    np.testing.assert_array_equal(history.changes[3].table()["second"], parted.labels)


def test_pickles_and_json(history):
    record = json.loads(json.dumps(history.to_dict(), allow_nan=False))
    assert record["windows"][2]["held_out"] is None
    assert b"fastfmod._" not in (stored := pickle.dumps(history))
    assert pickle.loads(stored).to_dict() == record


def test_a_cluster_gives_the_same_bits():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None) as client:
        assert fm.track(GRAPHS, client=client).to_dict() == fm.track(GRAPHS).to_dict()


def test_the_papers_merges_are_flagged_and_its_repeats_are_not():
    flagged = fm.track(cases.stages(0.3, 0)[3:]).table()["change_p_value"][1:] <= 0.01
    assert flagged.tolist() == [True, False] * 3


def test_the_start_of_lunch_changes_a_school_most(real_graphs):
    edges = pd.read_csv(real_graphs / "changing/primary-school.txt.xz", sep=" ", names=[*"uvt"])
    day = edges.query("9 * 3600 <= t < 16 * 3600")
    distances = fm.track(day, time="t", window=3600, weight=None).table()["distance"]
    assert np.nanargmax(distances) == 3
    assert distances[3] > 10 * distances[4]


def test_a_table_is_its_windows(history):
    days = pd.date_range("2026-12-21 09:30", periods=5)
    table = fm.track(frame(days), time="sent", window="1D").table()
    assert table["window"].tolist() == days.date.tolist()
    np.testing.assert_array_equal(table["distance"], history.table()["distance"])


def windows(table, window="1D", dayfirst=None, time="sent", **reading):
    found = read_windows(table, time, window, dayfirst, reading)
    return [str(name) for name in found.names], [graph.n_edges for graph in found.graphs]


def file_of(tmp_path, *times):
    lines = (f'a{k},b,"{time}"' for k, time in enumerate(times))
    (tmp_path / "t.csv").write_text("\n".join(["from,to,sent", *lines]))
    return tmp_path / "t.csv"


@pytest.mark.parametrize(
    "times",
    [
        ("2026-12-11", "2026-12-13T09:30"),
        ("2026-12-10T23:30-02:00", "2026-12-13 09:30:00Z"),
        ("11.12.2026 09:30", "13.12.2026 09:30"),
        ("11/12/2026", "13/12/2026"),
        ("12/11/2026 9:30 PM", "12/13/26"),
        ("11 Dec 2026", "December 13, 2026"),
        ("2026/12/11", "Sun, 13 Dec 2026 09:30:00"),
        ("1796947200", "1797120000.5"),
    ],
)
def test_dates_as_people_write_them(tmp_path, times):
    assert windows(file_of(tmp_path, *times)) == (
        ["2026-12-11", "2026-12-12", "2026-12-13"],
        [1, 0, 1],
    )


@pytest.mark.parametrize(
    ("times", "window", "message"),
    [
        (("03/04/2026", "05/04/2026"), "1D", "line 2 .* set dayfirst"),
        (("13/04/2026", "04/13/2026"), "1D", "line 3 .* does not start with the day"),
        (("2026-01-01", "soon"), "1D", "line 3 has the time 'soon'"),
        (("2026-01-01", "09:30"), "1D", "line 3 .* has no year"),
        (("2026-01-01", ""), "1D", "line 3 has no time"),
        (("2026-01-01T00:00Z", "2026-01-02"), "1D", "line 3 .* has no zone"),
        (("2026-01-01", "2 Jan 2026 09:30 IST"), "1D", "line 3 .* zone IST"),
        ((1, 2, "x"), 1, "line 4 .* is no number"),
        (("2026-01-01", "2027-01-01"), "1min", "525,601 windows"),
        ((0, 1e300), 1, "the most is 10,000"),
        (("2026-01-01", "2027-01-01"), 7, "needs a unit"),
        ((46367, 46380), "1D", "do not look like seconds"),
        ((1, 2), "0D", "window must be"),
        ((1, 2), "7 fortnights", "window must be"),
    ],
)
def test_bad_times_and_windows(tmp_path, times, window, message):
    with pytest.raises(ValueError, match=message):
        windows(file_of(tmp_path, *times), window)


def test_dayfirst_settles_it(tmp_path):
    path = file_of(tmp_path, "03/04/2026", "05/04/2026")
    assert windows(path, "1M", True) == (["2026-04-01"], [2])
    assert windows(path, "1M", False)[1] == [1, 0, 1]


def test_frames_of_any_library_and_parquet(tmp_path):
    edges = frame(pd.date_range("2026-01-01", periods=5, tz="Europe/Berlin") + timedelta(hours=9))
    edges.to_parquet(tmp_path / "t.parquet")
    expected = windows(edges)
    assert expected[1] == [graph.nnz // 2 for graph in GRAPHS]
    for table in (pl.from_pandas(edges), edges.set_index("sent"), tmp_path / "t.parquet"):
        assert windows(table, timedelta(days=1)) == expected
    assert windows(frame([1990, 2000, 0, 2005, 2020]), None)[0] == ["1990", "2000", "2005", "2020"]


def test_columns_by_position_and_two_sides(tmp_path):
    (tmp_path / "t.txt").write_text("1 1 5 0.5\n2 1 7 0.7\n2 3 1 2.5\n")
    found = read_windows(tmp_path / "t.txt", 3, 2, None, {"kind": "bipartite"})
    assert [graph.matrix.toarray().tolist() for graph in found.graphs] == [[[5], [7]], [[1]]]


def test_strangers_have_no_step():
    names = (np.array([f"{letter}{k}" for k in range(300)]) for letter in "uv")
    found = fm.track([fm.Graph(GRAPHS[0], None, each) for each in names])
    assert (found.changes, "too few shared vertices" in found.notes[0]) == ([None], True)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (GRAPHS[0], {}, "for one table of edges, set time"),
        (GRAPHS, {"time": "t"}, "leave time out"),
        (GRAPHS, {"window": 1}, "need time"),
        ([], {}, "no graphs"),
        ([GRAPHS[0], sp.triu(GRAPHS[0]).tocsr()[:200]], {}, "window 1 is bipartite"),
    ],
)
def test_wrong_input(given, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fm.track(given, **options)


def test_the_figure(history):
    figure = fm.plot.history(history, title="<b>")
    np.testing.assert_array_equal(figure.data[0].error_y.array, history.table()["stderr"])
    assert "<b>" not in str(figure.to_dict())
    assert sum("community" in text for text in figure.data[-1].hovertext) == 11
