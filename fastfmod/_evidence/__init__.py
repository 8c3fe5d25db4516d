"""The test for structure: does a graph have more than its degrees and chance explain?

It has three parts, which share one significance level. The spectral test (``vectors``) and the tree
test (``structure``) check on the validation edges what was found in the training edges. The shuffle
test (``shuffles``) compares the whole graph with random graphs of the same degrees.
"""
