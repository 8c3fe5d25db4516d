"""Whether a graph has structure: the one hold-out and test that every score shares."""
