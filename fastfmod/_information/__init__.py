"""Mutual information from a table of counts."""
