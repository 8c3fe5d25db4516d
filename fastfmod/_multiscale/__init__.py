"""Every scale at once: D as a mixture of sparse terms, weighed by held-out edges."""
