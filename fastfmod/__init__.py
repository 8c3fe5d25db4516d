"""Measure how much community structure a network has, by f-modularity on Numba kernels.

Each public name is imported on first use, so ``import fastfmod`` loads neither Numba nor
scikit-learn.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import _legacy_modules

# Only type checkers and editors see these imports. At run time, ``__getattr__`` does them.
if _TYPE_CHECKING:
    from . import datasets as datasets, linalg as linalg, plot as plot, reference as reference
    from ._api.change_result import Change as Change, History as History
    from ._api.communities import communities as communities
    from ._api.communities_result import Communities as Communities
    from ._api.compare import compare as compare
    from ._api.evaluate import evaluate as evaluate
    from ._api.evaluation_result import Evaluation as Evaluation
    from ._api.information import mutual_information as mutual_information
    from ._api.links import links as links
    from ._api.links_result import Links as Links
    from ._api.measure import (
        dual_sum as dual_sum,
        null_model as null_model,
        optimal_distinguisher as optimal_distinguisher,
    )
    from ._api.multiscale import multiscale as multiscale
    from ._api.multiscale_result import Multiscale as Multiscale
    from ._api.partitions import (
        modularity as modularity,
        partition_score as partition_score,
        quotient as quotient,
    )
    from ._api.score import f_modularity as f_modularity
    from ._api.score_result import Score as Score
    from ._api.track import track as track
    from ._graphs.graph import Graph as Graph
    from ._hosts.estimator import FModularity as FModularity
    from ._hosts.warmup import warmup as warmup
    from ._measure.divergences import Divergence as Divergence
    from ._read.dispatch import as_graph as as_graph, from_edges as from_edges
    from ._read.files import read_graph as read_graph
    from ._runtime.warnings import (
        ConvergenceWarning as ConvergenceWarning,
        FModularityWarning as FModularityWarning,
    )

__version__ = "0.5.0"

_legacy_modules.register()


# The module that defines each public function and class.
_MODULE_OF = {
    "Change": "_api.change_result",
    "Communities": "_api.communities_result",
    "ConvergenceWarning": "_runtime.warnings",
    "Divergence": "_measure.divergences",
    "Evaluation": "_api.evaluation_result",
    "FModularity": "_hosts.estimator",
    "FModularityWarning": "_runtime.warnings",
    "Graph": "_graphs.graph",
    "History": "_api.change_result",
    "Links": "_api.links_result",
    "Multiscale": "_api.multiscale_result",
    "Score": "_api.score_result",
    "as_graph": "_read.dispatch",
    "communities": "_api.communities",
    "compare": "_api.compare",
    "dual_sum": "_api.measure",
    "evaluate": "_api.evaluate",
    "f_modularity": "_api.score",
    "from_edges": "_read.dispatch",
    "links": "_api.links",
    "modularity": "_api.partitions",
    "multiscale": "_api.multiscale",
    "mutual_information": "_api.information",
    "null_model": "_api.measure",
    "optimal_distinguisher": "_api.measure",
    "partition_score": "_api.partitions",
    "quotient": "_api.partitions",
    "read_graph": "_read.files",
    "track": "_api.track",
    "warmup": "_hosts.warmup",
}

__all__ = sorted([*_MODULE_OF, "datasets", "linalg", "plot", "reference"])


def __getattr__(name: str) -> object:
    """Import and return a public function, class or submodule."""
    if name in _MODULE_OF:
        return getattr(_import_module(f".{_MODULE_OF[name]}", __name__), name)
    if name in __all__:
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """List the public names, including those that have not been imported yet."""
    return [*__all__, "__version__"]
