"""Long checks of the results."""
