"""``FModularity``: ``f_modularity`` as a scikit-learn transformer."""

from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._api.score import f_modularity
from .._graphs import tall
from .._graphs.csr import Csr
from .._graphs.graph import Graph
from .._graphs.graph_data import GraphData
from .._graphs.matrix_checks import validate_matrix
from .._graphs.table import Table
from .._holdout.observations import could_be_counts
from .._holdout.sampling import cross_validation
from .._holdout.score import HeldOutScorer
from .._kernels.jit import Array
from .._kernels.sparse import fit_rows
from .._kernels.vector import width_of
from .._lowrank.product import LowRank
from .._measure.divergences import D_FLOOR, Divergence, divergence_of
from .._read.build.columns import names_both_ends
from .._read.build.symmetry import symmetrise_if_close
from .._read.values import frame_titles
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.pickling import add_format_version, public, strip_format_version
from .._runtime.warnings import warn

# The KL updates that infer a new row's memberships. More converge further, but take longer.
# There is no stopping rule, because it would make one row's result depend on the other rows.
_N_UPDATES = 30
# The weakest prior, in pseudo-edges. It keeps every membership above 0, even in an empty row.
# Higher moves short rows further towards the communities' sizes.
_MIN_PRIOR = 0.1


_FIT_PARAMETERS = "f", "rank", "max_rank", "holdout", "random_state"


@public
class FModularity(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Find overlapping communities among the rows of a matrix, as a scikit-learn transformer.

    Rows are samples and columns are features: documents and words, users and items, or vertices and
    their neighbours. ``fit`` runs :func:`f_modularity`, and ``transform`` returns memberships.

    Parameters
    ----------
    f : {"js", "kl", "pearson", "hellinger", "tvd"} or Divergence, default="js"
        The divergence. Each has its own scale, so do not compare ``score`` across them.
    rank : int, default=None
        The number of communities. By default it is chosen from the training matrix.
    max_rank : int, default=64
        The highest rank that may be chosen.
    holdout : {"auto", "edges", "pairs"}, default="auto"
        What one observation is, as in :func:`f_modularity`. With ``"auto"``, ``score`` treats any
        table that could be counts as counts. For ratings, set ``"pairs"``.
    random_state : int, Generator, RandomState or None, default=0
        The seed. One seed gives identical results with any number of threads.
    n_jobs : int, default=None
        The number of threads. By default, every available core is used.

    Attributes
    ----------
    result_ : Score
        The result of :func:`f_modularity` for the training matrix.
    n_components_ : int
        The number of communities. 1 means no structure.
    components_ : ndarray of shape (n_components, n_features)
        For each community, how many times likelier than average it makes each column.
    labels_ : ndarray of int, shape (n_samples,)
        Each training row's strongest community.
    n_features_in_ : int
        The number of columns of the training matrix.

    See Also
    --------
    f_modularity : The same fit as a function, for any kind of graph.

    Examples
    --------
    >>> import fastfmod as fm
    >>> table = fm.datasets.block_model(0.2, size=120, n_communities=4)
    >>> counts = fm.datasets.sample(table, 20_000)
    >>> estimator = fm.FModularity("kl").fit(counts)
    >>> estimator.n_components_
    4
    >>> estimator.transform(counts[:10]).shape
    (10, 4)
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
        """Find the communities of a matrix.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            Non-negative weights, such as counts or an adjacency matrix.
        y : None
            Ignored. It is here for scikit-learn's interface.

        Returns
        -------
        FModularity
            This estimator, fitted.

        Examples
        --------
        >>> import fastfmod as fm
        >>> table = fm.datasets.block_model(0.2, size=120, n_communities=4)
        >>> counts = fm.datasets.sample(table, 20_000)
        >>> fm.FModularity().fit(counts).components_.shape
        (4, 120)
        """
        with threads(self.n_jobs):
            graph = GraphData(self._check_matrix(X, reset=True))
            symmetric = symmetrise_if_close(graph.matrix) if graph.kind == "directed" else None
            if symmetric is not None:
                graph = GraphData(symmetric)  # The asymmetry was only rounding.
            parameters = {name: getattr(self, name) for name in _FIT_PARAMETERS}
            result = f_modularity(graph, **parameters)
            self.result_, self.n_components_, self.labels_ = result, result.rank, result.labels
            # Pickles hold the private attributes too, so their names must not change.
            self._column_shares = graph.col_sums / graph.total
            memberships = np.asarray(result.memberships)
            col_factors = result.col_factors
            means = self._column_shares @ col_factors
            sizes = (graph.row_sums @ result.row_factors) * means
            if self._has_groups:  # A group's component is the mean of its rows of D.
                col_factors = (
                    col_factors @ ((memberships.T * graph.row_sums) @ result.row_factors).T
                )
                means, sizes = self._column_shares @ col_factors, graph.row_sums @ memberships
            self.components_ = (col_factors / np.where(means > 0, means, 1)).T
            self._sizes = sizes / sizes.sum()  # Each community's share of the total weight.
            self._guessed = self.holdout == "auto" and could_be_counts(graph)
            # The weight of one observation, which is the unit of the prior.
            self._unit = 1.0 if self._weights_are_counts else graph.total / graph.stored.nnz
            self._prior = 0.0 if self._has_groups else self._estimate_prior(graph, memberships)
        return self

    def fit_predict(self, X: Any, y: Any = None) -> Array:
        """Fit, and return each row's strongest community.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            Non-negative weights, such as counts or an adjacency matrix.
        y : None
            Ignored. It is here for scikit-learn's interface.

        Returns
        -------
        ndarray of int, shape (n_samples,)
            A copy of ``labels_``.

        Examples
        --------
        >>> import numpy as np
        >>> import fastfmod as fm
        >>> table = fm.datasets.block_model(0.2, size=120, n_communities=4)
        >>> counts = fm.datasets.sample(table, 20_000)
        >>> np.bincount(fm.FModularity().fit_predict(counts)).tolist()
        [30, 30, 30, 30]
        """
        return np.array(self.fit(X).labels_)

    def transform(self, X: Any) -> Array:
        """Return each row's share in each community.

        The column factors stay fixed, and each row is fitted independently of the others. For the
        training rows, the result is close to ``result_.memberships`` but not equal.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            Non-negative weights, with the same columns as the training matrix.

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            The memberships. Each row sums to 1. An empty row gets the communities' relative sizes.

        Examples
        --------
        >>> import fastfmod as fm
        >>> table = fm.datasets.block_model(0.2, size=120, n_communities=4)
        >>> counts = fm.datasets.sample(table, 20_000)
        >>> new_counts = fm.datasets.sample(table, 20_000, random_state=1)
        >>> memberships = fm.FModularity().fit(counts).transform(new_counts)
        >>> print(memberships.shape, f"{memberships[0].sum():.1f}")
        (120, 4) 1.0
        """
        check_is_fitted(self)
        with threads(self.n_jobs):
            matrix = validate_matrix(self._check_matrix(X, reset=False))[0]
            return tall.strip_padding(self._infer_memberships(matrix), self.n_components_)

    def score(self, X: Any, y: Any = None) -> float:
        """Measure how well part of each new row predicts the rest of it.

        The observations in ``X`` are split into five folds. For each fold, the rows' memberships
        are inferred from the other four, and scored by the dual sum on that fold. The null model
        uses the column sums of the training matrix.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            Rows that the fit has not seen, with the same columns as the training matrix.
        y : None
            Ignored. It is here for scikit-learn's interface.

        Returns
        -------
        float
            The mean over the folds, by weight. Higher is better, and rank 1 scores 0. With
            ``f="kl"``, it is the gain in log-likelihood per observation, in nats.

        Examples
        --------
        >>> import fastfmod as fm
        >>> table = fm.datasets.block_model(0.2, size=120, n_communities=4)
        >>> counts = fm.datasets.sample(table, 20_000)
        >>> new_counts = fm.datasets.sample(table, 20_000, random_state=1)
        >>> print(f"{fm.FModularity('kl').fit(counts).score(new_counts):.2f}")
        0.30
        """
        check_is_fitted(self)
        f, rng = divergence_of(self.f), checks.generator(self.random_state)
        with threads(self.n_jobs):
            matrix, stats = validate_matrix(self._check_matrix(X, reset=False))
            if self.n_components_ == 1:
                return 0.0
            unit = "edges" if self._weights_are_counts and stats.has_whole_weights else "pairs"
            columns, value = tall.padded(self.components_.T, np.float64), 0.0
            ones = tall.padded(np.ones((1, self.n_components_)), np.float64)
            for train, held_out in cross_validation(matrix, unit, rng):
                if held_out.nnz:
                    table = Table.of_matrix(held_out)
                    scorer = HeldOutScorer(table, False, (table.margins[0], self._column_shares))
                    model = LowRank(
                        self._infer_memberships(train), columns, ones, self.n_components_
                    )
                    value += scorer.scores(model, [f])[0].value * table.total / stats.row_sums.sum()
            return float(value)

    def __getstate__(self) -> dict[str, Any]:
        return add_format_version(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(strip_format_version(state, type(self)))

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
    def _weights_are_counts(self) -> bool:
        """Whether ``score`` may split the weights event by event, instead of cell by cell.

        It does so whenever they could be counts. Removing whole cells from a short, dense row would
        distort its memberships.
        """
        maybe_counts = getattr(self, "_guessed", False)  # Old pickles lack this attribute.
        return self.result_.holdout == "edges" or maybe_counts

    @property
    def _has_groups(self) -> bool:
        """Whether the fit found disjoint groups, so that a membership is a group's probability."""
        return self.result_._memberships is not None

    def _check_matrix(self, X: Any, *, reset: bool) -> Any:
        titles = list(map(str, frame_titles(X) or ()))
        if isinstance(X, Graph):
            X = X.matrix
        elif reset and len(titles) < 5 and names_both_ends(titles):
            warn(
                f"the columns {titles} were read as counts: if they are a list of edges, pass "
                "fastfmod.as_graph(X)"
            )
        options = {"accept_sparse": "csr", "dtype": (np.float64, np.float32)}
        return validate_data(self, X, reset=reset, ensure_non_negative=True, **options)

    def _infer_memberships(self, matrix: Any) -> Array:
        """Return the rows' memberships as a padded block, starting from the communities' sizes."""
        if self._has_groups:
            log_rates = np.log(np.maximum(self.components_.T, D_FLOOR)) / self._unit
            log_sizes = np.log(np.maximum(self._sizes, D_FLOOR))
            return tall.padded(softmax(matrix @ log_rates + log_sizes, axis=1), np.float64)
        start = np.broadcast_to(self._sizes, (matrix.shape[0], self.n_components_))
        return self._run_updates(matrix, start, self._prior, _N_UPDATES)

    def _run_updates(self, matrix: Any, memberships: Array, prior: float, n_updates: int) -> Array:
        """Return the memberships after KL updates with fixed column factors, as a padded block.

        Each update adds ``prior`` pseudo-edges to a row, in proportion to the communities' sizes.
        """
        rows = tall.padded(memberships, np.float64)
        columns = tall.padded(self.components_.T, np.float64)
        pseudo_edges = tall.padded(prior * self._sizes[None], np.float64)
        csr = Csr.of(matrix).divided(self._unit, np.float64)
        csr.map(fit_rows, rows, columns, pseudo_edges, n_updates, width_of(rows))
        return rows

    def _estimate_prior(self, graph: GraphData, memberships: Array) -> float:
        """Return the prior under which the fitted memberships are closest to a fixed point.

        At a fixed point, degree · (shares − memberships) = prior · (memberships − sizes), which is
        solved by least squares. New rows are then smoothed as strongly as the training rows were.
        """
        # One update with almost no prior gives the shares that the edges alone imply.
        shares = self._run_updates(graph.matrix, memberships, 1e-9, 1)[:, : self.n_components_]
        degrees = graph.row_sums[:, None] / self._unit
        y = (shares - memberships) * degrees
        x = memberships - self._sizes
        slope = float(np.vdot(y, x) / max(np.vdot(x, x), 1e-12))
        return max(slope, _MIN_PRIOR)
