"""What a problem is: its matrices as a state, its ansatz, its marked entries and its target."""
