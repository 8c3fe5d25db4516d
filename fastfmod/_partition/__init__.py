"""Scoring a given partition, and searching for a good one."""

from .result import Communities
from .scores import modularity, partition_score
from .search import communities

__all__ = ["Communities", "communities", "modularity", "partition_score"]
