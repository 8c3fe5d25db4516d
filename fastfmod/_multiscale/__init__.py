"""The multiscale model: D as a mixture of mostly sparse terms, weighted on the validation edges."""
