"""Graphs and their matrices: CSR arrays, row and column sums, and tall dense blocks."""
