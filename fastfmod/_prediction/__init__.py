"""Link prediction, for ``links``: which pairs are likely to be edges, and which edges are not."""
