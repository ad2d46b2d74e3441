"""A run: its plan, its budget, the training of each circuit, and its checkpoint."""
