"""The loss as an optimizer sees it: numbers in, numbers out, and nothing of circuits."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pl_gev._ansatz.column import Column
from pl_gev._ansatz.layered import Layered, default_layers
from pl_gev._closed_forms.base import Linearization
from pl_gev._devices.abilities import Abilities
from pl_gev._loss_circuits.base import Bins
from pl_gev._losses.gradient_estimator import Estimator
from pl_gev._problems.setup import ColumnsSetup

# Of a circuit's shots, post-selection should be expected to keep this many.
_SURVIVORS = 12


class Allowance(NamedTuple):
    """What a stage may still spend, and on what device."""

    shots: float
    circuits: float
    jobs: float
    #: The least shots with which a circuit is of any use.
    least: float
    device: Abilities


class Objective:
    """All that an optimizer may know. Every evaluation happens at ``constrain(params)``."""

    def __init__(
        self,
        estimator: Estimator,
        sigma: float | None,
        aim: float,
        fixed_z: np.ndarray | None = None,
    ) -> None:
        """``fixed_z`` holds a pencil's second unitary at these angles."""
        self._estimator, self._fixed_z = estimator, fixed_z
        self._backend = estimator.backend
        self._ansatz = estimator.backend.ansatz
        #: The unitaries' algebra, and whether there are one or two. Neither knows the matrices.
        self.form, self.kind = self._backend.form, self._backend.kind
        self.sigma = sigma
        #: The loss at which to stop.
        self.aim = aim
        #: The frequencies of the loss in each weight of one unitary, if known, and the highest.
        self.frequencies = self._backend.setup.frequencies
        self.frequency = max(max(own, default=0) for own in self.frequencies or [(2,)])
        #: About the largest curvature: angles in different layers can all pull the same way.
        self.curvature = 0.6 * self.frequency * self._ansatz.passes
        #: One shot's variance is about ``dilution`` times the loss.
        self.dilution = self._backend.circuit.dilution
        #: False for the weight of whole columns, whose least is a singular value's square.
        self.may_reach_zero = not self._backend.setup.marks.ignores_rows
        self.rng = self._backend.rng
        self.circuits_per_gradient = estimator.circuits_per_gradient()

    @property
    def shots(self) -> int | None:
        """Shots for each circuit; None if values are exact."""
        return self._backend.shots

    @shots.setter
    def shots(self, shots: int) -> None:
        self._backend.shots = shots

    @property
    def allowance(self) -> Allowance:
        meter, device = self._backend.meter, self._backend.abilities
        circuit = self._backend.circuit
        reference = circuit.a or bool(circuit.registers.ancillas)
        least = math.ceil(_SURVIVORS * self.dilution / reference) if reference else 1
        return Allowance(
            *meter.left,
            min(max(least, device.min_shots), device.max_shots),
            device,
        )

    @property
    def bins(self) -> Bins:
        return self._backend.circuit.bins

    @cached_property
    def directions(self) -> int:
        """How many complex entries of Q†dQ and Z†dZ change the loss, or the angles if fewer."""
        return min(int(self.form.turning.sum()) * self.kind.sides, math.prod(self._backend.shape))

    @property
    def has_false_minima(self) -> bool:
        """Whether a training that ends above zero might end lower from another start."""
        ansatz = self._ansatz
        deep = isinstance(ansatz, Layered) and ansatz.layers >= default_layers(ansatz.qubits)
        return not (deep or isinstance(ansatz, Column))

    @property
    def gates_per_weight(self) -> float:
        return max(len(self._ansatz.trained_gates) / math.prod(self._ansatz.shape), 1.0)

    @property
    def longest_step(self) -> float:
        """In radians, for a line search's first try. The loss is periodic, so more is a leap.

        The expectation-value circuit has no second chance at an eigenvector that it leaps from.
        """
        is_expval = isinstance(self._backend.setup, ColumnsSetup)
        return 1 / math.sqrt(self.gates_per_weight) if is_expval else 2.0

    def margin(self, loss: float) -> float:
        """How far the true loss may lie above the one just measured, at 97% confidence."""
        return self._backend.margin(loss)

    def constrain(self, params: np.ndarray) -> np.ndarray:
        """The nearest angles that keep clear of the padding and that the device can be set to."""
        if self._fixed_z is not None:
            params = params.copy()
            np.moveaxis(params, -1 - self._fixed_z.ndim, 0)[1] = self._fixed_z
        return self.on_grid(self._ansatz.project(params))

    def on_grid(self, angles: np.ndarray) -> np.ndarray:
        return angles if self.sigma is None else round_angles(angles, self.sigma)

    def freedom(self, params: np.ndarray) -> np.ndarray:
        """The matrix that projects a flat step on those that ``constrain`` lets through."""
        far = 1e9  # so that rounding by sigma does not show
        steps = far * np.eye(params.size).reshape(-1, *params.shape)
        moved = self.constrain(params + steps) - self.constrain(params)
        return (moved.reshape(params.size, -1) / far).round(8)

    def value(self, params: np.ndarray) -> float:
        return self._estimator.value(self.constrain(params))

    def values(self, stack: np.ndarray) -> np.ndarray:
        """The loss at each angle set of a stack, as one batch."""
        return self._backend.losses(self.constrain(stack))

    def binned(self, stack: np.ndarray) -> np.ndarray:
        """The same with a column for each of ``bins``. These angles are not constrained."""
        return self._backend.binned(stack)

    def bin_variance(self, values: np.ndarray) -> np.ndarray:
        """The shot noise of bins near these values. Even an empty one may be a count off."""
        shots, factor = self.shots or 1, self._backend.abilities.variance_factor
        likely = np.maximum(values, 0) + self.dilution / shots
        return self._backend.circuit.variance(np.minimum(likely, 0.5)) * factor / shots

    def value_and_gradient(self, params: np.ndarray) -> tuple[float, np.ndarray]:
        loss, gradient = self._estimator.value_and_gradient(self.constrain(params))
        return loss, self._without_fixed(self._ansatz.project(gradient))

    def linearize(self, params: np.ndarray) -> Linearization:
        """Only a simulator without shots can answer this, since it reads amplitudes."""
        linear = self._backend.linearize(self.constrain(params))
        return linear._replace(jacobian=self._without_fixed(linear.jacobian))

    def metric(self, params: np.ndarray) -> np.ndarray:
        """The Fubini-Study metric of the trained unitaries, over the flattened angles."""
        sides = [self.form.slopes(angles).reshape(angles.size, -1) for angles in params]
        blocks = [(slopes.conj() @ slopes.T).real for slopes in sides]
        return scipy.linalg.block_diag(*blocks) / 2**self._ansatz.qubits

    def _without_fixed(self, derivatives: np.ndarray) -> np.ndarray:
        """Those by the angles of Z are the second half."""
        if self._fixed_z is None:
            return derivatives
        by_q, by_z = np.split(derivatives, 2)
        return np.concatenate([by_q, 0 * by_z])


def round_angles(params: np.ndarray, sigma: float | np.ndarray) -> np.ndarray:
    return np.round(params / sigma) * sigma
