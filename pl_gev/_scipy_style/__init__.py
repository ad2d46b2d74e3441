"""Stand-ins for SciPy's functions, and the derivatives of their eigenvalues."""
