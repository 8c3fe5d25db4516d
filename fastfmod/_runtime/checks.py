"""Validation of the arguments that several public functions share.

Each check returns the value or raises a ``ValueError``, whose message calls the argument ``name``.
"""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Check that a value is an integer, not a bool, and no less than the given minimum."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def number_between(name: str, value: Any, low: float, high: float = np.inf) -> float:
    """Check that a value is a finite number from ``low`` to ``high``, both included."""
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        bounds = f"at least {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {bounds}, not {value!r}")
    return float(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Check that a value is one of the allowed strings."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown {name} {value!r}: use one of {', '.join(map(repr, choices))}")
    return value


def rank_within(rank: Any, shape: tuple[int, int]) -> int:
    """Check that a rank is at least 1 and possible for a matrix of the given shape."""
    rank = whole_number("rank", rank)
    if rank > min(shape):
        raise ValueError(
            f"rank {rank} is above the size of the {shape[0]}×{shape[1]} matrix: "
            f"use a rank of at most {min(shape)}"
        )
    return rank


def is_missing(label: Any) -> bool:
    """Return whether a label is a missing value: None, masked, NaN, NaT or ``pandas.NA``."""
    try:
        return label is None or label is np.ma.masked or bool(label != label)
    except TypeError:  # pandas.NA has no truth value.
        return True
    except ValueError:  # An array has no truth value either, but it is not missing.
        return False


def generator(random_state: Seed) -> np.random.Generator:
    """Turn ``random_state`` into a generator, without ever using NumPy's global one."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    return np.random.default_rng(whole_number("random_state", random_state, least=0))


def draw_seed(rng: np.random.Generator) -> np.uint64:
    """Draw a seed for the hash-based random numbers of a kernel."""
    return np.uint64(rng.integers(2**63))
