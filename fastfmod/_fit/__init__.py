"""The solvers: from a graph to factors."""
