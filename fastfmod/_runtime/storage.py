"""The pickle format: a public class, a format version and a state."""

from typing import Any, TypeVar

FORMAT = 4  # version 1 had no number, and named private modules: see _former.py

Kind = TypeVar("Kind")


def check_format(version: int, kind: type) -> None:
    if version > FORMAT:
        raise ValueError(
            f"this {kind.__name__} was stored in format {version} by a later fastfmod, and this "
            f"one reads formats up to {FORMAT}: upgrade fastfmod"
        )


def stamped(state: dict[str, Any]) -> dict[str, Any]:
    return {"_format": FORMAT, **state}


def unstamped(state: dict[str, Any], kind: type) -> dict[str, Any]:
    """The state as it was given to ``stamped``, if this release can read it."""
    check_format(state.get("_format", 1), kind)
    return {name: value for name, value in state.items() if name != "_format"}


def public(kind: type[Kind]) -> type[Kind]:
    """Name a class by its public path, in pickles and in messages."""
    kind.__module__ = "fastfmod"
    return kind


class Stored:
    """A dataclass whose pickles hold its fields. One that is added later needs a default."""

    __dataclass_fields__: Any

    def __getstate__(self) -> dict[str, Any]:
        return stamped({name: getattr(self, name) for name in self.__dataclass_fields__})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unstamped(state, type(self)))
