"""The loss as a differentiable function of the angles."""

import sys
from functools import cached_property
from typing import Any

import numpy as np

from pl_gev._autodiff.bridges import differentiable_call, uncompiled
from pl_gev._autodiff.no_qjit import Angles, check_not_in_qjit
from pl_gev._base.checks import check_angles, check_count, check_seed, check_shape
from pl_gev._base.conversions import as_numpy
from pl_gev._devices.abilities import is_model
from pl_gev._devices.execution_options import ExecutionOptions
from pl_gev._loss_circuits import make_circuit
from pl_gev._losses.gradient_estimator import Estimator
from pl_gev._losses.opening import open_backend
from pl_gev._problems.encoding import Encoding
from pl_gev._problems.setup import Setup


class Loss:
    """The loss as a function of the angles, with its QNode inside.

    It is the weight below the diagonal of ``U(α)ᵀ A U(β)`` and ``U(α)ᵀ B U(β)``, or for a single
    matrix of ``U(β)† A U(β)``. Call it on one set of angles or on a stack of them, and
    differentiate it once or twice with ``qp.grad``, JAX or PyTorch. Second derivatives come from
    exact shift rules, whichever ``gradient`` is.

    Args:
        problem: a :class:`Problem`, or one of a result's ``stages``.
        layers: the paper's M. None takes enough for the size. A stage has its own ansatz.
        circuit: "paper", "direct", or for Pauli sums "expval".
        device: a PennyLane device, the name of one, or "model".
        gradient: the name of a rule, or a rule from :mod:`pl_gev.gradients` or of your own.
        shots: shots for each circuit; None for exact values.
        seed: seeds the shots of a device given by name, and SPSA.
        controls: W2 with "native" controlled rotations, or in the paper's "half-angle" form.
        marking: W5 in the "paper" form, or as a "comparator".
        postselection: condition on B after measuring ("deferred"), or "mid-circuit".
        ansatz: an :class:`Ansatz`, or a template class, which gets ``layers`` layers.
        k: count only the first k columns. None is all of them, but one with "expval".
        states: the basis states, as lists of bits, from which the ansatz makes those columns.
        mitigate, retries: as for :func:`solve`.

    >>> import numpy as np, pl_gev
    >>> loss = Loss(pl_gev.Problem([[1, 2], [3, 4]]), layers=1)
    >>> p1 = loss.qnode(np.zeros(loss.shape))
    >>> bool(np.isclose(loss.a * p1 / (1 - p1), 3**2 / 30))
    True
    """

    def __init__(
        self,
        problem: Encoding,
        layers: int | None = 10,
        *,
        circuit: str = "paper",
        device: Any = "lightning.qubit",
        gradient: Any = "parameter-shift",
        shots: int | None = None,
        seed: Any = None,
        controls: str = "native",
        marking: str = "paper",
        postselection: str = "deferred",
        ansatz: Any = None,
        k: int | None = None,
        states: Any = None,
        mitigate: Any = False,
        retries: int = 2,
    ) -> None:
        variant = {"controls": controls, "marking": marking, "postselection": postselection}
        self._backend = open_backend(
            make_circuit(
                circuit, Setup.of(problem, layers, ansatz).on_columns(k, states), **variant
            ),
            device,
            None if shots is None else check_count("shots", shots),
            check_seed(seed),
            ExecutionOptions(mitigate, retries),
        )
        self._estimator = Estimator(self._backend, gradient)
        self._any_gradient = isinstance(gradient, str) and gradient == "auto"

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of ``params``: (2, M, n, 3) for a pencil, (1, M, n, 3) for one matrix.

        An ansatz puts its own shape after the first axis. With "expval", that axis has length 1.
        """
        return self._backend.shape

    @property
    def a(self) -> float | None:
        """The constant in L = a·p1/(1 - p1). None for the other circuits, which have no p1."""
        return self._backend.circuit.a

    @property
    def circuits(self) -> int:
        """Circuits that calls of this loss have used so far, as a device would count them."""
        return self._backend.meter.circuits

    @cached_property
    def qnode(self) -> Any:
        """The QNode: it returns p1 for the paper's circuit, and L for the direct one.

        With "expval" it returns a tuple of expectation values. For one column of one matrix they
        are those of A†A, of the Hermitian part Re A, and of Im A, less any part that is zero.

        It takes one set of angles, or a stack with one leading axis. Shift rules hold for L and
        not for p1, so with one of them the QNode by itself is differentiated by PennyLane's
        parameter-shift rule. A transform that cannot be right for p1 raises ``ValueError``.
        """
        rule = self._estimator.rule
        qnode = self._on_device.qnode(rule if isinstance(rule, str) else "parameter-shift")
        if rule != "adjoint":
            return qnode
        from pl_gev._qnodes.building import adjoint_for_users  # here, because it needs PennyLane

        return adjoint_for_users(qnode, fall_back=self._any_gradient)

    @cached_property
    def joint_qnode(self) -> Any:
        """The paper's circuit as a plain QNode, which takes any transform.

        It returns the probabilities p of (B, K) = 00, 01, 10 and 11, so L = a·p[3]/p[2].
        """
        return self._on_device.circuit.joint_qnode(self.qnode)

    @uncompiled
    def __call__(self, params: Angles) -> Any:
        check_not_in_qjit()
        pennylane = sys.modules.get("pennylane")
        if pennylane and pennylane.QueuingManager.recording():
            # Under qp.draw, show the gates and spend no shots.
            return self.qnode.func(params)
        self._check_shape(params)
        return differentiable_call(
            self.batch, self.value_and_gradient, params, self._hessians, self.shape
        )

    def value_and_gradient(self, params: Any) -> tuple[Any, np.ndarray]:
        """L and its gradient by this loss's rule, with no autodiff framework.

        For a stack of angle sets, both have its leading axes.
        """
        stack, leading = self._checked(params)
        values, gradients = np.empty(len(stack)), np.empty(stack.shape)
        for index, angles in enumerate(stack):
            values[index], gradients[index] = self._estimator.value_and_gradient(angles)
        value = values.reshape(leading) if leading else float(values[0])
        return value, gradients.reshape(*leading, *self.shape)

    def batch(self, params: Any) -> np.ndarray:
        """L for each angle set of an array with shape ``(..., *shape)``, as one batch."""
        stack, leading = self._checked(params)
        return (self._backend.losses(stack) if len(stack) else np.empty(0)).reshape(leading)

    def eigenvalues(self, params: Any) -> np.ndarray:
        """What these angles give for the eigenvalues, one for each column that the loss counts.

        They are T_jj / S_jj in the units of the problem, and are right once the loss is zero. With
        "expval" they are measured on the device, and otherwise computed from the angles.
        """
        self._check_shape(params)
        return self._backend.eigenvalues(check_angles("params", as_numpy(params), self.shape))

    def __repr__(self) -> str:
        backend, size = self._backend, 2**self._backend.ansatz.qubits
        shots = "exact" if backend.shots is None else f"{backend.shots} shots"
        return (
            f"<Loss: {backend.kind.name}, {size} x {size}, params of shape {self.shape}, "
            f"{backend.circuit.name} circuit on {backend.circuit.width} wires of "
            f"{backend.name}, {shots}, gradient {self._estimator.name}>"
        )

    @cached_property
    def _on_device(self) -> Any:
        """The backend that has a QNode. For the model, that is one of PennyLane's simulators."""
        backend = self._backend
        if not is_model(backend.handle):
            return backend
        name = "default.qubit" if self._estimator.rule == "backprop" else "lightning.qubit"
        return open_backend(backend.circuit, name, backend.shots, backend.rng)

    def _checked(self, params: Any) -> tuple[np.ndarray, tuple[int, ...]]:
        """The angle sets along one axis, and the leading axes that they came with."""
        self._check_shape(params)
        stack = check_angles("params", params, self.shape, stack=True)
        return stack.reshape(-1, *self.shape), stack.shape[: -len(self.shape)]

    def _check_shape(self, params: Any) -> None:
        if hasattr(params, "shape"):
            check_shape(tuple(params.shape), self.shape)

    def _hessians(self, params: np.ndarray) -> np.ndarray:
        return np.array([self._estimator.hessian(angles) for angles in self._checked(params)[0]])
