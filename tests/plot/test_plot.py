import io
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
import scipy.sparse as sp
from matplotlib.figure import Figure

import fastfmod as fm
from benchmarks.accuracy.models import nested
from fastfmod.plot import _arrangement

from ..cli.tools import PLANTED


@pytest.fixture(scope="module")
def graph():
    return fm.read_graph(PLANTED)


@pytest.fixture(scope="module")
def score(graph):
    return fm.f_modularity(graph)


def lines_by_label(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def render(figure):
    file = io.BytesIO()
    figure.savefig(file, format="raw", dpi=30)
    return file.getvalue()


def test_the_matrix_is_ordered_by_community_then_degree(graph):
    dense = graph.matrix.toarray()
    order = np.lexsort((-dense.sum(axis=1), np.arange(60) % 3))
    ax = Figure().add_subplot()
    assert fm.plot.matrix(graph, fm.communities(graph), ax=ax) is ax
    np.testing.assert_array_equal(ax.images[0].get_array().filled(0), dense[np.ix_(order, order)])
    assert [line.get_xydata()[2].tolist() for line in ax.lines] == [[20, 20], [40, 40], [60, 60]]


def test_a_large_matrix_is_downsampled_chunk_by_chunk(monkeypatch):
    monkeypatch.setattr(_arrangement, "_EDGES_PER_CHUNK", 777)
    rng = np.random.default_rng(0)
    dense = rng.poisson(0.02, (900, 600)) * (rng.random((900, 1)) < 0.8)
    rows, columns = rng.permutation(900), rng.permutation(600)
    expected = dense[np.ix_(rows, columns)].reshape(300, 3, 300, 2).mean(axis=(1, 3))
    np.testing.assert_allclose(
        _arrangement.downsample(sp.csr_array(dense), rows, columns), expected
    )
    uneven = _arrangement.downsample(sp.csr_array(np.ones((450, 7))), np.arange(450), np.arange(7))
    np.testing.assert_array_equal(uneven, np.ones((300, 7)))


def test_the_evidence_of_the_default_solver_starts_at_rank_2(graph, score):
    lines, (_, values, threshold) = lines_by_label(fm.plot.evidence(score)), score._evidence
    np.testing.assert_array_equal(lines["does not"].T, [[2], values[:1]])
    np.testing.assert_array_equal(lines["passes"][0], [3, values[1]])
    assert (lines["threshold"][0, 1], lines["rank 3"][0, 0]) == (threshold, 3)
    assert values[1] == pytest.approx(fm.f_modularity(graph, "kl").held_out, rel=0.15)


def test_the_evidence_of_algorithm_1_starts_at_rank_1(graph):
    score = fm.f_modularity(graph, "pearson", theta=0.7)
    lines = lines_by_label(fm.plot.evidence(score))
    shares = fm.reference.residual_shares(fm.reference.optimal_distinguisher(graph.matrix))
    expected = np.column_stack([np.arange(1, 61), shares])[: score.rank]
    np.testing.assert_allclose(np.vstack([lines["does not"], lines["passes"]]), expected, 1e-6)
    assert (len(lines["passes"]), lines["θ = 0.7"][0, 1]) == (1, 0.7)


def test_each_vertex_lies_nearest_to_its_communitys_number(score):
    ax = fm.plot.embedding(score)
    assert [text.get_text() for text in ax.texts] == ["0", "1", "2"]
    anchors = np.array([text.get_position() for text in ax.texts])
    nearest = (np.asarray(ax.collections[0].get_offsets()) @ anchors.T).argmax(axis=1)
    np.testing.assert_array_equal(nearest, score.labels)


def test_overlapping_communities_are_neighbours_on_the_circle():
    chain = [3, 0, 4, 1, 2]
    positions = _arrangement.circle_positions(np.eye(5)[chain[:-1]] + np.eye(5)[chain[1:]])
    assert (abs(np.diff(positions[chain])) == 1).all()


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("undirected", {"rank": 1}),
        ("directed", {"rank": 40}),
        ("bipartite", {"rank": 2}),
        ("bipartite", {"rank": 3}),
        ("bipartite", {"rank": 2, "solver": "svd", "f": "pearson"}),
        ("undirected", {"rank": 1, "solver": "svd", "f": "pearson"}),
    ],
)
def test_every_kind_of_score_can_be_plotted(graph, kind, options):
    graph = fm.as_graph(graph.matrix, kind)
    figure = fm.plot.summary(graph, fm.f_modularity(graph, **options))
    assert len(set(render(figure))) > 50
    assert figure.axes[0].images[0].get_array().sum() == 2 * 248
    points = sum(len(side.get_offsets()) for side in figure.axes[2].collections)
    assert points == (0 if options["rank"] == 1 else 120 if kind == "bipartite" else 60)


def test_names_are_not_mathtext_and_no_setting_changes():
    names = np.array([f"$\\no{{{index}$\x1b" for index in range(20)], object)
    graph = fm.Graph(fm.datasets.planted(20, 2, 12, 0.1), row_names=names)
    score, before = fm.f_modularity(graph, rank=2), dict.copy(matplotlib.rcParams)
    figure = fm.plot.summary(graph, score, title=names[0])
    render(figure)
    assert figure.get_suptitle().startswith(r"$\no{0$\x1b: ")
    lowest = score.memberships[:, 1].argmin()
    ticks = {text.get_position()[1]: text.get_text() for text in figure.axes[2].get_yticklabels()}
    assert ticks[0] == rf"$\no{{{lowest}$\x1b"
    assert dict.copy(matplotlib.rcParams) == before


def test_pyplot_is_never_imported():
    code = "import sys, fastfmod.plot; sys.exit('matplotlib.pyplot' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_wrong_arguments_name_the_cause(graph, score):
    with pytest.raises(ValueError, match="the graph that it came from"):
        fm.plot.matrix(np.ones((3, 3)), score)
    with pytest.raises(TypeError, match="a Score or Communities"):
        fm.plot.matrix(graph, score.labels)
    with pytest.raises(TypeError, match="what f_modularity returns"):
        fm.plot.evidence(graph)


@pytest.mark.parametrize(("n", "coarse", "fine"), [(4000, 4, 32), (100_000, 10, 10_000)])
def test_each_level_is_labelled_with_its_number_of_communities(n, coarse, fine):
    found = fm.multiscale(nested(n, coarse, fine))
    figure = fm.plot.levels(found, title="$x")
    assert len(set(render(figure))) > 50
    names = " ".join(label.get_text() for label in figure.axes[0].get_yticklabels())
    assert all(f"{level.n_communities:,}" in names for level in found.levels)


def test_levels_shows_a_message_for_noise_and_rejects_a_score(score):
    figure = fm.plot.levels(fm.multiscale(fm.datasets.planted(300, 1, 8, 1)))
    assert "No level" in figure.axes[0].texts[0].get_text()
    with pytest.raises(TypeError, match="what multiscale or evaluate returns"):
        fm.plot.levels(score)
