"""Held-out evaluation: what one observation is, how observations are split, and the score."""
