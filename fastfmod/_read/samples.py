"""Labels or counts as one sparse table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.survey import checked
from .._graphs.vertices import Vertices
from .._kernels.jit import Array
from .._runtime.checks import is_missing
from .._runtime.warnings import warn
from .bins import Bins, binned, bins_of_each
from .build.names import numbered
from .frames import frame_of
from .labels import Labelling, labelling_of
from .objects import vertices_of
from .values import is_a, values_of

_MOST_SAMPLES = 2**53  # beyond this, float64 cannot take one sample away
_FEW_ROWS = 10


def count_table(x: Any, y: Any, bins: Any = None) -> Any:
    """Return a float64 ``csr_array``."""
    each = bins_of_each(bins)
    samples = _two_columns(x, any(each)) if y is None else (x, y)
    if samples is None and any(each):
        raise ValueError("bins needs samples, not a table of counts: pass x and y, or two columns")
    counts = _checked_counts(x) if samples is None else _cross_tabulated(*samples, each)
    if not counts.nnz:
        raise ValueError("there are no samples: mutual information needs at least one")
    return counts


def _two_columns(x: Any, binning: bool) -> tuple[Any, Any] | None:
    """The columns, if each row of ``x`` is a sample and not a row of counts."""
    if (frame := frame_of(x)) is None:
        if not isinstance(x, np.ndarray) or x.ndim != 2 or 2 not in x.shape:
            return None
        first, second = np.asarray(x.T if x.shape[1] == 2 else x)
        if binning:
            return first, second
        samples = False
    elif len(frame.titles) - frame.levels != 2:
        return None
    else:
        column = frame.column if is_a(x, "pandas", "DataFrame") else frame.values
        first, second = column(0), column(1)
        if binning or not all(map(_may_be_counts, (first, second))):
            return first, second
        if frame.pivoted:
            return None
        # The rows of a table of counts have names.
        samples = not frame.levels or frame.values(2).dtype != object
    if not all(map(_may_be_counts, (first, second))):
        return None
    repeating = all(2 * len(np.unique(side)) <= len(side) for side in (first, second))
    if samples and repeating:
        return first, second
    if len(first) > _FEW_ROWS and (samples or repeating):
        warn(
            "x was read as a table of counts: if it holds two labels for each sample, pass them "
            "as x and y; if not, pass it as a sparse matrix"
        )
    return None


def _may_be_counts(column: Any) -> bool:
    values = np.asarray(column)
    if values.dtype.kind not in "iuf" or _is_categorical(column):
        return False
    if values.dtype.kind == "f" and len(values) <= _FEW_ROWS:
        return True  # a small table of probabilities has an error of its own
    return bool(((values >= 0) & (values == np.floor(values))).all())


def _is_categorical(labels: Any) -> bool:
    return is_a(getattr(labels, "dtype", None), "pandas", "CategoricalDtype")


def _checked_counts(table: Any) -> Any:
    if not sp.issparse(table):
        table = np.asanyarray(table)
    if table.ndim != 2:
        raise ValueError(
            f"without y, x must be a 2-D table of counts, not {table.ndim}-D: "
            "pass two arrays of labels, or one table"
        )
    if table.dtype == object:  # as pandas' nullable integers arrive
        _reject_missing("the table", table.ravel())
        table = np.array(table.tolist())
    counts, survey = checked(table)
    if not survey.whole:
        raise ValueError(
            "the table must hold counts, which are whole numbers: for a table of probabilities "
            "use datasets.true_information, and for weights f_modularity"
        )
    if survey.row_sums.sum() > _MOST_SAMPLES:
        raise ValueError(
            "the table counts more than 2**53 samples: at that size it is as good as a table of "
            "probabilities, so use datasets.true_information"
        )
    return counts.astype(np.float64, copy=False)


def _cross_tabulated(x: Any, y: Any, bins: tuple[Bins, Bins]) -> Any:
    first, second = _labelling("x", x, bins[0]), _labelling("y", y, bins[1])
    if first.vertices.size != second.vertices.size:
        raise ValueError(
            f"x and y must have the same length, not {first.vertices.size:,} and "
            f"{second.vertices.size:,}: give both labels of every sample"
        )
    if first.is_keyed:
        first, second = second, first
    ours, theirs = first.vertices, second.vertices
    if all(is_a(side, "pandas", "Series") for side in (x, y)) and not x.index.equals(y.index):
        # pandas aligns two series by any index. Shifted ones stay as they are, for a lag.
        ours, theirs = (replace(side.or_positions(), doubtful=True) for side in (ours, theirs))
    rows, columns = first.values, second.values
    if ours.names is not None or theirs.names is not None:
        columns = second._replace(vertices=theirs).of_all(ours)
    shape = rows.max(initial=0) + 1, columns.max(initial=0) + 1
    return sp.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def _labelling(name: str, labels: Any, bins: Bins) -> Labelling:
    """Return the samples' names, if they have any, and their labels as numbers from 0."""
    if hasattr(labels, "_labelling") or isinstance(labels, Mapping):
        found = labelling_of(labels) if isinstance(labels, Mapping) else labels._labelling()
        return found._replace(values=binned(name, *_codes(name, found.values), bins))
    codes, distinct = _codes(name, labels)
    codes = codes if _is_categorical(labels) else binned(name, codes, distinct, bins)
    is_series = is_a(labels, "pandas", "Series")
    return Labelling(vertices_of(labels) if is_series else Vertices(len(codes)), codes)


def _codes(name: str, labels: Any) -> tuple[Array, Array]:
    """Each sample's position among the distinct labels, and those."""
    values = _label_array(name, labels)
    if values.ndim != 1:
        raise ValueError(
            f"{name} must hold one label for each sample, not have shape {values.shape}: "
            "flatten it, or pass a table of counts alone"
        )
    if values.dtype.kind not in "OT":
        _reject_missing(name, values)
        values = np.asarray(values)
        if values.dtype.kind in "iu":
            return numbered(values)
        distinct, codes = np.unique(values, return_inverse=True)
        return codes, distinct
    try:
        codes, distinct = numbered(values)
    except TypeError as error:
        _reject_missing(name, values)
        raise TypeError(
            f"each label in {name} must be hashable, as numbers, strings and tuples are: {error}"
        ) from None
    if any(map(is_missing, distinct)):
        _reject_missing(name, values)
    return codes, distinct


def _label_array(name: str, labels: Any) -> Array:
    if hasattr(labels, "__array__"):
        return values_of(labels)
    unordered = isinstance(labels, str | bytes | set | frozenset)
    if unordered or sp.issparse(labels) or not hasattr(labels, "__iter__"):
        raise TypeError(
            f"{name} must be a list, array or column of labels, not {type(labels).__name__}"
        )
    return np.fromiter(labels, object)  # NumPy alone would make 1 and "1" one string


def _reject_missing(name: str, values: Array) -> None:
    data = np.asarray(values)
    missing = [*map(is_missing, data)] if data.dtype.kind in "OT" else data != data
    if np.ma.is_masked(values):
        missing = np.ma.getmaskarray(values) | missing
    if len(places := np.flatnonzero(missing)):
        raise ValueError(
            f"{name} has a missing value at position {places[0]} ({len(places):,} in all): "
            "drop those samples, or fill them in"
        )
