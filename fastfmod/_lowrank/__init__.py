"""Fitting D as a product of dense factors: the default fit, direct ascent and Algorithm 1.

A *block* is a tall dense matrix with one row for each vertex, padded with columns of zeros to the
width that the kernels need (see ``_graphs/tall.py``).
"""
