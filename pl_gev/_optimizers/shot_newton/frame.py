"""The geometry of the ansatz: which way each angle turns Q and Z. It knows no matrix.

Near a triangular form, the marked entries change in proportion to the entries of Q†dQ and Z†dZ
below the diagonal, with complex factors. Those entries are the *tangents*. They are half as many
as a deflation stage has angles, and far fewer than the joint ansatz has, so fewer probes suffice.
"""

import numpy as np
import scipy.linalg

from pl_gev._base.arrays import dagger
from pl_gev._closed_forms import ColumnForm
from pl_gev._optimizers.objective import Objective


class Frame:
    """The tangents of one objective's ansatz, at any angles."""

    def __init__(self, objective: Objective) -> None:
        self._form, self._tied = objective.form, objective.kind.tied
        self._entries = self._form.turning
        # An ansatz with few angles has them for its tangents.
        self._natural = self._entries.sum() * objective.kind.sides == objective.directions

    def tangents(self, params: np.ndarray) -> np.ndarray:
        """One row for each angle. A plain rotation's row has a length of about 1/2."""
        if not self._natural:
            return np.eye(params.size, dtype=complex) / 2
        spins = [dagger(self._form.unitary(side)) @ self._form.slopes(side) for side in params]
        return self._join([spin[:, self._entries] for spin in spins])

    def turn(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """The unitary matrix that carries tangents at the angles ``before`` to those ``after``."""
        if not self._natural:
            return np.eye(before.size)
        rows, columns = (np.ix_(index, index) for index in np.nonzero(self._entries))
        overlaps = dagger(self._form.unitary(after)) @ self._form.unitary(before)
        basis, triangle = np.linalg.qr(self._join([w[rows] * w[columns].conj() for w in overlaps]))
        return basis * np.exp(1j * np.angle(triangle.diagonal()))

    def move(self, params: np.ndarray, step: np.ndarray) -> np.ndarray:
        """A column follows the great circle that it starts on, which has no poles as angles do."""
        form = self._form
        if not isinstance(form, ColumnForm):
            return params + step
        moved = []
        for side, change in zip(params, step, strict=True):
            column = form.column(side)[:, 0]
            velocity = change.ravel() @ form.slopes(side)[:, :, 0]
            moved.append(column + velocity - column * np.vdot(column, velocity))
        return form.ansatz.angles_of(np.array(moved)[:, : form.ansatz.size])

    def _join(self, sides: list[np.ndarray]) -> np.ndarray:
        """For a pencil, Q is the conjugate of the first unitary."""
        return sides[0] if self._tied else scipy.linalg.block_diag(sides[0].conj(), sides[1])
