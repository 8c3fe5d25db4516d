"""The history's figure does not interpret HTML in a window's name."""

import fastfmod as fm


def test_markup_in_a_windows_name_is_escaped():
    graphs = (fm.datasets.planted(300, 3, 20, 0.1, random_state=seed) for seed in (0, 1))
    history = fm.track(dict(zip(["first", "</script><i>"], graphs, strict=True)))
    figure = fm.plot.history(history)
    assert "&lt;/script&gt;&lt;i&gt;" in str(figure.to_dict())
    assert "</script><i>" not in figure.to_html(include_plotlyjs=False)
