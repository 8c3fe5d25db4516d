"""What one observation is, and the splits, shuffles and tests that tell structure from chance."""
