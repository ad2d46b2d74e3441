"""Matrix files, from bytes on disk to one dense array."""

from pl_gev._files.read import read_matrix

__all__ = ["read_matrix"]
