"""Scoring a given partition, and searching for a good one."""
