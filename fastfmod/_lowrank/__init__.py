"""Dense factors: the default fit, direct ascent and Algorithm 1."""
