"""Measure how much community structure a network has, by f-modularity on Numba kernels.

Each public name is imported on first use, so ``import fastfmod`` loads neither Numba nor
scikit-learn.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import _legacy_modules

# Only type checkers and editors see these imports. At run time, ``__getattr__`` does them.
if _TYPE_CHECKING:
    from . import datasets, linalg, plot, reference
    from ._api.change_result import Change, History
    from ._api.communities import communities
    from ._api.communities_result import Communities
    from ._api.compare import compare
    from ._api.evaluate import evaluate
    from ._api.evaluation_result import Evaluation
    from ._api.information import mutual_information
    from ._api.links import links
    from ._api.links_result import Links
    from ._api.measure import dual_sum, null_model, optimal_distinguisher
    from ._api.multiscale import multiscale
    from ._api.multiscale_result import Multiscale
    from ._api.partitions import modularity, partition_score, quotient
    from ._api.score import f_modularity
    from ._api.score_result import Score
    from ._api.track import track
    from ._graphs.graph import Graph
    from ._hosts.estimator import FModularity
    from ._hosts.warmup import warmup
    from ._measure.divergences import Divergence
    from ._read.dispatch import as_graph, from_edges
    from ._read.files import read_graph
    from ._runtime.warnings import ConvergenceWarning, FModularityWarning

__version__ = "0.5.0"

_legacy_modules.register()

__all__ = [
    "Change",
    "Communities",
    "ConvergenceWarning",
    "Divergence",
    "Evaluation",
    "FModularity",
    "FModularityWarning",
    "Graph",
    "History",
    "Links",
    "Multiscale",
    "Score",
    "as_graph",
    "communities",
    "compare",
    "datasets",
    "dual_sum",
    "evaluate",
    "f_modularity",
    "from_edges",
    "linalg",
    "links",
    "modularity",
    "multiscale",
    "mutual_information",
    "null_model",
    "optimal_distinguisher",
    "partition_score",
    "plot",
    "quotient",
    "read_graph",
    "reference",
    "track",
    "warmup",
]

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
