"""Deflation: once a block's first column is cleared, its trailing block is the next problem."""

from typing import Any

import numpy as np

from pl_gev._base.arrays import dagger
from pl_gev._problems.stage import Stage


class Deflation:
    """The state of that loop. A strategy trains the columns, and says when to stop."""

    def __init__(self, matrices: np.ndarray) -> None:
        #: What remains of the matrices.
        self.block = matrices
        #: Q and Z so far. Their first ``done`` columns are final.
        self.bases = np.stack([np.eye(matrices.shape[-1], dtype=complex)] * 2)
        self.stages: list[Stage] = []
        #: The diagonal entries of T and S that have been split off.
        self.pairs: list[np.ndarray] = []

    @property
    def done(self) -> int:
        return len(self.pairs)

    @property
    def rows(self) -> int:
        return self.block.shape[-1]

    def split_off(
        self, stages: list[Stage], q: Any, z: Any, pair: np.ndarray | None = None
    ) -> None:
        """Apply unitaries that begin with the trained columns, and drop the first row and column.

        The loss depends on those columns alone, so any completion to a unitary will do. ``pair``
        is the block's first diagonal entries, if they are known better than the product gives them.
        """
        for basis, turn in zip(self.bases, (q, z), strict=True):
            basis[:, self.done :] = basis[:, self.done :] @ turn
        turned = turned_by(self.block, q, z)
        self.stages += stages
        self.pairs.append(turned[:, 0, 0].copy() if pair is None else pair)
        self.block = turned[:, 1:, 1:]


class Reflection:
    """The Householder matrix I - 2 v v† whose first column points along a given one.

    It stands in for a dense unitary on the right of ``@``, at O(N²) in place of O(N³).
    """

    __array_ufunc__ = None  # so that NumPy leaves the product to this class

    def __init__(self, column: np.ndarray) -> None:
        normal = column.astype(complex)
        normal[0] += np.exp(1j * np.angle(normal[0]))
        self._normal = normal / np.linalg.norm(normal)

    def __rmatmul__(self, matrices: np.ndarray) -> np.ndarray:
        return matrices - 2 * (matrices @ self._normal) @ dagger(self._normal)


def turned_by(matrices: np.ndarray, q: Any, z: Any) -> np.ndarray:
    """Q† M Z for each matrix."""
    return dagger(dagger(matrices) @ q) @ z
