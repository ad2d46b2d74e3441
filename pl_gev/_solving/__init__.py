"""solve() and estimate(), and what they say when an answer falls short."""
