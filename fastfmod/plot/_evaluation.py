"""Draw an evaluation for ``plot.levels``."""

from .._api.evaluation_result import Evaluation
from .._runtime.output import printable
from ._figures import PLAIN_TEXT, Axes, ticker

# A longer name keeps only its end, which tells the columns of one file apart.
_MAX_NAME_LENGTH = 30


def draw(evaluation: Evaluation, ax: Axes, accent: str) -> None:
    """Draw each candidate's score against its number of communities, with its name."""
    table = evaluation.table()
    columns = (table[key].tolist() for key in ("name", "n_communities", "held_out", "stderr"))
    for name, n_communities, score, stderr in zip(*columns, strict=True):
        is_best = name == evaluation.best
        colour = accent if is_best else "0.3"
        ax.errorbar(n_communities, score, stderr, fmt="o", color=colour, capsize=3)
        text = printable(str(name))
        if len(text) > _MAX_NAME_LENGTH:
            text = f"…{text[1 - _MAX_NAME_LENGTH :]}"
        ax.annotate(
            f"{text} (best)" if is_best else text,
            (n_communities, score),
            xytext=(7, -10),
            textcoords="offset points",
            color=colour,
            fontsize=9,
            **PLAIN_TEXT,
        )
    counts = table["n_communities"]
    ax.set(xscale="log", xlim=(counts.min() / 1.3, counts.max() * 3))
    ax.set(xlabel="communities", ylabel="held-out score, with its standard error")
    spans_few_decades = counts.max() < 300 * counts.min()
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if spans_few_decades else (1,)))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
