"""The asv suite, and the inputs and steps that every other benchmark shares with it.

asv imports this folder alone, beside any commit of the package. So imports are relative, no peer
is imported, and the package's names are looked up only when a step is prepared.
"""
