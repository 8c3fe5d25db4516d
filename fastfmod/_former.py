"""The modules that pickles of format 1 name. Each loads nothing until it is asked."""

import sys
from types import ModuleType

_CLASSES = {
    "_divergences": ("Divergence",),
    "_estimator": ("FModularity",),
    "_graph": ("Graph",),
    "_partition.result": ("Communities",),
    "_result": ("Score",),
    "_warnings": ("ConvergenceWarning", "FModularityWarning"),
}


class _Former(ModuleType):
    def __getattr__(self, name: str) -> object:
        package, _, module = self.__name__.partition(".")
        if name not in _CLASSES[module]:
            raise AttributeError(name)
        return getattr(sys.modules[package], name)


def register() -> None:
    for module in _CLASSES:
        sys.modules[f"fastfmod.{module}"] = _Former(f"fastfmod.{module}")
