"""A run's predicted cost, as numbers and in words."""

from dataclasses import dataclass

import numpy as np

from pl_gev._base.cost import Cost
from pl_gev._training.plan import Plan

# IBM's rule of thumb for the time that it bills.
_SECONDS_PER_JOB, _SECONDS_PER_SHOT = 2.0, 0.35e-3


@dataclass(frozen=True)
class Estimate:
    """What a run typically takes. ``str()`` gives it in words."""

    #: Submissions to the device.
    jobs: int
    #: The circuits in them.
    circuits: int
    #: Their shots, in all.
    shots: int
    #: CNOTs in the largest circuit, before it is routed to a device's connections or folded.
    two_qubit_gates: int
    #: 2 s for each job and 0.35 ms for each shot, which is IBM's formula. No queue is counted.
    qpu_seconds: float

    def __str__(self) -> str:
        counts = cost_in_words(Cost(self.circuits, self.shots, 0.0, self.jobs))
        time = duration_in_words(self.qpu_seconds)
        gates = f"{self.two_qubit_gates:,} two-qubit gate{'s' * (self.two_qubit_gates != 1)}"
        return f"About {counts}, with up to {gates} in a circuit: " + (
            f"{time} of QPU time." if self.shots else "exact values, which no QPU gives."
        )


def estimate_for(plan: Plan, cost: Cost) -> Estimate:
    from pl_gev._devices.decomposition import elementary_gates  # here, because it needs PennyLane

    circuit = plan.largest.backend.circuit
    gates = circuit.placed_on(range(circuit.width)).gates
    cnots = sum(len(g.qubits) == 2 for g in elementary_gates(gates, np.zeros(circuit.setup.shape)))
    return Estimate(cost.jobs, cost.circuits, cost.shots, cnots, qpu_seconds(cost))


def qpu_seconds(cost: Cost) -> float:
    return _SECONDS_PER_JOB * cost.jobs + _SECONDS_PER_SHOT * cost.shots


def cost_in_words(cost: Cost) -> str:
    jobs, circuits = _counted(cost.jobs, "job"), _counted(cost.circuits, "circuit")
    return f"{jobs}, {circuits} and {_counted(cost.shots, 'shot') if cost.shots else 'no shots'}"


def _counted(amount: float, unit: str) -> str:
    """To two digits, which is more than a forecast knows."""
    rounded = float(f"{amount:.2g}")
    number = f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:g}"
    return f"{number} {unit}{'' if rounded == 1 else 's'}"


def duration_in_words(seconds: float) -> str:
    units = {"year": 365 * 86400, "day": 86400, "hour": 3600, "minute": 60}
    unit = next((unit for unit, length in units.items() if seconds >= 2 * length), "second")
    return _counted(seconds / units.get(unit, 1), unit)
