"""Mutual information from a contingency table, which is a SciPy CSR array of counts.

The estimate is a dual sum, Σ gain(D)·F − cost(D)·J. F holds the cells' frequencies and J is the
product of the margins. D is a model of the ratio of the joint distribution to that product.
"""
