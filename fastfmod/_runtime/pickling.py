"""The pickle format. A pickle names a class by its public path, and holds a versioned state."""

from typing import Any, TypeVar

# The version of the pickle format.
# Version 1 did not store its number, and named private modules: see _legacy_modules.py.
FORMAT = 5

Instance = TypeVar("Instance")


def _check_format(version: int, cls: type) -> None:
    """Raise a ``ValueError`` if a pickle has a later format than this release can read."""
    if version > FORMAT:
        raise ValueError(
            f"this {cls.__name__} was stored in format {version} by a later fastfmod, and this "
            f"one reads formats up to {FORMAT}: upgrade fastfmod"
        )


def add_format_version(state: dict[str, Any]) -> dict[str, Any]:
    """Return an object's state with the format version added."""
    return {"_format": FORMAT, **state}


def strip_format_version(state: dict[str, Any], cls: type) -> dict[str, Any]:
    """Check the format version of a pickled state, and return the state without it."""
    _check_format(state.get("_format", 1), cls)
    return {name: value for name, value in state.items() if name != "_format"}


def public(cls: type[Instance]) -> type[Instance]:
    """Make a class appear as ``fastfmod.<name>`` in pickles and in messages."""
    cls.__module__ = "fastfmod"
    return cls


class Stored:
    """A mixin that pickles a dataclass as its fields and the format version.

    A field that is added later needs a default, so that older pickles still open.
    """

    __dataclass_fields__: Any

    def __getstate__(self) -> dict[str, Any]:
        return add_format_version({name: getattr(self, name) for name in self.__dataclass_fields__})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(strip_format_version(state, type(self)))

    def _to_dict(self, **more: Any) -> dict[str, Any]:
        """Return the fields that ``repr`` shows, then ``more``, and then any notes, for JSON."""
        names = [
            x.name for x in self.__dataclass_fields__.values() if x.repr and x.name not in more
        ]
        values = {name: getattr(self, name) for name in names} | more
        items = sorted(values.items(), key=lambda item: item[0] == "notes")
        return {name: list(x) if isinstance(x, tuple) else x for name, x in items}
