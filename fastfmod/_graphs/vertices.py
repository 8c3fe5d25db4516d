"""Matching the vertices of two inputs, such as a graph and its labels, by name or by position.

Every public function that takes two such inputs uses the rules here.
"""

import unicodedata
from dataclasses import dataclass
from functools import cached_property
from itertools import count, repeat
from typing import Any

import numpy as np

from .._kernels.hashing import KEY_INCREMENT
from .._kernels.jit import Array
from .._runtime.warnings import warn

_BY_NAME_HINT = "pass a graph object, a result of one, or a mapping such as labels.to_dict()"
_BY_POSITION_HINT = "pass both without names, such as a matrix and labels.to_numpy()"
# The names that are checked for being digits before all are converted to integers.
# More take longer. With fewer, a name such as 2.5 is likelier to be truncated unnoticed.
_N_NAMES_CHECKED = 100


@dataclass(frozen=True)
class Vertices:
    """The ordered vertices of a graph, of a result or of some labels."""

    size: int
    # None if the vertices have only positions.
    names: Array | None = None
    # Whether the names may be mere row numbers, such as a default pandas index. Such names are
    # ignored if the other input has equally many vertices under other names.
    may_be_positions: bool = False

    @classmethod
    def from_names(cls, names: Array, may_be_positions: bool = False) -> "Vertices":
        """Make one vertex for each name."""
        return cls(len(names), names, may_be_positions)

    @cached_property
    def distinct_names(self) -> Array | None:
        """The names, or None if there are none or some repeat."""
        names = self.names
        if names is None or len(names) < 2:
            return names
        # Distinct keys prove that the names are distinct, and sorting them is faster than a set.
        if names.dtype.kind in "iU" and np.diff(np.sort(_integer_keys(names))).all():
            return names
        return names if len(set(names.tolist())) == len(names) else None

    @cached_property
    def numbers(self) -> Array | None:
        """The names as integers, if all are non-negative integers or digit strings; else None."""
        names = self.names
        if names is None or not all(str(name).isdecimal() for name in names[:_N_NAMES_CHECKED]):
            return None
        try:
            integers = names.astype(np.int64)
        except (TypeError, ValueError, OverflowError):
            return None
        return integers if integers.min(initial=0) >= 0 else None

    @cached_property
    def position_of(self) -> dict[Any, int]:
        """The position of each name, for looking up a few at a time."""
        return dict(zip(self.names_or_positions.tolist(), count()))

    @cached_property
    def has_default_names(self) -> bool:
        """Whether the vertices have no names, or are named 0, 1, 2, … in that order."""
        if self.names is None:
            return True
        return self.numbers is not None and np.array_equal(self.numbers, np.arange(self.size))

    @property
    def names_or_positions(self) -> Array:
        """The names, or else the row numbers."""
        return np.arange(self.size) if self.names is None else self.names

    def or_positions(self) -> "Vertices":
        """Return the vertices with their row numbers as names, unless they have names already."""
        if self.names is None:
            return Vertices.from_names(np.arange(self.size), may_be_positions=True)
        return self

    def name(self, position: int) -> Any:
        """Return a vertex's name as a Python object, or its position if there are no names."""
        return int(position) if self.names is None else self.names.item(position)

    def describe(self) -> str:
        """Describe the vertices for use in a message."""
        if self.names is None:
            return f"{self.size:,} vertices without names"
        return f"{self.size:,} vertices with names like {self.names[:3].tolist()}"


def match_vertices(source: Vertices, target: Vertices) -> Array:
    """Return the position in ``target`` of each vertex of ``source``, or -1 if it is not there.

    If both have names, they are matched by name. If one has none, or its names repeat, they are
    matched by position. A position is never treated as a name.
    """
    if source.names is None or target.names is None:
        return _match_by_position(source, target)
    if source.size == target.size and np.array_equal(source.names, target.names):
        return np.arange(source.size)
    may_ignore_names = source.size == target.size and (
        source.may_be_positions or target.may_be_positions
    )
    if source.distinct_names is not None and target.distinct_names is not None:
        positions = match_by_name(source.names, target.names)
        if not may_ignore_names or (positions >= 0).all():
            return positions
        if (positions >= 0).any():
            warn(
                f"only some of the {source.describe()} are among the {target.describe()}, so they "
                f"were matched by position: if that is meant, {_BY_POSITION_HINT}"
            )
        return np.arange(source.size)
    _require_equal_sizes(source, target, "names that repeat")
    if not may_ignore_names:
        warn(
            "some names repeat, so the vertices were matched by position, though their names "
            f"differ: to match by name, make the names distinct; if not, {_BY_POSITION_HINT}"
        )
    return np.arange(source.size)


def _match_by_position(source: Vertices, target: Vertices) -> Array:
    """Match two inputs of which at least one has no names.

    Warn if the other's names are 0 to n − 1 in another order, since they might have been meant.
    """
    named_side = source if target.names is None else target
    if not named_side.has_default_names:
        _require_equal_sizes(source, target, "vertices without names")
        integers = named_side.numbers
        if (
            integers is not None
            and integers.max() < named_side.size
            and named_side.distinct_names is not None
        ):
            warn(
                "one side has no names, so it was matched by position with the "
                f"{named_side.describe()}, which are not in the order of their numbers: "
                f"to match by name, {_BY_NAME_HINT}; "
                f"to match by position without this warning, {_BY_POSITION_HINT}"
            )
    positions = np.arange(source.size)
    positions[target.size :] = -1
    return positions


def _require_equal_sizes(source: Vertices, target: Vertices, subject: str) -> None:
    """Raise a ``ValueError`` if the sizes differ. ``subject`` says what is matched by position."""
    if source.size != target.size:
        raise ValueError(
            f"cannot match {source.describe()} to {target.describe()}: {subject} are matched by "
            f"position, which needs equally many; to match by name, {_BY_NAME_HINT}"
        )


def normalise_unicode(name: Any) -> Any:
    """Normalise a string to Unicode's composed form, NFC. Return any other name unchanged."""
    return unicodedata.normalize("NFC", name) if isinstance(name, str) else name


def match_by_name(names: Array, target_names: Array) -> Array:
    """Return the position of each name in ``target_names``, or -1 if it is not there.

    Names without an equal partner are compared again as normalised strings, so 7 matches "7".
    """
    positions = _match_by_sorting(names, target_names)
    if positions is None:
        position_of = dict(zip(target_names.tolist(), count()))
        positions = np.fromiter(
            map(position_of.get, names.tolist(), repeat(-1)), np.int64, len(names)
        )
    unmatched = np.flatnonzero(positions < 0)
    if not len(unmatched):
        return positions
    is_unused = np.ones(len(target_names), bool)
    is_unused[positions[positions >= 0]] = False
    position_of_text = {
        normalise_unicode(str(target_names.item(position))): position
        for position in np.flatnonzero(is_unused).tolist()
    }
    positions[unmatched] = [
        position_of_text.pop(normalise_unicode(str(name)), -1) for name in names[unmatched].tolist()
    ]
    return positions


def _match_by_sorting(names: Array, target_names: Array) -> Array | None:
    """Match integers or strings by sorting their keys, which is faster than a dict.

    Return None unless both arrays hold integers or both hold strings, or if the target is empty.
    """
    kind = names.dtype.kind
    if not len(target_names) or kind != target_names.dtype.kind or kind not in "iU":
        return None
    keys, target_keys = _integer_keys(names), _integer_keys(target_names)
    order, target_order = np.argsort(keys), np.argsort(target_keys)
    candidates = np.empty(len(names), np.int64)
    # Leaving out the last key keeps every search result within the array.
    candidates[order] = target_order[np.searchsorted(target_keys[target_order][:-1], keys[order])]
    return np.where(target_names[candidates] == names, candidates, -1)


def _integer_keys(names: Array) -> Array:
    """Return integers unchanged, and strings as 64-bit polynomial hashes of their code points."""
    if names.dtype.kind == "i":
        return names
    max_length = names.itemsize // 4
    code_points = np.ascontiguousarray(names).view(np.uint32).reshape(len(names), max_length)
    return np.einsum("ij,j->i", code_points, np.cumprod(np.full(max_length, KEY_INCREMENT)))
