"""The NetworkX backend."""

backend = object()
