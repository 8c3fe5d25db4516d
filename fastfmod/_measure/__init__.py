"""The parts of f-modularity: divergences, the null model J, the optimum D* and the dual sum."""
