"""Draw an evaluation for ``plot.levels``."""

import numpy as np

from .._api.evaluation_result import Evaluation
from .._kernels.jit import Array
from .._runtime.output import printable
from ._figures import PLAIN_TEXT, Axes, ticker

# A longer name keeps only its end, which tells the columns of one file apart.
_MAX_NAME_LENGTH = 30
# Points within this share of both axes get one label. It is about the height of a line of text.
_OVERLAP_SHARE = 0.035


def draw(evaluation: Evaluation, ax: Axes, accent: str) -> None:
    """Draw each candidate's score against its number of communities, with its name."""
    table = evaluation.table()
    names, counts, scores = table["name"].tolist(), table["n_communities"], table["held_out"]
    best = names.index(evaluation.best)
    for row, stderr in enumerate(table["stderr"]):
        style = {"color": accent, "zorder": 3} if row == best else {"color": "0.3"}
        ax.errorbar(counts[row], scores[row], stderr, fmt="o", capsize=3, **style)
    for first, *others in _coinciding(counts, scores, best):
        text = _shorten(names[first]) + (" (best)" if first == best else "")
        if len(others) == 1:
            text += f", {_shorten(names[others[0]])}"
        elif others:
            text += f" and {len(others)} more"
        ax.annotate(
            text,
            (counts[first], scores[first]),
            xytext=(7, -10),
            textcoords="offset points",
            color=accent if first == best else "0.3",
            fontsize=9,
            **PLAIN_TEXT,
        )
    ax.set(xscale="log", xlim=(counts.min() / 1.3, counts.max() * 3))
    ax.set(xlabel="communities", ylabel="held-out score, with its standard error")
    spans_few_decades = counts.max() < 300 * counts.min()
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if spans_few_decades else (1,)))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def _coinciding(counts: Array, scores: Array, best: int) -> list[list[int]]:
    """Group the rows whose names would overlap. The best one leads its group."""
    groups: list[list[int]] = []
    for row in sorted(range(len(counts)), key=lambda row: row != best):
        near = abs(scores - scores[row]) <= _OVERLAP_SHARE * np.ptp(scores)
        near &= abs(np.log(counts / counts[row])) <= _OVERLAP_SHARE * np.ptp(np.log(counts))
        if group := next((group for group in groups if near[group[0]]), None):
            group.append(row)
        else:
            groups.append([row])
    return sorted(groups)


def _shorten(name: object) -> str:
    text = printable(str(name))
    return f"…{text[1 - _MAX_NAME_LENGTH :]}" if len(text) > _MAX_NAME_LENGTH else text
