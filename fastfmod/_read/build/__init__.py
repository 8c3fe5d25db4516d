"""From names, edges and labelled matrices to a ``Graph``, for files and objects alike."""
