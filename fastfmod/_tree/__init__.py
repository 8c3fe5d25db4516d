"""The tree of nested communities: growing it from the top, and finishing its levels."""
