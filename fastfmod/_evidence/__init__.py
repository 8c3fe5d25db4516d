"""Whether a graph has more structure than chance gives it."""
