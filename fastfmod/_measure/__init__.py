"""The measure itself: f, the null model J, D* and the dual sum."""
