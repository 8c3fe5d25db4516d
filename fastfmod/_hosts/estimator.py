"""``FModularity``: the default estimator behind scikit-learn's interface."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._api.score import f_modularity
from .._graphs import tall
from .._graphs.csr import Csr
from .._graphs.graph import Graph
from .._graphs.survey import checked
from .._graphs.table import Table
from .._holdout.observations import could_be_counts
from .._holdout.sampling import cross_validation
from .._kernels.jit import Array
from .._measure.divergences import Divergence, divergence_of
from .._measure.dual import evaluate
from .._read.build.symmetry import evened
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.storage import public, stamped, unstamped

_STEPS = 30  # a fixed number, so that a row's memberships do not depend on the other rows
_LEAST_PRIOR = 0.1  # pseudo-edges


@public
class FModularity(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Overlapping communities of the rows of a count table or an adjacency matrix.

    The arguments are those of :func:`f_modularity`.

    Attributes:
        result_: The :class:`Score` of the training matrix.
        n_components_: The number of communities; 1 means no structure.
        components_: For each community, how many times likelier than average it makes each column.
        labels_: Each training row's strongest community.
    """

    def __init__(
        self,
        f: str | Divergence = "js",
        *,
        rank: int | None = None,
        max_rank: int = 64,
        holdout: str = "auto",
        random_state: checks.Seed = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.f = f
        self.rank = rank
        self.max_rank = max_rank
        self.holdout = holdout
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> "FModularity":
        """Fit to a dense or sparse matrix of weights. ``y`` is ignored."""
        with threads(self.n_jobs):
            graph = Graph(self._validated(X, reset=True))
            if graph.kind == "directed" and (even := evened(graph.matrix)) is not None:
                graph = Graph(even)
            result = f_modularity(
                graph,
                self.f,
                rank=self.rank,
                max_rank=self.max_rank,
                holdout=self.holdout,
                random_state=self.random_state,
            )
            self.result_, self.n_components_, self.labels_ = result, result.rank, result.labels
            self._column_shares = graph._col_sums / graph._total
            means = self._column_shares @ result.col_factors
            self.components_ = (result.col_factors / np.where(means > 0, means, 1)).T
            sizes = (graph._row_sums @ result.row_factors) * means
            self._sizes = sizes / sizes.sum()
            self._guessed = self.holdout == "auto" and could_be_counts(graph)
            self._unit = 1.0 if self._counts else graph._total / graph._matrix.nnz
            self._prior = self._implied_prior(graph, np.asarray(result.memberships))
        return self

    def fit_predict(self, X: Any, y: Any = None) -> Array:
        """Fit, and return each row's strongest community."""
        return np.array(self.fit(X).labels_)

    def transform(self, X: Any) -> Array:
        """Each row's share in each community, given the fitted columns. Rows sum to 1."""
        check_is_fitted(self)
        with threads(self.n_jobs):
            matrix = checked(self._validated(X, reset=False))[0]
            return tall.trimmed(self._fold_in(matrix), self.n_components_)

    def score(self, X: Any, y: Any = None) -> float:
        """How well part of each new row predicts the rest of it; knowing nothing scores 0.

        Each fifth of the observations is held out in turn, and the rows' memberships come from the
        others. The result is the dual sum on what was held out, against the training columns' sums.
        """
        check_is_fitted(self)
        f, rng = divergence_of(self.f), checks.generator(self.random_state)
        with threads(self.n_jobs):
            matrix, survey = checked(self._validated(X, reset=False))
            if self.n_components_ == 1:
                return 0.0
            unit = "edges" if self._counts and survey.whole else "pairs"
            columns, value = tall.padded(self.components_.T, np.float64), 0.0
            for known, held in cross_validation(matrix, unit, rng):
                if not held.nnz:
                    continue
                rows = held.sum(axis=1)
                # The column sums come from other samples, so the event weight is 0.
                table = Table(Csr.of(held), rows, self._column_shares * rows.sum(), False, 0.0)
                dual = evaluate(table, self._fold_in(known), columns, self.n_components_, f)
                value += dual.value * table.total / survey.row_sums.sum()
            return float(value)

    def __getstate__(self) -> dict[str, Any]:
        return stamped(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(unstamped(state, type(self)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.positive_only = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_prior")

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    @property
    def _counts(self) -> bool:
        """Whether new rows hold counts. A short, dense row that lacks whole cells misleads."""
        return self.result_.holdout == "edges" or getattr(self, "_guessed", False)

    def _validated(self, X: Any, *, reset: bool) -> Any:
        options = {"accept_sparse": "csr", "dtype": (np.float64, np.float32)}
        return validate_data(self, X, reset=reset, ensure_non_negative=True, **options)

    def _fold_in(self, matrix: Any) -> Array:
        start = np.broadcast_to(self._sizes, (matrix.shape[0], self.n_components_))
        return self._updated(matrix, start, self._prior, _STEPS)

    def _updated(self, matrix: Any, memberships: Array, prior: float, steps: int) -> Array:
        """A block of memberships after KL updates against the fitted columns."""
        csr = Csr.of(matrix).divided(self._unit, np.float64)
        rows, columns = (tall.padded(x, np.float64) for x in (memberships, self.components_.T))
        used, ones = rows[:, : self.n_components_], np.ones(self.n_components_)
        for _ in range(steps):
            tall.kl_update(csr, rows, columns, ones)
            used += prior * self._sizes
            used /= used.sum(axis=1, keepdims=True)
        return rows

    def _implied_prior(self, graph: Graph, memberships: Array) -> float:
        """The pseudo-edges that best hold the fitted memberships in place.

        New rows are then drawn towards the community sizes as strongly as the training rows were.
        """
        shares = self._updated(graph.matrix, memberships, 1e-9, 1)[:, : self.n_components_]
        push = (shares - memberships) * (graph._row_sums[:, None] / self._unit)
        pull = memberships - self._sizes
        return max(float(np.vdot(push, pull) / max(np.vdot(pull, pull), 1e-12)), _LEAST_PRIOR)
