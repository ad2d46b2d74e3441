"""The vectors of a result that has only measured them: kept as angles, and formed on request."""

from dataclasses import dataclass

import numpy as np

from pl_gev._ansatz.sweeps import first_columns_of
from pl_gev._problems import pauli_algebra as pauli
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage

#: The fields of a Result that have N rows.
VECTORS = ("eigenvectors", "left_eigenvectors", "Q", "Z")


@dataclass(frozen=True)
class TrainedColumns:
    """Each k × k matrix combines the first k columns of the ansatz."""

    schur: np.ndarray
    right: np.ndarray
    #: For the left vectors, which have angles of their own; None if they were not found.
    left: np.ndarray | None
    left_params: np.ndarray
    #: Whether the left columns are the conjugates of those that their angles give.
    conjugate: bool
    #: Whether the values are two-sided, so that their error bounds are of first order.
    two_sided: bool

    def formed(self, name: str, stage: Stage) -> np.ndarray:
        """One of ``VECTORS``."""
        ansatz, k = Setup.of(stage).ansatz, len(self.right)
        if name == "left_eigenvectors":
            combinations = self.left_combinations()
            y = first_columns_of(ansatz, self.left_params[0], k)
            return (y.conj() if self.conjugate else y) @ combinations
        z = first_columns_of(ansatz, stage.params[0], k)
        if name == "eigenvectors":
            return z @ self.right
        sums = stage._pauli_sums or []
        if name == "Z" or len(sums) == 1:
            return z @ self.schur
        # BZ = QS, and the diagonal of S is positive.
        q, triangle = np.linalg.qr(pauli.apply(sums[1], z @ self.schur))
        return q * np.exp(1j * np.angle(triangle.diagonal()))

    def left_combinations(self) -> np.ndarray:
        if self.left is None:
            raise ValueError(
                "This run did not find the left eigenvectors: it ended first, or its device had no "
                "wire to spare for them. Let it finish, on a device with one more wire."
            )
        return self.left
