"""Eigenvalues of any complex matrix or pencil by variational Schur decomposition."""

import lazy_loader

__version__ = "0.3.0"

# The names in __init__.pyi load on first use: PennyLane takes seconds, and `--help` must not.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
