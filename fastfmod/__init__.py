"""How much community structure is really in a network: f-modularity on Numba kernels.

Names are imported on first use, so ``import fastfmod`` loads neither Numba nor scikit-learn.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from . import datasets, linalg, plot, reference
    from ._divergences import Divergence
    from ._dual import dual_sum
    from ._estimator import FModularity
    from ._graph import Graph
    from ._information import mutual_information
    from ._input import as_graph
    from ._io import read_graph
    from ._null import null_model, optimal_distinguisher
    from ._partition import Communities, communities, modularity, partition_score
    from ._result import Score
    from ._score import f_modularity
    from ._warmup import warmup
    from ._warnings import ConvergenceWarning, FModularityWarning

__version__ = "0.1.0"

__all__ = [
    "Communities",
    "ConvergenceWarning",
    "Divergence",
    "FModularity",
    "FModularityWarning",
    "Graph",
    "Score",
    "as_graph",
    "communities",
    "datasets",
    "dual_sum",
    "f_modularity",
    "linalg",
    "modularity",
    "mutual_information",
    "null_model",
    "optimal_distinguisher",
    "partition_score",
    "plot",
    "read_graph",
    "reference",
    "warmup",
]

_HOMES = {
    "Communities": "_partition",
    "ConvergenceWarning": "_warnings",
    "Divergence": "_divergences",
    "FModularity": "_estimator",
    "FModularityWarning": "_warnings",
    "Graph": "_graph",
    "Score": "_result",
    "as_graph": "_input",
    "communities": "_partition",
    "dual_sum": "_dual",
    "f_modularity": "_score",
    "modularity": "_partition",
    "mutual_information": "_information",
    "null_model": "_null",
    "optimal_distinguisher": "_null",
    "partition_score": "_partition",
    "read_graph": "_io",
    "warmup": "_warmup",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(_import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__:
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
