"""``evaluate``: check the candidates, score them on one split, and wrap the result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import notes
from .._evaluation.scorer import Clustering, ClusteringScore, ClusteringScorer
from .._evidence.significance import SIGNIFICANCE_LEVEL
from .._holdout.observations import Observations
from .._holdout.split import Split
from .._kernels.jit import Array
from .._measure.divergences import Divergence, divergence_of
from .._read.dispatch import data_of
from .._read.values import array_of
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.progress import reporting
from .candidates import check_labels, name_candidates, run_function
from .evaluation_result import Evaluation
from .training_graph import isolated_in_training, training_graph, warn_of_other_graphs

_FIXED_LABELS_NOTE = (
    "Labels that were found from this graph have seen the held-out edges, so they score too high. "
    "To avoid that, pass the clustering function to fastfmod.evaluate. Labels from elsewhere, "
    "such as metadata, are scored fairly."
)


def evaluate(
    graph: Any,
    candidates: Any,
    f: str | Divergence = "kl",
    *,
    holdout: str = "auto",
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool | Callable[[str], None] = False,
) -> Evaluation:
    """Score clusterings by how well they predict edges that were held out.

    An in-sample score rises with every split of a community. This one has a peak, and labels that
    explain nothing score about 0. All candidates share one split, so their gaps are more precise
    than their scores.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`as_graph` takes.
    candidates : labels, callable or dict
        One candidate, or a dict or a data frame of several by name. A dict whose values are all
        single labels is one candidate.

        A candidate is labels, in any form that :func:`modularity` takes, or a function that
        returns them. Its communities may also overlap: as a list of sets, a matrix with each
        vertex's memberships in a row, or a :class:`Score`.

        A function gets a copy of the graph without the held-out edges, with every
        vertex and its attributes. The copy has the type of ``graph`` if that is from NetworkX,
        igraph, AnnData or SciPy, and is otherwise a :class:`Graph`. It is called once for each
        fold. A graph of 100,000 edges or more has one, a graph of 1,000 to 10,000 has ten, and a
        tiny one has more.
    f : {"kl", "js", "pearson", "hellinger", "tvd"} or Divergence, default="kl"
        The divergence of the score. With ``"kl"`` the score is in nats for each edge.
    holdout : {"auto", "edges", "pairs"}, default="auto"
        What one observation is: each unit of a count (``"edges"``), or a pair of vertices with
        its whole weight (``"pairs"``).
    random_state : int, numpy.random.Generator or None, default=0
        The seed of the split. It does not seed the functions.
    n_jobs : int, optional
        The number of threads. By default, every available core.
    progress : bool or callable, default=False
        Whether to report each stage on stderr, or a function that gets each message.

    Returns
    -------
    Evaluation
        Each candidate's score, and its gap to the best.

    See Also
    --------
    partition_score : The in-sample score of a partition.

    Examples
    --------
    >>> import networkx as nx
    >>> import fastfmod as fm
    >>> graph = nx.ring_of_cliques(8, 10)
    >>> result = fm.evaluate(graph, {
    ...     "louvain": lambda train: nx.community.louvain_communities(train, seed=0),
    ...     "halves": {vertex: vertex < 40 for vertex in graph},
    ...     "odd or even": {vertex: vertex % 2 for vertex in graph},
    ... })
    >>> result.best
    'louvain'
    >>> result.table()["n_communities"].tolist()
    [8, 2, 2]
    >>> (result.table()["p_value"] < 0.01).tolist()
    [True, True, False]
    """
    divergence, rng = divergence_of(f), checks.generator(random_state)
    with reporting(progress) as report:
        with threads(n_jobs):
            original, graph = graph, data_of(graph)
            named = name_candidates(graph, candidates)
            label_notes: list[str] = []
            fixed = {
                k: check_labels(graph, k, x, label_notes)
                for k, x in named.items()
                if not callable(x)
            }
            if len(fixed) < len(named):
                warn_of_other_graphs(original)
            observations = Observations.of(graph, holdout)
            scorer = ClusteringScorer(observations, divergence, rng, report)

        def labels_for(name: Any, split: Split, fold: int) -> Clustering:
            if name in fixed:
                return fixed[name]
            train = training_graph(original, graph, split, fold)
            labels = run_function(name, named[name], train)
            return check_labels(graph, name, labels, label_notes, isolated_in_training(split, fold))

        scores = {}
        for name in named:
            report(f"scoring {name}")
            # The functions run outside threads(), which would hold their BLAS to one thread.
            labels = [
                [labels_for(name, split, fold) for fold in range(split.n_folds)]
                for split in scorer.splits
            ]
            with threads(n_jobs):
                scores[name] = scorer.score(labels, is_fixed=name in fixed)
        with threads(n_jobs):
            best = scorer.best_of(list(scores.values()))
            return Evaluation(
                best=_name_of(best, scores),
                f=divergence.name,
                holdout=observations.unit,
                kind=graph.kind,
                n_edges=graph.n_edges,
                notes=(
                    *_notes(scores, best),
                    *dict.fromkeys(label_notes),
                    *notes.describe_reading(observations),
                ),
                _columns=_columns(scorer, scores, best),
            )


def _columns(
    scorer: ClusteringScorer, scores: dict[Any, ClusteringScore], best: ClusteringScore
) -> dict[str, Array]:
    held_out = np.array([score.held_out for score in scores.values()])
    return {
        "name": array_of(list(scores)),
        "n_communities": np.array([score.n_communities for score in scores.values()]),
        "held_out": held_out,
        "stderr": np.array([score.stderr for score in scores.values()]),
        "p_value": np.array([score.p_value for score in scores.values()]),
        "behind": best.held_out - held_out,
        "behind_stderr": np.array([scorer.gap_stderr(best, score) for score in scores.values()]),
        "with_links": np.array([score.with_links for score in scores.values()]),
    }


def _name_of(score: ClusteringScore, scores: dict[Any, ClusteringScore]) -> Any:
    return next(name for name in scores if scores[name] is score)


def _notes(scores: dict[Any, ClusteringScore], best: ClusteringScore) -> list[str]:
    """Return the notes on the candidates, and on the choice of the best."""
    sentences = [_FIXED_LABELS_NOTE] if any(x.is_fixed for x in scores.values()) else []
    if len(scores) > 1 and all(score.p_value > SIGNIFICANCE_LEVEL for score in scores.values()):
        sentences.append("No candidate predicts the edges better than chance, not even the best.")
        return sentences
    top_name = max(scores, key=lambda name: scores[name].held_out)
    if scores[top_name].held_out > best.held_out:
        sentences.append(
            f"{top_name!r} scores slightly higher than the best, but no more than chance would "
            "give, and it has more communities."
        )
    return sentences
