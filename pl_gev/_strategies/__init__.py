"""Which circuits to train, and in what order: for all eigenvalues, or for a few."""
