"""Running circuits on a device, whichever it is."""

import copy
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._base.cost import Meter
from pl_gev._devices.abilities import Abilities
from pl_gev._devices.batches import Batch, by_batch, count, split
from pl_gev._devices.decomposition import with_own_amplitudes, with_preparation_gates
from pl_gev._devices.jobs import Dispatch
from pl_gev._devices.profile import Profile
from pl_gev._devices.sender import Sender
from pl_gev._internals import of_braket

# Simulators store every shot, and providers bill each, so optimizers grow no further than this.
_MAX_ADAPTIVE_SHOTS = 10**6
# Noise moves the minimum of the loss, so exact values from a noisy simulator are no more to be
# trusted than those rounded to this. It sets about the tolerance that runs with shots have.
_NOISY_PRECISION = 3e-5
# Two runs of one circuit that differ by more than this are not exact values, in any precision.
_REPEATABLE = 1e-4
# Backpropagation stores the state after every gate, so larger states try it last.
_MAX_BACKPROP_ENTRIES = 2**16


@dataclass
class DeviceSession:
    """A device, with the wires and shots that a circuit is to use on it."""

    device: Any
    #: The device's labels. A circuit uses as many as it needs, from the first on.
    wires: tuple[Hashable, ...]
    #: The shots that the device really takes, even if none were asked for.
    shots: int | None
    profile: Profile
    #: The device that was given or named, for which ``device`` may stand in.
    owner: Any
    #: Why the circuit may be drawn, but not run.
    refusal: str | None = None

    @property
    def abilities(self) -> Abilities:
        profile = self.profile
        gradients = profile.own_gradients
        if self._entries > _MAX_BACKPROP_ENTRIES:
            others = tuple(name for name in gradients if name != "backprop")
            gradients = (*others, "backprop") if others and others != gradients else others
        return Abilities(
            own_gradients=gradients,
            amplitudes=profile.amplitudes,
            precision=self._amplitude_precision,
            best_precision=None if profile.noisy else profile.best_precision,
            min_shots=profile.min_shots,
            max_shots=min(profile.shot_limit, _MAX_ADAPTIVE_SHOTS),
            local=profile.local,
            circuits_per_job=min(
                profile.circuits_per_job, math.inf if self.shots else profile.exact_circuits_per_job
            ),
            shots_per_job=profile.shots_per_job,
            calibration_circuits=int(self._repeats_one),
        )

    @property
    def _amplitude_precision(self) -> float:
        profile = self.profile
        if profile.noisy:
            return _NOISY_PRECISION
        if profile.entries_per_qubit == 4:  # a density matrix rounds the squares of amplitudes
            return min(math.sqrt(profile.precision), _NOISY_PRECISION)
        return profile.precision

    @property
    def _entries(self) -> int:
        return int((self.profile.entries_per_qubit or 1) ** len(self.wires))

    @cached_property
    def sender(self) -> Sender:
        return self.profile.sender(self.device, self.shots)

    @property
    def identity(self) -> str:
        """Tells apart, in any process, the machines whose results must not be mixed up."""
        machine = getattr(self.owner, "backend", None) or of_braket.wrapped_device(self.owner)
        return f"{self.owner.name} {getattr(machine, 'name', '')}"

    @property
    def _repeats_one(self) -> bool:
        return self.profile.may_be_random and self.shots is None

    def run(
        self, batches: Sequence[Batch], shots: int | None, meter: Meter, retries: int
    ) -> list[np.ndarray]:
        """Each batch's probabilities, from as few jobs as the device's limits allow."""
        self._check_runnable()
        sent = list(batches)
        if self._repeats_one:
            sent.append(Batch(sent[0].template, sent[0].angles[:1]))
        is_plain = sent[0].template.observables and not self.sender.takes_observables
        sender = Sender(self.device) if is_plain else self.sender
        with qp.QueuingManager.stop_recording():
            for batch in sent:
                sender.prepare(batch.template)
            groups = split(sent, self.abilities.job_size(count(sent), shots))
            dispatch = Dispatch(
                sender, self.profile, self.owner, self.identity, shots, meter, retries
            )
            tables = by_batch(np.concatenate([t.ravel() for t in dispatch.run(groups)]), sent)
        if any(np.isnan(table).any() for table in tables):
            raise ValueError(f"{self.owner.name} returned NaN. Check its settings, or use another.")
        if self._repeats_one and np.abs(tables.pop()[0] - tables[0][0]).max() > _REPEATABLE:
            raise ValueError(
                f"{self.owner.name} gave two results for one circuit without shots, so its values "
                "are random runs of its noise, and not exact. Pass shots=..., if it draws new "
                'noise for each shot; or use "default.mixed" with qp.add_noise.'
            )
        return tables

    def qnode(self, circuit: Callable[..., Any], shots: int | None, **options: Any) -> Any:
        device = self.device
        if self.refusal:
            device = copy.copy(device)
            for name in ("execute", "execute_and_compute_derivatives", "execute_and_compute_vjp"):
                setattr(device, name, lambda *_, **__: self._check_runnable())
        return _for_device(qp.QNode(circuit, device, shots=shots, **options), self)

    def state(self, tape: Any) -> np.ndarray:
        """The state vector over the tape's wires, in the order of ``wires``."""
        self._check_runnable()
        if not self.profile.simulates_spare_wires:  # or qp.state() would pad it to all of them
            tape = tape.copy(measurements=[qp.measurements.StateMP(qp.wires.Wires(self.wires))])
        self.profile.before_job()
        (state,) = qp.execute([self._adapt(tape)], self.device, diff_method=None)
        return np.asarray(state).reshape(2 ** len(tape.wires), -1)[:, 0]

    def check_gives_probabilities(self) -> None:
        if not self.profile.gives_probabilities:
            raise ValueError(
                f"{self.owner.name} measures no probabilities, but only exact expectation values. "
                'Use it with circuit="expval" and no shots or mitigation, or use "lightning.qubit".'
            )

    def mcm_method(self) -> str:
        if self.profile.mcm_method is None:
            raise ValueError(
                'postselection="mid-circuit" runs on plain default.qubit and lightning.qubit only; '
                'postselection="deferred" gives the same value on any device.'
            )
        return "tree-traversal" if self.shots else self.profile.mcm_method

    def seconds_per_circuit(self, gates: int, encoded_qubits: int, shots: int | None) -> float:
        timing = self.profile.timing
        if not self.profile.loads_states:
            gates += 3 * 2**encoded_qubits
        each_gate = timing.gate + timing.amplitude * self._entries
        return timing.circuit + gates * each_gate + timing.shot * (shots or 0)

    def _check_runnable(self) -> None:
        if self.refusal:
            raise ValueError(self.refusal)

    def _adapt(self, tape: Any) -> Any:
        if self.profile.state_dtype is not None:
            return tape.copy(
                operations=with_own_amplitudes(tape.operations, self.profile.state_dtype)
            )
        # As gates, the preparation runs everywhere, and noise models act on it too.
        return tape if self.profile.loads_states else with_preparation_gates(tape)


@qp.transform
def _for_device(tape: Any, device: DeviceSession) -> tuple[list[Any], Any]:
    device.profile.before_job()
    return [device._adapt(tape)], lambda results: results[0]
