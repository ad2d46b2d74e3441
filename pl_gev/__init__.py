"""Eigenvalues of any complex matrix or pencil by variational Schur decomposition."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from pl_gev._files import read_matrix

__all__ = ["read_matrix"]

# Names load on first use, because importing PennyLane takes seconds and `--help` must not.
_HOMES = {"read_matrix": "_files"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pl_gev' has no attribute {name!r}")
    return getattr(import_module(f"pl_gev.{_HOMES[name]}"), name)
