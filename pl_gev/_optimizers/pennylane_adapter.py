"""Driving one of PennyLane's optimizer objects."""

import copy
import inspect
from typing import Any

import numpy as np

from pl_gev._autodiff.bridges import differentiable_call
from pl_gev._base.storage import can_store
from pl_gev._optimizers.base import Iterates, Memory, Optimizer
from pl_gev._optimizers.objective import Objective

_CANNOT_DRIVE = {
    "AdaptiveOptimizer": "changes the circuit's gates",
    "RiemannianGradientOptimizer": "changes the circuit's gates",
    "RotoselectOptimizer": "changes the circuit's gates",
    "ShotAdaptiveOptimizer": "needs the expectation value of a Hamiltonian",
    "QNSPSAOptimizer": "needs a QNode that it can invert",
}


class PennyLaneOptimizer(Optimizer):
    wants_joint = True
    max_iterations = 10_000

    def __init__(self, optimizer: Any) -> None:
        self.name = type(optimizer).__name__
        if self.name in _CANNOT_DRIVE:
            raise ValueError(
                f"{self.name} {_CANNOT_DRIVE[self.name]}, so it cannot minimise this loss. Use an "
                'optimizer of angles, such as qp.AdamOptimizer(), or optimizer="auto".'
            )
        self._template = optimizer
        self._arguments = inspect.signature(optimizer.step_and_cost).parameters
        self.turns_single_angles = "nums_frequency" in self._arguments  # Rotosolve

    def patience(self, angles: int) -> int:
        return 500

    def iterate(self, objective: Objective, start: np.ndarray, memory: Memory) -> Iterates:
        import pennylane as qp

        def cost(params: Any) -> Any:
            return differentiable_call(objective.value, objective.value_and_gradient, params)

        extras: dict[str, Any] = {}
        if self.turns_single_angles:
            if objective.frequencies is None:
                raise ValueError(f"This ansatz has too many frequencies for {self.name}.")
            spectra = [[0.0, *own] for own in objective.frequencies] * len(start)
            extras["spectra"] = {"params": dict(zip(np.ndindex(start.shape), spectra, strict=True))}
            if len(set(objective.frequencies)) == 1 and spectra[0] in ([0, 1], [0, 1, 2]):
                counts = dict.fromkeys(np.ndindex(start.shape), len(spectra[0]) - 1)
                extras = {"nums_frequency": {"params": counts}}  # which has closed forms
        if "metric_tensor_fn" in self._arguments:
            extras["metric_tensor_fn"] = lambda params: objective.metric(np.asarray(params))

        optimizer = copy.deepcopy(self._template)  # the user's own object stays fresh
        vars(optimizer).update(memory.get("attributes", {}))
        while True:
            params = memory.get("params", start)
            following, loss = optimizer.step_and_cost(cost, qp.numpy.array(params), **extras)
            memory["params"] = objective.constrain(np.array(following, dtype=float))
            memory["attributes"] = {k: v for k, v in vars(optimizer).items() if can_store(v)}
            yield params, float(loss)
