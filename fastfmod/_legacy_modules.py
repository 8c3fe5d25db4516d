"""Stand-ins for removed private modules, so that pickles of format 1 still open.

Such a pickle names a class by its old module, as in ``fastfmod._graph.Graph``.
A stand-in forwards that name to the public class, which is imported only then.
"""

import sys
from types import ModuleType

# Each old module, and the classes that pickles look for in it. Never rename these.
_CLASSES = {
    "_divergences": ("Divergence",),
    "_estimator": ("FModularity",),
    "_graph": ("Graph",),
    "_partition.result": ("Communities",),
    "_result": ("Score",),
    "_warnings": ("ConvergenceWarning", "FModularityWarning"),
}


class _LegacyModule(ModuleType):
    """A module whose only attributes are the public classes that it once defined."""

    def __getattr__(self, name: str) -> object:
        package, _, module = self.__name__.partition(".")
        if name not in _CLASSES[module]:
            raise AttributeError(name)
        return getattr(sys.modules[package], name)


def register() -> None:
    """Put the stand-ins in ``sys.modules``, where ``pickle`` looks for them."""
    for module in _CLASSES:
        sys.modules[f"fastfmod.{module}"] = _LegacyModule(f"fastfmod.{module}")
