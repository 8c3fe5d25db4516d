"""Scoring given clusterings on held-out edges, for ``evaluate``."""
