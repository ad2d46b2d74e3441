"""What a run will cost, told before it starts."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_gev._base.cost import Cost
from pl_gev._base.errors import SlowRunWarning, warn
from pl_gev._devices.abilities import is_model
from pl_gev._solving.plan import Plan
from pl_gev._solving.rehearsal import rehearse
from pl_gev.circuits._design import Design

_SLOW_SECONDS, _NOTICEABLE_SECONDS = 600, 20
# IBM's rule of thumb for the time that it bills.
_SECONDS_PER_JOB, _SECONDS_PER_SHOT = 2.0, 0.35e-3


@dataclass(frozen=True)
class Estimate:
    """What a run typically takes. ``str()`` gives it in words."""

    #: Submissions to the device, the circuits in them, and their shots in all.
    jobs: int
    circuits: int
    shots: int
    #: CNOTs in the largest circuit, before it is routed to a device's connections or folded.
    two_qubit_gates: int
    #: 2 s for each job and 0.35 ms for each shot, which is IBM's formula. No queue is counted.
    qpu_seconds: float

    def __str__(self) -> str:
        counts = _in_words(Cost(self.circuits, self.shots, 0.0, self.jobs))
        time = _duration(self.qpu_seconds)
        gates = f"{self.two_qubit_gates:,} two-qubit gate{'s' * (self.two_qubit_gates != 1)}"
        return f"About {counts}, with up to {gates} in a circuit: " + (
            f"{time} of QPU time." if self.shots else "exact values, which no QPU gives."
        )


def estimate(A: Any, B: Any = None, **options: Any) -> Estimate:
    """The jobs, circuits, shots and QPU time of ``solve(A, B, **options)``. No circuit is run.

    The figures are those of a random problem of this size, and never exceed the limits in
    ``options``. With a ``checkpoint``, they are what is still to come.

    Raises:
        ValueError: for any argument that :func:`solve` would refuse.

    >>> A, B = [[1, 2], [3, 4]], [[2, 1j], [1, 3]]
    >>> cost = estimate(A, B, circuit="direct", device="model", max_shots=100_000)
    >>> cost.jobs < 20, cost.shots <= 100_000
    (True, True)
    """
    from pl_gev._solving.solve import plan_for  # which imports this module for its warning

    plan = plan_for(A, B, **options)
    return _estimate(plan, rehearse(plan))


def warn_if_slow(plan: Plan) -> None:
    """Warn once: of a bill without a budget, a long run, or the price of the default circuit."""
    cost = rehearse(plan)
    message = " ".join(filter(None, [_long_or_billed(plan, cost), _price_of_default(plan, cost)]))
    if message:
        warn(message, SlowRunWarning)


def warn_if_long(plan: Plan, advice: str) -> None:
    """For a function that has none of solve()'s choices to offer."""
    if (seconds := rehearse(plan).seconds) > _SLOW_SECONDS:
        warn(f"This may take about {_duration(seconds)}.{advice}", SlowRunWarning)


def _long_or_billed(plan: Plan, cost: Cost) -> str:
    request, local = plan.request, plan.largest.backend.abilities.local
    if local and cost.seconds <= _SLOW_SECONDS:
        return ""
    advice = _faster(plan)
    advice += "" if request.checkpoint else " Pass checkpoint=PATH to be able to resume."
    if local:
        return f"This run may take about {_duration(cost.seconds)}, for {_in_words(cost)}.{advice}"
    if not (request.max_shots or request.max_jobs or request.max_circuits):
        return (
            "This device is not known to be a local simulator, so its jobs may be billed, and the "
            f"run has no budget. {_estimate(plan, cost)} Set one with max_shots, max_jobs or "
            f"max_circuits.{advice}"
        )
    is_long = _qpu_seconds(cost) > 6 * _SLOW_SECONDS
    return f"This run is long. {_estimate(plan, cost)}{advice}" if is_long else ""


def _price_of_default(plan: Plan, cost: Cost) -> str:
    """What the direct circuit would save, for a user who did not ask for the paper's."""
    request, paper = plan.request, plan.largest.backend
    chosen = request.circuit != "auto" or request.controls or request.marking
    if chosen or plan.design.circuit != "paper" or not cost.circuits:
        return ""
    direct = Design("direct").outcomes(paper.setup.encoding)
    if plan.budget.sampled:
        saving = f"1/{paper.outcomes.dilution:,.0f} of the shots or less, for the same precision"
    elif cost.seconds > _NOTICEABLE_SECONDS and not is_model(request.device):
        other = {"circuit": "direct", "checkpoint": None, "seed": 0}
        seconds = rehearse(Plan(request.replaced(**other))).seconds
        saving = f"about {_duration(max(seconds, 1))} in place of {_duration(cost.seconds)}"
    else:
        return ""
    return (
        f'The default here is the paper\'s circuit. circuit="direct" has the same loss, and takes '
        f"{direct.wires} qubits in place of {paper.outcomes.wires} and {saving}. "
        'With circuit="paper" this is not shown.'
    )


def _estimate(plan: Plan, cost: Cost) -> Estimate:
    import pennylane as qp

    from pl_gev._losses.measurements import program_for

    backend = plan.largest.backend
    program = program_for(backend.setup, plan.design)
    gates = qp.tape.make_qscript(program.gates)(np.zeros(backend.shape)).operations
    return Estimate(cost.jobs, cost.circuits, cost.shots, _cnots(gates, {}), _qpu_seconds(cost))


def _cnots(gates: Iterable[Any], known: dict[Any, int]) -> int:
    from pl_gev._devices.preparation import preparation_gates

    total = 0
    for gate in (gate for gate in gates if len(gate.wires) > 1):
        kind = gate.name, len(gate.wires), len(getattr(gate, "work_wires", ()))
        if gate.name == "StatePrep":
            total += _cnots(preparation_gates(gate.data[0], gate.wires), known)
            continue
        if kind not in known:
            plain = {"CNOT": 1, "GlobalPhase": 0}.get(gate.name)
            known[kind] = _cnots(gate.decomposition(), known) if plain is None else plain
        total += known[kind]
    return total


def _qpu_seconds(cost: Cost) -> float:
    return _SECONDS_PER_JOB * cost.jobs + _SECONDS_PER_SHOT * cost.shots


def _faster(plan: Plan) -> str:
    request = plan.request
    unused = {
        'device="model"': plan.largest.backend.abilities.local and not is_model(request.device),
        'circuit="direct"': plan.design.circuit != "direct",
        'strategy="deflation"': plan.strategy != "deflation" and not plan.budget.sampled,
        'gradient="auto"': request.gradient != "auto",
        'optimizer="auto"': request.optimizer != "auto",
    }
    choices = ", ".join(choice for choice, applies in unused.items() if applies)
    return choices and f" Faster choices: {choices}."


def _in_words(cost: Cost) -> str:
    jobs, circuits = _counted(cost.jobs, "job"), _counted(cost.circuits, "circuit")
    return f"{jobs}, {circuits} and {_counted(cost.shots, 'shot') if cost.shots else 'no shots'}"


def _counted(amount: float, unit: str) -> str:
    """To two digits, which is more than a forecast knows."""
    rounded = float(f"{amount:.2g}")
    number = f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:g}"
    return f"{number} {unit}{'' if rounded == 1 else 's'}"


def _duration(seconds: float) -> str:
    units = {"year": 365 * 86400, "day": 86400, "hour": 3600, "minute": 60}
    unit = next((unit for unit, length in units.items() if seconds >= 2 * length), "second")
    return _counted(seconds / units.get(unit, 1), unit)
