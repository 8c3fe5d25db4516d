"""Graphs and the matrices under them: CSR, margins and tall dense blocks."""
