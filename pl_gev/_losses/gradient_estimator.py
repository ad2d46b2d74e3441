"""A backend with a gradient rule: the loss and its gradient, on plain arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pl_gev import gradients
from pl_gev._base.checks import check_angles
from pl_gev._losses.backend import Backend
from pl_gev._losses.general_shift import hessian_from_gradients, hessian_from_losses
from pl_gev._losses.rules import resolve, rule_name


class Estimator:
    """It gives the loss and its gradient, by one rule on one backend."""

    def __init__(self, backend: Backend, gradient: Any) -> None:
        self.backend = backend
        #: The name of one of PennyLane's own methods, or a rule.
        self.rule = resolve(gradient, backend)

    @property
    def name(self) -> str:
        return rule_name(self.rule)

    def value(self, params: np.ndarray) -> float:
        return float(self.backend.losses(params[None])[0])

    def value_and_gradient(self, params: np.ndarray) -> tuple[float, np.ndarray]:
        if isinstance(self.rule, str):
            return self.backend.native_gradient(params, self.rule)
        return self._apply(self.rule, self.backend.losses_for_a_rule(), params)

    def hessian(self, params: np.ndarray) -> np.ndarray:
        """By exact shifts, whichever the rule for gradients, with a row for each flat angle."""
        setup = self.backend.setup_for_hessians()
        if self.rule in ("adjoint", "backprop"):
            return hessian_from_gradients(setup, lambda x: self.value_and_gradient(x)[1], params)
        return hessian_from_losses(setup, self.backend.losses, params)

    def circuits_per_gradient(self) -> int:
        """Circuits for one value and gradient, found without running any."""
        if isinstance(self.rule, str):
            return self.backend.native_circuits(self.rule)
        if isinstance(self.rule, gradients.ShiftRule):
            return 1 + len(self.rule.shifts) * int(np.prod(self.backend.shape))
        batches = []

        def count(stack: np.ndarray) -> np.ndarray:
            batches.append(len(stack))
            return np.ones(len(stack))

        state = self.backend.rng.bit_generator.state
        self._apply(self.rule, count, np.zeros(self.backend.shape))
        self.backend.rng.bit_generator.state = state  # counting must not change a seeded run
        return sum(batches)

    def _apply(
        self, rule: gradients.Rule, run: Callable[[np.ndarray], np.ndarray], params: np.ndarray
    ) -> tuple[float, np.ndarray]:
        value: list[float] = []

        def evaluate(stack: Any) -> np.ndarray:
            stack = check_angles(f"The stack from rule {self.name!r}", stack, params.shape, True)
            flat = stack.reshape(-1, *params.shape)
            if value:
                losses = run(flat)
            else:  # the unshifted circuit rides along with the rule's first batch
                both = run(np.concatenate([params[None], flat]))
                value.append(float(both[0]))
                losses = both[1:]
            return losses.reshape(stack.shape[: -params.ndim])

        gradient = rule(evaluate, params.copy())
        gradient = check_angles(f"The gradient from rule {self.name!r}", gradient, params.shape)
        return (value[0] if value else float(run(params[None])[0])), gradient
