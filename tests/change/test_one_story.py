"""A history's verdicts, communities and events agree with each other."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import fastfmod as fm

GROUPS = np.arange(2400) % 8


def drawn(seed, present=None, named=True, degree=20, mixing=0.1):
    """A draw of eight communities. Vertices that are not ``present`` are gone, or are isolated."""
    matrix = fm.datasets.planted(2400, 8, degree, mixing, random_state=seed)
    present = np.ones(2400, bool) if present is None else present
    if not named:
        return sp.diags_array(present * 1.0) @ matrix @ sp.diags_array(present * 1.0)
    return fm.Graph(matrix[present][:, present], None, np.flatnonzero(present))


def assert_one_story(history):
    each = zip(history.communities, history.communities[1:], history.changes, strict=False)
    for (before, after, change), distance in zip(
        each, history.table()["distance"][1:], strict=True
    ):
        table = change.table()
        for found, column in (before, "first"), (after, "second"):
            labels = pd.Series(found.labels, found.row_names)
            np.testing.assert_array_equal(labels[table["name"]], table[column])
        assert change.distance == distance
        if not distance:
            assert not table["moved"].any()
            assert set(change.events()["event"]) <= {"kept", "ended", "born"}


def test_faint_communities_last_where_no_change_is_shown():
    history = fm.track([drawn(seed, degree=16, mixing=0.55) for seed in range(4)])
    assert_one_story(history)
    assert not history.table()["distance"][1:].any()
    for found in history.communities[1:]:
        np.testing.assert_array_equal(found.labels, history.communities[0].labels)


@pytest.mark.parametrize("named", [True, False])
def test_new_vertices_join_the_communities(named):
    history = fm.track([drawn(0, np.arange(2400) < 1800, named), drawn(1, None, named)])
    assert_one_story(history)
    before, after = history.communities
    np.testing.assert_array_equal(after.labels[:1800], before.labels[:1800])
    assert after.n_communities == 8
    assert np.mean(after.labels[1800:] == before.labels[GROUPS[1800:]]) > 0.99


@pytest.mark.parametrize("named", [True, False])
def test_a_community_ends_and_is_born_with_its_vertices(named):
    whole, part = drawn(0, None, named), drawn(1, GROUPS < 6, named)
    assert fm.compare(whole, part).to_dict()["events"] == {"kept": 6, "ended": 2}
    history = fm.track([whole, part, whole])
    assert_one_story(history)
    events = [change.to_dict()["events"] for change in history.changes]
    assert events == [{"kept": 6, "ended": 2}, {"kept": 6, "born": 2}]
    assert history.communities[2].labels[[6, 7]].min() >= 8  # a number is never used again


def test_the_clearest_window_gives_the_communities():
    history = fm.track([drawn(0, degree=1.5, mixing=0.3), drawn(1, mixing=0.3)])
    assert_one_story(history)
    assert history.table()["distance"][1] == 0
    assert history.communities[1].n_communities == 8
    assert history.changes[0].to_dict()["events"]["kept"] == 8


def test_a_change_after_a_quiet_step_starts_from_the_lasting_communities():
    history = fm.track([drawn(0), drawn(1), fm.datasets.planted(2400, 4, 20, 0.1)])
    assert_one_story(history)
    assert history.changes[1].to_dict()["events"] == {"merged": 8}


def test_one_heavy_edge_does_not_hide_a_merge():
    after = fm.datasets.planted(2400, 4, 20, 0.1).astype(np.float64)
    heavy, (rows, columns) = after.tolil(), after.nonzero()
    heavy[rows[0], columns[0]] = heavy[columns[0], rows[0]] = 1e6
    change = fm.compare(drawn(0), heavy)
    assert change.distance == pytest.approx(fm.compare(drawn(0), after).distance, rel=0.01)
    assert "outweigh the rest" in change.notes[0]


@pytest.mark.slow
def test_a_log_with_shuffled_times_keeps_its_numbers(real_graphs):
    path = real_graphs / "changing/email-eu-temporal.txt.xz"
    log = pd.read_csv(path, sep=" ", names=[*"uvt"]).query("t < 240 * 86400")
    log["t"] = np.random.default_rng(0).permutation(log["t"])
    history = fm.track(log, time="t", window=30 * 86400)
    assert_one_story(history)
    for table in (change.table() for change in history.changes):
        assert np.mean(table["first"] == table["second"]) > 0.99
