"""The speed guard: the working tree beside a base commit."""
