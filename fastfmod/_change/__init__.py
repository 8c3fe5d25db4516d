"""Whether two graphs differ in structure, how much, and where."""
