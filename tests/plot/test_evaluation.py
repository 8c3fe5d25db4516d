"""``plot.levels`` of an evaluation."""

import io

import numpy as np

import fastfmod as fm


def test_each_candidate_has_a_point_an_error_bar_and_its_name_as_plain_text():
    candidates = {
        name: np.arange(400) % k for name, k in ((r"$\oops$", 2), ("truth", 4), (0.5, 40))
    }
    result = fm.evaluate(fm.datasets.planted(400, 4, 12, 0.2), candidates)
    figure, table = fm.plot.levels(result), result.table()
    (ax,) = figure.axes
    assert [text.get_text() for text in ax.texts] == [r"$\oops$", "truth (best)", "0.5"]
    bars = np.array([bars[0].get_segments()[0] for _, _, bars in ax.containers])
    np.testing.assert_array_equal(bars[:, 0, 0], [2, 4, 40])
    np.testing.assert_allclose(bars[:, :, 1].T, table["held_out"] + [[-1], [1]] * table["stderr"])
    figure.savefig(io.BytesIO())


def test_candidates_at_one_point_share_a_label():
    candidates = {
        name: np.arange(400) % k for name, k in zip("abcde", (4, 4, 4, 2, 2), strict=True)
    }
    figure = fm.plot.levels(fm.evaluate(fm.datasets.planted(400, 4, 12, 0.2), candidates))
    assert [text.get_text() for text in figure.axes[0].texts] == ["a (best) and 2 more", "d, e"]
