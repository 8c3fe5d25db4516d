"""The pipeline from a graph to its score. Start reading at ``steps``."""
