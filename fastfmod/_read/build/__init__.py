"""Build a ``Graph`` from names, edges or a labelled matrix, for both files and objects."""
