"""A backend for the expectation-value circuit: from moments, exact or sampled, to the loss."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pl_gev._devices.abilities import Abilities
from pl_gev._loss_circuits.expval import ExpvalCircuit
from pl_gev._losses.backend import Backend
from pl_gev._losses.general_shift import GeneralShift
from pl_gev._problems import pauli_algebra as pauli
from pl_gev._problems.criteria import best_triangle
from pl_gev._problems.setup import Setup

# So many redrawn measurements give a standard error to about a tenth of itself.
_REDRAWS = 64
# Each circuit of a setting gives a table of all outcomes of its wires.
_MOST_WIRES_BY_SETTING = 22
# The weight that earlier batches keep in a setting's variance.
_MEMORY = 0.75


class ExpvalBackend(Backend):
    """Exact values come from one simulated state. Shots come setting by setting.

    Its subclasses work with the angles of the gates, and not with the weights that drive them.
    """

    circuit: ExpvalCircuit
    appearances = 1
    #: Whether each measurement setting is a circuit of its own.
    by_setting: bool
    #: Of the observables, at the first angle set of the last batch: for one shot of each setting,
    #: and for the whole measurement.
    _covariances: np.ndarray
    _covariance: np.ndarray

    def losses(self, stack: np.ndarray) -> np.ndarray:
        moments = self._moments(self.ansatz.gate_angles(stack))
        self._note_noise(moments[0])
        return np.array([*map(self.circuit.criterion.value, moments)])

    def losses_for_a_rule(self) -> Callable[[np.ndarray], np.ndarray]:
        """The loss to first order in the moments, about those of the first angle set it is given.

        That is the expectation value of a single observable, with the same gradient there.
        """
        linearised = self._linearised()
        return lambda stack: linearised(self.ansatz.gate_angles(stack))

    def native_gradient(self, params: np.ndarray, method: str) -> tuple[float, np.ndarray]:
        if method != "parameter-shift":
            return self._simulated_gradient(params, method)
        angles, rule = self.ansatz.gate_angles(params), self._gate_rule
        losses = self._linearised()(np.concatenate([[angles], rule.shifted(angles)]))
        by_gate = rule.combined(losses[1:], angles.shape)
        return float(losses[0]), self.ansatz.by_weight(by_gate).reshape(params.shape)

    def measure(self, params: np.ndarray) -> np.ndarray:
        """The moments, followed by copies that have fresh noise of the same size added."""
        (moments,) = self._moments(self.ansatz.gate_angles(params[None]))
        rng = np.random.default_rng(0)
        real, imaginary = rng.normal(size=(2, _REDRAWS, *moments.shape))
        noise = self.rounding[:, None, None] * (real + 1j * imaginary)
        if self.shots:
            count = len(self._covariance)
            lift = 1e-12 * (np.trace(self._covariance) or 1e-100) * np.eye(count)
            factor = np.linalg.cholesky(self._covariance + lift)
            noise += self.circuit.observed.moments(rng.normal(size=(_REDRAWS, count)) @ factor.T)
        return np.concatenate([[moments], moments + noise])

    def eigenvalues(self, params: np.ndarray) -> np.ndarray:
        (moments,) = self._moments(self.ansatz.gate_angles(params[None]))
        return best_triangle(moments).diagonal().copy()

    @property
    def rounding(self) -> np.ndarray:
        """About the rounding error in each moment."""
        sizes = [pauli.norm_bound(m.left) * pauli.norm_bound(m.right) for m in self.circuit.moments]
        return 4 * self.abilities.precision * np.array(sizes)

    def margin(self, loss: float) -> float:
        return 2 * self.notes.get("stderr", 0.0)

    def setup_for_hessians(self) -> Setup:
        """The loss is quadratic in the moments of one matrix, and rational in those of a pencil."""
        if not self.kind.tied:
            raise ValueError(
                'With circuit="expval", no shift rule gives the second derivatives of a pencil\'s '
                'loss. Use circuit="direct", or differentiate loss.qnode.'
            )
        return Setup(self.setup.encoding, self.ansatz, self.setup.marks)

    def _with_settings(self, abilities: Abilities) -> Abilities:
        self.circuits_per_state = self.circuit.settings.circuits if self.by_setting else 1
        per_value = abilities.circuits_per_value * self.circuits_per_state
        return replace(abilities, amplitudes=False, circuits_per_value=per_value)

    @cached_property
    def _by_gate(self) -> ExpvalCircuit:
        return self.circuit.gate_by_gate()

    @cached_property
    def _gate_rule(self) -> GeneralShift:
        return GeneralShift.of(self._by_gate.setup)

    def _linearised(self) -> Callable[[np.ndarray], np.ndarray]:
        criterion, about = self.circuit.criterion, list[np.ndarray]()

        def losses(angles: np.ndarray) -> np.ndarray:
            moments = self._moments(angles)
            if not about:
                about.append(moments[0])
                self._note_noise(moments[0])
            changes = np.tensordot(moments - about[0], criterion.weights(about[0]).conj(), 3)
            return criterion.value(about[0]) + changes.real

        return losses

    def _moments(self, angles: np.ndarray) -> np.ndarray:
        """With the axes: angle set, moment, row and column."""
        if not self.by_setting:
            return self._exact_moments(angles)
        if self.circuit.width > _MOST_WIRES_BY_SETTING:
            raise ValueError(
                f"With shots or mitigation, this circuit may have {_MOST_WIRES_BY_SETTING} wires, "
                f"and it has {self.circuit.width}. Use exact values, as default.tensor gives them."
            )
        settings, observed = self.circuit.settings, self.circuit.observed
        spreads = self.notes.get("spreads")
        if spreads is None:
            spreads = settings.typical_spreads(np.ones(len(observed.sums)))
        repeats, values = settings.repeats(spreads), list[np.ndarray]()
        for frequencies in self._setting_frequencies(angles, repeats):
            if self.shots and not values:
                self._covariances = settings.covariances(frequencies[0])
                shares = self.abilities.variance_factor / (self.shots * repeats)
                self._covariance = np.tensordot(shares, self._covariances, 1)
            values.append(settings.values(frequencies))
        return observed.moments(np.concatenate(values))

    def _note_noise(self, moments: np.ndarray) -> None:
        """Keep how noisy the loss was, in all and setting by setting."""
        if not self.shots:
            return
        c = self.circuit.observed.coefficients(self.circuit.criterion.weights(moments))
        variances = np.maximum(self._covariances @ c @ c, 0)
        before = self.notes.get("spreads", np.sqrt(variances)) ** 2
        self.notes["spreads"] = np.sqrt(_MEMORY * before + (1 - _MEMORY) * variances)
        self.notes["stderr"] = float(np.sqrt(max(c @ self._covariance @ c, 0)))

    @abstractmethod
    def _exact_moments(self, angles: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _setting_frequencies(self, angles: np.ndarray, repeats: np.ndarray) -> Iterator[np.ndarray]:
        """For a few angle sets at a time: an array with the axes angle set, setting and outcome."""

    @abstractmethod
    def _simulated_gradient(self, params: np.ndarray, method: str) -> tuple[float, np.ndarray]:
        """By the adjoint method or by backpropagation."""
