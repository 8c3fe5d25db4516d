"""Whether two graphs differ in community structure, by how much, and where."""
