"""The way of a graph from the hold-out to its score."""
