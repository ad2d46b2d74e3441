"""What the rest of the package may ask of a circuit."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from pl_gev._autodiff.no_qjit import Angles, check_not_in_qjit
from pl_gev._base.checks import check_choice, check_shape
from pl_gev._base.choices import VARIANTS
from pl_gev._base.errors import PostSelectionError
from pl_gev._problems.setup import Setup
from pl_gev.circuits._registers import Register, Registers


class Bins(NamedTuple):
    """The finest way to sort a circuit's shots: by entry of T and S, or else all into one loss."""

    #: The wires whose bits number the bins; none if the only bin is the whole loss.
    wires: Register
    #: The bins that add up to the loss, and how many entries each of them holds.
    marked: np.ndarray
    entries: int

    @property
    def by_entry(self) -> bool:
        return bool(self.wires)

    @property
    def neighbours(self) -> np.ndarray:
        """For each marked bin and each wire, the bin that differs in that wire's bit alone."""
        return self.marked[:, None] ^ (1 << np.arange(len(self.wires)))


class Circuit(ABC):
    """One way to measure the loss of a Setup.

    Each shot is a *signal* (it counts towards the loss), a *reference* (what the signal is weighed
    against) or neither. The QNode's *output* is signal / (signal + reference). The methods that
    are not abstract suit a circuit whose output is the loss itself.
    The expectation-value circuit sorts no shots in this way, and has backends of its own.
    """

    name: ClassVar[str]
    #: Which of ``VARIANTS`` it has.
    variants: ClassVar[tuple[str, ...]] = ()
    #: Whether the gates of the ansatz are under a control qubit.
    controls_ansatz = False
    #: Whether ``read_factors`` can take T and S from its state vector.
    shows_factors = False
    #: False if each set of angles must go through the QNode by itself.
    runs_in_batches = True
    #: Expectation values that adjoint differentiation needs; qp.Tracker counts a circuit for each.
    observables = 1
    #: The constant in L = a p1 / (1 - p1), or None if the output is L itself.
    a: float | None = None

    def __init__(
        self, setup: Setup, wires: Iterable[Hashable] | None = None, **variant: str
    ) -> None:
        """It takes the first of ``wires``, or names its own."""
        self.setup = setup
        self.variant = {name: choices[0] for name, choices in VARIANTS.items()} | variant
        for name, value in variant.items():
            is_default = check_choice(name, value, VARIANTS[name]) == VARIANTS[name][0]
            if not (is_default or name in self.variants):
                raise ValueError(
                    f'{name}={value!r} applies to circuit="paper" only; leave it out here.'
                )
        self.registers = self._lay_out(wires)

    def placed_on(self, wires: Iterable[Hashable]) -> Self:
        return type(self)(self.setup, wires, **self.variant)

    # What each circuit must say for itself.

    @abstractmethod
    def _lay_out(self, wires: Iterable[Hashable] | None) -> Registers: ...

    @abstractmethod
    def gates(self, params: Any) -> None:
        """Queue everything before the measurement."""

    @property
    @abstractmethod
    def measured(self) -> dict[str, Register]:
        """The wires to measure, in groups with names."""

    @property
    @abstractmethod
    def formula(self) -> str:
        """The loss in terms of those names, for people."""

    def read(self, probabilities: Any) -> tuple[Any, Any]:
        """Signal and reference, from the probabilities of the measured wires on the last axis."""
        raise NotImplementedError

    # Its size.

    @property
    def width(self) -> int:
        return len(self.registers.wires)

    @property
    def measured_wires(self) -> Register:
        return sum(self.measured.values(), ())

    def rough_gate_count(self) -> int:
        """For a guess at a simulator's time."""
        return 2 * len(self.setup.ansatz.gates) + len(self.setup.encoding._gates or ())

    # Its statistics.

    @property
    def dilution(self) -> float:
        """A signal has the probability L / dilution, so one shot's variance is about L times it."""
        return 1 / self.setup.encoding._success

    def chances(self, loss: np.ndarray) -> np.ndarray:
        """The probabilities of signal, reference and neither, on a new last axis."""
        signal, kept = np.minimum(loss, 1.0), np.minimum(self.setup.encoding._success, 1.0)
        return np.stack([kept * signal, kept * (1 - signal), 1 - kept + 0 * signal], axis=-1)

    def loss(self, output: Any, shots: int | None) -> Any:
        """L from the QNode's output."""
        return output

    def estimate(self, frequencies: np.ndarray, shots: int | None) -> np.ndarray:
        """L from observed frequencies of signal and reference."""
        kept = frequencies[..., 0] + frequencies[..., 1]
        self._check_survivors(kept, shots)
        return self.loss(frequencies[..., 0] / kept, shots)

    def loss_slope(self, frequencies: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The chain rule: the derivative of L, from those frequencies and their derivatives."""
        return slopes[..., 0] / (frequencies[0] + frequencies[1])

    def variance(self, loss: Any) -> Any:
        """One shot's variance in the estimate of L."""
        return self.dilution * loss * (1 - loss)

    @cached_property
    def bins(self) -> Bins:
        entries = self.setup.kind.sides * self.setup.marks.mask(2**self.setup.ansatz.qubits).sum()
        return Bins((), np.zeros(1, dtype=int), int(entries))

    def bin_chances(self, factors: np.ndarray) -> np.ndarray:
        """If the bins are by entry: their probabilities, for each of a stack of (T, S)."""
        raise NotImplementedError

    def read_factors(self, state: np.ndarray) -> np.ndarray:
        """If it ``shows_factors``: the stack (T, S), from the state vector over its wires."""
        raise NotImplementedError

    # Its QNodes, on a DeviceSession.

    def check_device(self, device: Any, mitigates: bool) -> None:  # noqa: B027
        """Raise if it cannot run there."""

    def qnode(self, device: Any, shots: int | None, method: str) -> Any:
        """The QNode of the output, with one of PennyLane's own methods for its gradient."""
        from pl_gev._qnodes.building import make_qnode

        function = self._quantum_function(method, lambda: self._expectation(0))
        return make_qnode(device, function, shots, method)

    def joint_qnode(self, qnode: Any) -> Any:
        """The plain QNode of the measured wires' probabilities, from what ``qnode`` gave."""
        import pennylane as qp

        from pl_gev._qnodes.building import diff_method
        from pl_gev._qnodes.conditioned import ConditionedQNode

        if not isinstance(qnode, ConditionedQNode):
            raise ValueError(
                f'circuit="{self.name}" has no qubits B and K. Use loss.qnode, which is a plain '
                "QNode."
            )
        joint = qnode._joint()
        method = "backprop" if joint.diff_method == "backprop" else "parameter-shift"
        function = self._quantum_function(method, lambda: qp.probs(self.measured_wires))
        return joint.update(
            func=function, mcm_method=None, diff_method=diff_method(method), device_vjp=False
        )

    def differentiable_output(self, device: Any, method: str) -> Callable[[Any], Any]:
        """From angles to the output, for a simulator's own "adjoint" or "backprop"."""
        from pl_gev._qnodes.building import knows_projectors

        if not knows_projectors(device.device):
            return self._plugin_output(device, method)
        variant = self.variant | {"postselection": "deferred"}
        return type(self)(self.setup, device.wires, **variant).qnode(device, None, method)

    def _conditioned_qnode(self, device: Any, shots: int | None, method: str) -> Any:
        """For a circuit that drops shots. It measures only at the end, where shift rules hold."""
        import pennylane as qp

        from pl_gev._qnodes.building import make_qnode
        from pl_gev._qnodes.conditioned import ConditionedQNode, Conditioning

        function = self._quantum_function(method, lambda: qp.probs(self.measured_wires))
        # The device joins the two expectations of the adjoint method in one pass.
        joint = make_qnode(device, function, shots, method, device_vjp=method == "adjoint")
        expectations = partial(self._signal_and_reference, device)
        return ConditionedQNode.of(
            joint, Conditioning(self.read, self._check_survivors, expectations)
        )

    def _signal_and_reference(self, device: Any) -> list[Any]:
        return [*map(self._expectation, range(2))]

    def _check_survivors(self, kept: Any, shots: int | None) -> None:
        """Raise if the share of shots ``kept`` is zero or NaN."""
        if not np.all(kept > 0):
            raise PostSelectionError(
                f"In none of the {shots} shots did the ancillas all read 0, so L cannot be "
                f"estimated. About one shot in {self.dilution:.3g} is kept; use more shots."
            )

    def _kept(self, probabilities: Any) -> Any:
        """Those with all ancillas 0. They come first among the measured wires."""
        return probabilities[..., : probabilities.shape[-1] >> len(self.registers.ancillas)]

    def _with_ancillas(self, measured: dict[str, Register]) -> dict[str, Register]:
        return ({"ancillas": self.registers.ancillas} if self.registers.ancillas else {}) | measured

    @property
    def _condition(self) -> str:
        return ", given ancillas = 0" * bool(self.registers.ancillas)

    def _kept_amplitudes(self, state: np.ndarray) -> np.ndarray:
        return state[:: 2 ** len(self.registers.ancillas)] / math.sqrt(self.setup.encoding._success)

    def _quantum_function(self, method: str, measure: Callable[[], Any]) -> Callable[[Any], Any]:
        import pennylane as qp

        from pl_gev._qnodes.guards import check_jax_version, for_adjoint

        shape = self.setup.shape

        def circuit(params: Angles) -> Any:
            check_not_in_qjit()
            check_jax_version(params, method)
            given = tuple(qp.math.shape(params))
            check_shape(given, shape)
            if len(given) > len(shape) + 1 or 0 in given:
                raise ValueError(
                    f"params has shape {given}, but a QNode takes one stack of angle sets, which "
                    f"is not empty. Reshape it to {(-1, *shape)}, or call the loss itself."
                )
            self.gates(for_adjoint(params) if method == "adjoint" else params)
            return measure()

        return circuit

    def _expectation(self, which: int) -> Any:
        """That of the signal (0) or the reference (1), as a dense observable."""
        import pennylane as qp

        weights = self.read(np.eye(2 ** len(self.measured_wires)))[which]
        return qp.expval(qp.Hermitian(np.diag(weights), self.measured_wires))

    def _plugin_output(self, device: Any, method: str) -> Callable[[Any], Any]:
        """The output from measurements that any plugin with this gradient method has."""
        import pennylane as qp

        def circuit(params: Any) -> Any:
            self.gates(params)
            if method != "adjoint":
                return qp.probs(self.measured_wires)
            expectations = tuple(map(self._expectation, range(self.observables)))
            return expectations if len(expectations) > 1 else expectations[0]

        qnode = device.qnode(circuit, None, diff_method=method)
        if method == "adjoint" and self.observables == 1:
            return qnode

        def output(params: Any) -> Any:
            signal, reference = qnode(params) if method == "adjoint" else self.read(qnode(params))
            return signal / (signal + reference)

        return output
