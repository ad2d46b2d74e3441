"""Tasks on Amazon Braket: one program set for many circuits, or else one task for each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_gev._base.errors import require
from pl_gev._devices.batches import Batch, Template, count
from pl_gev._devices.jobs import JobFailed
from pl_gev._devices.lowering import Lowered, folded, lower
from pl_gev._devices.sender import Job, Sender

#: A device must have these for its circuits to be sent from here.
BASIC_GATES = {"RX", "RY", "RZ", "CNOT"}
# The plugin translates these with their angles left free.
_GATES = BASIC_GATES | {"Hadamard", "PauliX", "PauliZ", "CZ", "SWAP", "Toffoli", "PhaseShift"}
_PARALLEL_TASKS = 10


class _Compiled(NamedTuple):
    circuit: Any
    lowered: Lowered
    names: list[str]

    def inputs(self, angles: np.ndarray) -> list[dict[str, float]]:
        rows = self.lowered.angles(angles).tolist()
        return [dict(zip(self.names, row, strict=True)) for row in rows]


class TaskSender(Sender):
    def __init__(self, device: Any, program_sets: bool) -> None:
        super().__init__(device)
        self._program_sets = program_sets
        if device.parallel or program_sets:
            self.window = device._max_parallel or _PARALLEL_TASKS

    def submit(self, batches: Sequence[Batch], shots: int | None) -> Job:
        device, compiled = self.device, [self.prepare(batch.template) for batch in batches]
        self.track(count(batches), shots)
        if not self._program_sets:
            (inputs,) = compiled[0].inputs(batches[0].angles)
            return self._watch(device._run_task(compiled[0].circuit, inputs, shots or 0), batches)
        sets = require("braket.program_sets", "braket")
        programs = [
            sets.CircuitBinding(own.circuit, own.inputs(batch.angles))
            for own, batch in zip(compiled, batches, strict=True)
        ]
        program_set = sets.ProgramSet(programs, shots_per_executable=shots)
        task = device._device.run(
            program_set,
            s3_destination_folder=device._s3_folder,
            shots=program_set.total_shots,
            **self._polling(),
            **device._run_kwargs,
        )
        return self._watch(task, batches)

    def find(self, job_id: str, batches: Sequence[Batch]) -> Job | None:
        session = self.device._device.aws_session
        task = require("braket.aws", "braket").AwsQuantumTask(job_id, session, **self._polling())
        return self._watch(task, batches)

    def _polling(self) -> dict[str, float]:
        return {
            "poll_timeout_seconds": self.device._poll_timeout_seconds,
            "poll_interval_seconds": self.device._poll_interval_seconds,
        }

    def _compile(self, template: Template) -> _Compiled:
        native = set(filter(self.device.capabilities.supports_operation, _GATES))
        lowered = folded(template).then(lambda own: lower(own, lambda gate: gate.name in native))
        own = lowered.template
        places = np.cumsum([0, *(len(gate.data) for gate in own.gates)])[list(own.slots)].tolist()
        circuit = self.device._pl_to_braket_circuit(
            own.tape(own.gates, None),
            trainable_indices=frozenset(places),
            add_observables=not self._program_sets,
        )
        return _Compiled(circuit, lowered, [f"p_{place}" for place in places])

    def _watch(self, task: Any, batches: Sequence[Batch]) -> Job:
        def result() -> list[np.ndarray]:
            found = task.result()
            if self.device.tracker.active:
                self.device.tracker.update(**self.device._tracking_data(task))
            if found is None and task.state() in ("FAILED", "CANCELLED"):
                reason = task.metadata().get("failureReason", "it gives no reason")
                raise JobFailed(f"Braket's task {task.id} failed: {reason}")
            if found is None:
                raise TimeoutError(f"Braket's task {task.id} has not finished yet.")
            tables = self._read(found, batches)
            if any(np.isnan(table).any() for table in tables):
                raise JobFailed(f"Some circuits of Braket's task {task.id} failed.", tables)
            return tables

        return Job(result, lambda error: isinstance(error, JobFailed), task.cancel, task.id)

    def _read(self, found: Any, batches: Sequence[Batch]) -> list[np.ndarray]:
        if not self._program_sets:
            tape = batches[0].template.tape([], None)
            return [np.array([self.device._braket_to_pl_result(found, tape)], dtype=float)]
        return [
            np.array([self._frequencies(entry, batch.template) for entry in program.entries])
            for program, batch in zip(found.entries, batches, strict=True)
        ]

    def _frequencies(self, entry: Any, template: Template) -> np.ndarray:
        wires = len(template.measured)
        if not hasattr(entry, "measurements"):  # this circuit failed
            return np.full(2**wires, np.nan)
        columns = [entry.measured_qubits.index(self.device._wire_map[w]) for w in template.measured]
        outcomes = np.asarray(entry.measurements)[:, columns] @ 2 ** np.arange(wires)[::-1]
        return np.bincount(outcomes, minlength=2**wires) / len(outcomes)
