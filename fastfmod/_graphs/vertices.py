"""Which vertex of one thing is which of another. Every call that takes two things asks here."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property
from itertools import count, repeat
from typing import Any

import numpy as np

from .._kernels.hashing import STEP
from .._kernels.jit import Array
from .._runtime.warnings import warn

_BY_NAME = "pass a graph object, a result of one, or a mapping such as labels.to_dict()"
_BY_POSITION = "pass both without names, such as a matrix and labels.to_numpy()"


@dataclass(frozen=True)
class Vertices:
    """The vertices of a graph, of a result or of some labels, in their order.

    Attributes:
        size: How many there are.
        names: None if they have only positions.
        doubtful: Whether the names may be mere row numbers. Such names are ignored if the other
            side has as many vertices under other names.
    """

    size: int
    names: Array | None = None
    doubtful: bool = False

    @classmethod
    def named(cls, names: Array, doubtful: bool = False) -> "Vertices":
        return cls(len(names), names, doubtful)

    @cached_property
    def distinct_names(self) -> Array | None:
        """The names, unless some repeat."""
        if (names := self.names) is None or len(names) < 2:
            return names
        if names.dtype.kind in "iU" and np.diff(np.sort(_keys(names))).all():
            return names
        return names if len(set(names.tolist())) == len(names) else None

    @cached_property
    def numbers(self) -> Array | None:
        """The names as integers, if they are all whole numbers from 0, or spell them."""
        names = self.names
        if names is None or not all(str(name).isdecimal() for name in names[:100]):
            return None
        try:
            numbers = names.astype(np.int64)
        except (TypeError, ValueError, OverflowError):
            return None
        return numbers if numbers.min(initial=0) >= 0 else None

    @cached_property
    def is_in_order(self) -> bool:
        """Whether the vertices have no names other than their positions."""
        if self.names is None:
            return True
        return self.numbers is not None and np.array_equal(self.numbers, np.arange(self.size))

    def or_positions(self) -> "Vertices":
        """Return the vertices, with their positions as doubtful names if they have no others."""
        return Vertices.named(np.arange(self.size), True) if self.names is None else self

    def name(self, position: int) -> Any:
        return int(position) if self.names is None else self.names.item(position)

    def describe(self) -> str:
        if self.names is None:
            return f"{self.size:,} vertices without names"
        return f"{self.size:,} vertices with names like {self.names[:3].tolist()}"


def matched(ours: Vertices, theirs: Vertices) -> Array:
    """Return the position among ``theirs`` of each of our vertices, or -1 if it is not there.

    If both have names, they are matched by name. If one has none, or its names repeat, they are
    matched by position. A position is never taken for a name.
    """
    if ours.names is None or theirs.names is None:
        return _by_position(ours, theirs)
    if ours.size == theirs.size and np.array_equal(ours.names, theirs.names):
        return np.arange(ours.size)
    may_be_numbered = ours.size == theirs.size and (ours.doubtful or theirs.doubtful)
    if ours.distinct_names is not None and theirs.distinct_names is not None:
        found = by_name(ours.names, theirs.names)
        if not may_be_numbered or (found >= 0).all():
            return found
        if (found >= 0).any():
            warn(
                f"only some of the {ours.describe()} are among the {theirs.describe()}, so they "
                f"were matched by position: if that is meant, {_BY_POSITION}"
            )
        return np.arange(ours.size)
    _require_equal_sizes(ours, theirs, "names that repeat")
    if not may_be_numbered:
        warn(
            "some names repeat, so the vertices were matched by position, though their names "
            f"differ: to match by name, make the names distinct; if not, {_BY_POSITION}"
        )
    return np.arange(ours.size)


def _by_position(ours: Vertices, theirs: Vertices) -> Array:
    named = ours if theirs.names is None else theirs
    if not named.is_in_order:
        _require_equal_sizes(ours, theirs, "vertices without names")
        numbers = named.numbers
        if numbers is not None and numbers.max() < named.size and named.distinct_names is not None:
            warn(
                f"one side has no names, so it was matched by position with the {named.describe()}"
                f", which are not in the order of their numbers: to match by name, {_BY_NAME}; "
                f"to match by position without this warning, {_BY_POSITION}"
            )
    positions = np.arange(ours.size)
    positions[theirs.size :] = -1
    return positions


def _require_equal_sizes(ours: Vertices, theirs: Vertices, what: str) -> None:
    if ours.size != theirs.size:
        raise ValueError(
            f"cannot match {ours.describe()} to {theirs.describe()}: {what} are matched by "
            f"position, which needs equally many; to match by name, {_BY_NAME}"
        )


def composed(name: Any) -> Any:
    """Return a text with its accents in Unicode's composed form, and any other name as it is."""
    return unicodedata.normalize("NFC", name) if isinstance(name, str) else name


def by_name(names: Array, among: Array) -> Array:
    """Return each name's position among the others, or -1. The number 7 matches the text "7"."""
    found = _by_key(names, among)
    if found is None:
        places = dict(zip(among.tolist(), count()))
        found = np.fromiter(map(places.get, names.tolist(), repeat(-1)), np.int64, len(names))
    lost, unused = np.flatnonzero(found < 0), np.full(len(among), (found < 0).any())
    unused[found[found >= 0]] = False
    spelt = {composed(str(among.item(place))): place for place in np.flatnonzero(unused).tolist()}
    found[lost] = [spelt.pop(composed(str(name)), -1) for name in names[lost].tolist()]
    return found


def _by_key(names: Array, among: Array) -> Array | None:
    """Match whole numbers or texts by sorting their hashes, which is quicker than a dict."""
    if not len(among) or names.dtype.kind != among.dtype.kind or names.dtype.kind not in "iU":
        return None
    ours, theirs = _keys(names), _keys(among)
    asked, order = np.argsort(ours), np.argsort(theirs)
    found = np.empty(len(names), np.int64)
    found[asked] = order[np.searchsorted(theirs[order][:-1], ours[asked])]
    return np.where(among[found] == names, found, -1)


def _keys(names: Array) -> Array:
    if names.dtype.kind == "i":
        return names
    letters = np.ascontiguousarray(names).view(np.uint32).reshape(len(names), names.itemsize // 4)
    return np.einsum("ij,j->i", letters, np.cumprod(np.full(letters.shape[1], STEP)))
