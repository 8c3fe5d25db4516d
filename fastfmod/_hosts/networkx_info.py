"""The backend's metadata. Every ``import networkx`` loads this module, so it imports nothing."""

_LOUVAIN_NOTE = "Visits the vertices in the order that NetworkX draws from the same seed."
_NOTES = {
    "leiden_communities": "Runs ``fastfmod.communities``. ``max_level`` is not supported.",
    "louvain_communities": _LOUVAIN_NOTE,
    "louvain_partitions": _LOUVAIN_NOTE,
    "modularity": "Weights must be finite and not negative.",
}


def get_info() -> dict[str, object]:
    """Return the backend's description, and a note for the docs of each function that it runs."""
    return {
        "backend_name": "fastfmod",
        "project": "fastfmod",
        "package": "fastfmod",
        "short_summary": "Modularity and community search on Numba kernels.",
        "functions": {name: {"additional_docs": text} for name, text in _NOTES.items()},
    }
