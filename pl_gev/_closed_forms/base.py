"""The closed form that every ansatz has: its gates, applied one by one to the marked columns."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pl_gev._ansatz.base import Unitary
from pl_gev._ansatz.sweeps import Sweep
from pl_gev._base.arrays import dagger, weight
from pl_gev._problems.kinds import Kind
from pl_gev._problems.marks import Marks

# From here on, a matrix product for each angle beats taking every derivative through the gates.
_MANY_COLUMNS = 15


class Linearization(NamedTuple):
    """The marked amplitudes near some angles: ``residual + step @ jacobian``."""

    residual: np.ndarray
    jacobian: np.ndarray
    #: The angles after a step.
    move: Callable[[np.ndarray], np.ndarray]
    #: What the linear model leaves out, if that is known: the loss also falls by bend · |step|².
    bend: float = 0.0


class ClosedForm:
    """``params`` of shape ``(..., sides, *shape)`` broadcast with ``matrices`` (..., k, N, N)."""

    def __init__(self, ansatz: Unitary, marks: Marks) -> None:
        self.ansatz, self.marks, self._size = ansatz, marks, 2**ansatz.qubits

    @cached_property
    def mask(self) -> np.ndarray:
        return self.marks.mask(self._size)

    @cached_property
    def turning(self) -> np.ndarray:
        """The entries of U†dU that can change the loss: below the diagonal, in marked columns."""
        return np.tri(self._size, k=-1, dtype=bool) & self.mask.any(axis=0)

    def unitary(self, angles: np.ndarray) -> np.ndarray:
        """The matrix of the gates, for angles of shape ``(..., *shape)``."""
        return self.columns(angles, self._size)

    def columns(self, angles: np.ndarray, count: int) -> np.ndarray:
        return Sweep.of(self.ansatz, angles).apply(np.eye(self._size, count))

    def slopes(self, angles: np.ndarray) -> np.ndarray:
        """One unitary's derivative by each of its angles."""
        return self._by_weight(Sweep.of(self.ansatz, angles).tangents(np.eye(self._size))[1])

    def loss(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> np.ndarray:
        left, right = self._sweeps(kind, params)
        return weight(left.apply(matrices @ right.apply(self._start)) * self._marked)

    def loss_and_gradient(
        self, kind: Kind, matrices: np.ndarray, params: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The adjoint method, for one set of angles."""
        left, right = self._sweeps(kind, params)
        z = right.apply(self._start)
        factors = left.apply(matrices @ z)
        marked = factors * self._marked
        for_left, pull = left.pull_back(factors, marked)
        for_right, _ = right.pull_back(z, (dagger(matrices) @ pull).sum(axis=0, keepdims=True))
        gradient = self.ansatz.by_weight(kind.jacobian(for_left[None], for_right[None]))
        return weight(marked), gradient.reshape(params.shape)

    def linearize(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> Linearization:
        left, right = self._sweeps(kind, params)
        marked = self._marked
        if marked.shape[1] >= _MANY_COLUMNS:
            q = dagger(left.apply(np.eye(self._size)))
            whole = matrices @ right.apply(np.eye(self._size))
            images = whole[..., : marked.shape[1]]
            factors = dagger(q) @ images
            through_q = left.sandwiches(q, images, marked)
            through_z = right.sandwiches(dagger(whole) @ q, self._start, marked)
            through_q, through_z = self._by_weight(through_q), self._by_weight(through_z)
        else:
            z, z_slopes = right.tangents(self._start[None])
            factors, through_q = left.tangents(matrices @ z)
            through_z = left.apply(matrices @ self._by_weight(z_slopes))[..., marked]
            through_q = self._by_weight(through_q[..., marked])
        return Linearization(
            factors[:, marked].ravel(),
            kind.jacobian(through_q, through_z).reshape(params.size, -1),
            lambda step: params + step.reshape(params.shape),
        )

    @cached_property
    def _marked(self) -> np.ndarray:
        """The mask, without the columns on the right that have no mark."""
        return self.mask[:, : 1 + np.flatnonzero(self.mask.any(axis=0)).max(initial=0)]

    @property
    def _start(self) -> np.ndarray:
        return np.eye(*self._marked.shape)

    def _sweeps(self, kind: Kind, params: np.ndarray) -> tuple[Sweep, Sweep]:
        """Q† and Z. Each keeps an axis of length 1, which broadcasts over A and B."""
        sides = np.split(params, kind.sides, axis=-len(self.ansatz.shape) - 1)
        first, last = (Sweep.of(self.ansatz, angles) for angles in (sides[0], sides[-1]))
        return first.transposed(conjugate=kind.tied), last

    def _by_weight(self, by_gate: np.ndarray) -> np.ndarray:
        return np.moveaxis(self.ansatz.by_weight(np.moveaxis(by_gate, 0, -1)), -1, 0)
