"""What NetworkX reads about the backend on every ``import networkx``, so it imports nothing."""

_LOUVAIN = "Visits the vertices in the order that NetworkX draws from the same seed."
_FUNCTIONS = {
    "leiden_communities": "Runs ``fastfmod.communities``. ``max_level`` is not supported.",
    "louvain_communities": _LOUVAIN,
    "louvain_partitions": _LOUVAIN,
    "modularity": "Weights must be finite and not negative.",
}


def get_info() -> dict[str, object]:
    return {
        "backend_name": "fastfmod",
        "project": "fastfmod",
        "package": "fastfmod",
        "short_summary": "Modularity and community search on Numba kernels.",
        "functions": {name: {"additional_docs": text} for name, text in _FUNCTIONS.items()},
    }
