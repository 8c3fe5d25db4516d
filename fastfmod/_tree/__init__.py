"""One tree of communities, grown from the top."""
