"""Convert the input of mutual information, paired samples or counts, to a contingency table."""

from collections.abc import Mapping, Set
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.matrix_checks import validate_matrix
from .._graphs.vertices import Vertices
from .._kernels.jit import Array
from .._runtime.warnings import warn
from .bins import Bins, bin_codes, check_bins
from .build.names import as_coded, encode
from .frames import frame_of
from .labelling import Labelling
from .labels import is_clustering, to_labelling
from .objects import vertices_of
from .values import Coded, first_missing, frame_titles, is_instance_of, to_numpy

# Beyond this total, subtracting one sample no longer changes a float64.
_MAX_SAMPLES = 2**53
# In doubt, two columns of up to this many rows are taken for a table, and without a warning.
# A higher value misreads short samples; a lower one warns of ordinary small tables.
_MAX_SMALL_TABLE_ROWS = 10


def count_table(x: Any, y: Any, bins: Any = None) -> Any:
    """Return the contingency table of two variables, as a float64 ``csr_array``.

    ``x`` and ``y`` hold one label for each sample. If ``y`` is None, ``x`` is either a table of
    counts or two columns of samples.
    """
    bins = check_bins(bins)
    samples = _as_sample_columns(x, has_bins=any(bins)) if y is None else (x, y)
    if samples is None and any(bins):
        raise ValueError("bins needs samples, not a table of counts: pass x and y, or two columns")
    counts = _check_counts(x) if samples is None else _cross_tabulate(*samples, bins)
    if not counts.nnz:
        raise ValueError("there are no samples: mutual information needs at least one")
    return counts


def _as_sample_columns(x: Any, has_bins: bool) -> tuple[Any, Any] | None:
    """Return the two columns of ``x`` if its rows are samples, or None if it is a table of counts.

    Bins imply samples. Without them an array is always a table, and a data frame holds samples if
    its values cannot be counts, or if they repeat often and its rows have no names.
    """
    frame = frame_of(x)
    if frame is None:
        if not isinstance(x, np.ndarray) or x.ndim != 2 or 2 not in x.shape:
            return None
        first, second = np.asarray(x.T if x.shape[1] == 2 else x)
        if has_bins:
            return first, second
        is_unnamed_frame = False
    elif len(frame.headings) - frame.n_index_columns != 2:
        return None
    else:
        # A pandas column stays a Series, which keeps its categorical dtype.
        column = frame.column if is_instance_of(x, "pandas", "DataFrame") else frame.values
        first, second = column(0), column(1)
        if has_bins or not all(map(_may_be_counts, (first, second))):
            return first, second
        if frame.is_pivoted:
            return None
        # The rows of a table of counts have names, which are in the index.
        is_unnamed_frame = not frame.n_index_columns or frame.values(2).dtype != object
    if not all(map(_may_be_counts, (first, second))):
        return None
    values_repeat = all(2 * len(np.unique(side)) <= len(side) for side in (first, second))
    if is_unnamed_frame and values_repeat:
        return first, second
    if len(first) > _MAX_SMALL_TABLE_ROWS and (is_unnamed_frame or values_repeat):
        warn(
            "x was read as a table of counts: if it holds two labels for each sample, pass them "
            "as x and y; if not, pass it as a sparse matrix"
        )
    return None


def _may_be_counts(column: Any) -> bool:
    values = np.asarray(column)
    if values.dtype.kind not in "iuf" or _is_categorical(column):
        return False
    if values.dtype.kind == "f" and len(values) <= _MAX_SMALL_TABLE_ROWS:
        return True  # so that a small table of probabilities gets the error of _check_counts
    return bool(((values >= 0) & (values == np.floor(values))).all())


def _is_categorical(labels: Any) -> bool:
    return is_instance_of(getattr(labels, "dtype", None), "pandas", "CategoricalDtype")


def _check_counts(table: Any) -> Any:
    """Check that a table holds counts, and return it as a float64 ``csr_array``."""
    if not sp.issparse(table):
        table = np.asanyarray(table)
    if table.ndim != 2:
        raise ValueError(
            f"without y, x must be a 2-D table of counts, not {table.ndim}-D: "
            "pass two arrays of labels, or one table"
        )
    if table.dtype == object:  # pandas' nullable integers arrive as objects
        _encode_present("the table", table.ravel())
        table = np.array(table.tolist())
    counts, stats = validate_matrix(table)
    if not stats.has_whole_weights:
        raise ValueError(
            "the table must hold counts, which are whole numbers: for a table of probabilities "
            "use datasets.true_information, and for weights f_modularity"
        )
    if stats.row_sums.sum() > _MAX_SAMPLES:
        raise ValueError(
            "the table counts more than 2**53 samples: at that size it is as good as a table of "
            "probabilities, so use datasets.true_information"
        )
    return counts.astype(np.float64, copy=False)


def _cross_tabulate(x: Any, y: Any, bins: tuple[Bins, Bins]) -> Any:
    """Count the samples that have each pair of labels. Named samples are matched as vertices are.

    The table is transposed if ``x`` is a mapping.
    """
    first, second = _encode_variable("x", x, bins[0]), _encode_variable("y", y, bins[1])
    if first.vertices.size != second.vertices.size:
        raise ValueError(
            f"x and y must have the same length, not {first.vertices.size:,} and "
            f"{second.vertices.size:,}: give both labels of every sample"
        )
    if first.is_keyed:  # a mapping has no order, so the other variable sets it
        first, second = second, first
    row_samples, col_samples = first.vertices, second.vertices
    are_series = all(is_instance_of(side, "pandas", "Series") for side in (x, y))
    if are_series and not x.index.equals(y.index):
        # As in pandas, two Series are aligned by any index, even the default one.
        # Indexes that only overlap are matched by position, so that a lag is not undone.
        row_samples, col_samples = (
            replace(side.or_positions(), may_be_positions=True)
            for side in (row_samples, col_samples)
        )
    rows, cols = first.values, second.values
    if row_samples.names is not None or col_samples.names is not None:
        cols = second._replace(vertices=col_samples).align_to(row_samples)
    shape = rows.max(initial=0) + 1, cols.max(initial=0) + 1
    return sp.csr_array((np.ones(len(rows)), (rows, cols)), shape=shape)


def _encode_variable(name: str, labels: Any, bins: Bins) -> Labelling:
    """Return the samples' names, if they have any, and their labels or bins as codes from 0."""
    if hasattr(labels, "_labelling") or _names_its_samples(labels):
        labelling = labels._labelling() if hasattr(labels, "_labelling") else to_labelling(labels)
    elif isinstance(labels, Set | bytes) or sp.issparse(labels) or not hasattr(labels, "__iter__"):
        raise TypeError(
            f"{name} must be a list, array or column of labels, not {type(labels).__name__}"
        )
    else:
        values = to_numpy(labels)
        if values.ndim != 1:
            raise ValueError(
                f"{name} must hold one label for each sample, not have shape {values.shape}: "
                "flatten it, or pass a table of counts alone"
            )
        is_series = is_instance_of(labels, "pandas", "Series")
        labelling = Labelling(vertices_of(labels) if is_series else Vertices(len(values)), values)
    codes, distinct = _encode_present(name, labelling.values)
    if not _is_categorical(labels):
        codes = bin_codes(name, codes, distinct, bins)
    return labelling._replace(values=codes)


def _names_its_samples(labels: Any) -> bool:
    """Tell whether labels are a mapping, a table, a file, a clustering or a list of communities."""
    if isinstance(labels, list | tuple | set) and all(isinstance(x, Set | list) for x in labels):
        # Frozensets that overlap are no partition, and may be the samples' labels.
        are_disjoint = len(set().union(*labels)) == sum(map(len, labels))
        return bool(labels) and (are_disjoint or any(isinstance(x, set) for x in labels))
    is_table = isinstance(labels, Mapping | str | PathLike) or len(frame_titles(labels) or ()) == 2
    return is_table or is_clustering(labels)


def _encode_present(name: str, values: Array) -> Coded:
    """Number the values. Raise ValueError if any is missing or masked."""
    try:
        column = encode(values)
    except TypeError as error:
        raise TypeError(
            f"each label in {name} must be hashable, as numbers, strings and tuples are: {error}"
        ) from None
    if (position := first_missing(column)) is not None:
        raise ValueError(
            f"{name} has a missing value at position {position}: drop such samples, or fill them in"
        )
    return as_coded(column)
