"""What one observation is, the split of the observations, and the score on held-out ones."""
