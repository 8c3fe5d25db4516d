from pathlib import Path

import numpy as np
import pytest

import fastfmod as fm
from fastfmod._experiment.trials import METHODS, Design, distribution, run_trials

from ..cli.tools import (
    cli_fixture,  # noqa: F401
    rows_of,
)

DIVERGENCES = ("js", "kl", "pearson")


@pytest.fixture(scope="module")
def results():
    return run_trials(Design.of(DIVERGENCES, [0.1], 1), n_jobs=1)


def test_the_true_information_matches_the_paper(results):
    np.testing.assert_allclose(results.truth("js"), [[0.2803, 0.2318, 0.1833, 0.1153, 0]], 0, 1e-4)
    np.testing.assert_allclose(results.truth("kl"), [[0.6151, 0.4930, 0.3709, 0.2191, 0]], 0, 1e-4)


@pytest.mark.parametrize("f", DIVERGENCES)
@pytest.mark.parametrize("method", ["default_value", "default_estimate"])
def test_the_score_falls_under_contraction_to_exactly_0(results, f, method):
    (scores,) = results.mean(f, method)
    assert (np.diff(scores) < 0).all()
    assert scores[-1] == 0


@pytest.mark.parametrize("f", DIVERGENCES)
def test_each_method_has_its_expected_error(results, f):
    for method in ("default_estimate", "algorithm_1_true_rank"):
        np.testing.assert_allclose(results.mean(f, method), results.truth(f), 0.08, 0.005)
    assert (results.mean(f, "plug_in") > results.truth(f) + 0.25).all()
    assert (abs(results.mean(f, "algorithm_1")) < 0.01).all()


@pytest.mark.parametrize("f", DIVERGENCES)
def test_transposing_a_bipartite_graph_keeps_its_score(f):
    counts = fm.datasets.sample(distribution(0.3, 1))
    graphs = [fm.as_graph(matrix, "bipartite") for matrix in (counts, counts.T)]
    first, second = (fm.f_modularity(graph, f) for graph in graphs)
    assert first.rank == second.rank == 4
    assert first.value == pytest.approx(second.value, rel=0.03)
    swapped = fm.dual_sum(graphs[1], first.col_factors, first.row_factors, f)
    assert swapped == pytest.approx(first.value, rel=1e-4)


@pytest.mark.parametrize("f", [*DIVERGENCES, "hellinger", "tvd"])
@pytest.mark.parametrize("rank", [None, 3])
@pytest.mark.slow
def test_the_score_is_not_negative_where_structure_is_faint(f, rank):
    for stage in (3, 4):
        graph = fm.as_graph(fm.datasets.sample(distribution(0.9, stage)), "bipartite")
        score = fm.f_modularity(graph, f, rank=rank)
        assert score.value >= 0
        assert score.estimate >= 0


@pytest.mark.slow
def test_the_command_gives_the_same_numbers_with_two_processes(cli, results):
    flags = "--f kl --alpha 0.1 --graphs 1 --quick --n-jobs 2 --progress -o a/b"
    status, out, err = cli("experiment", *flags.split())
    assert status == 0
    assert "graph 5 of 5\n" in err
    assert f"{abs(results.mean('kl', 'plug_in') - results.truth('kl')).max():.4f}" in out
    rows = rows_of(Path("a/b/results.csv").read_text())
    assert [(row["method"], row["stage"]) for row in rows] == [
        (method, stage) for method in METHODS for stage in "12345"
    ]
    means = np.concatenate([results.mean("kl", method)[0] for method in METHODS])
    np.testing.assert_allclose([float(row["mean"]) for row in rows], means, rtol=1e-6)
    ranks = {m: [int(row["mean_rank"]) for row in rows if row["method"] == m] for m in METHODS}
    assert ranks["algorithm_1"] == [1, 1, 1, 1, 1]
    assert ranks["algorithm_1_true_rank"] == [5, 4, 3, 2, 1]
    assert ranks["default_estimate"] == results.ranks[0, :, 0, 1, -1].tolist()
    assert sorted(path.name for path in Path("a/b").iterdir()) == ["kl.png", "results.csv"]


def test_the_figure_has_curves_above_heat_maps(results):
    from fastfmod._experiment.drawing import figure

    curves, maps = figure(results, "js").axes
    drawn = {line.get_label(): line.get_ydata() for line in curves.lines}
    np.testing.assert_array_equal(drawn.pop("truth"), results.truth("js")[0])
    for method, label in METHODS.items():
        np.testing.assert_array_equal(drawn[label], results.mean("js", method)[0])
    for stage in range(5):
        np.testing.assert_array_equal(maps.images[stage].get_array(), distribution(0.1, stage))
