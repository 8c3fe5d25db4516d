"""Scoring given partitions on held-out edges, for ``evaluate``."""
