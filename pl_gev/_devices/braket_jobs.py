"""Tasks on Amazon Braket: one program set for many circuits, or else one task for each."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp

from pl_gev._base.errors import require
from pl_gev._base.ledger import JobRecord, JobState
from pl_gev._devices.batches import Batch, Template, count
from pl_gev._devices.lowering import Lowered, folded, lower
from pl_gev._devices.sender import Job, JobNotFound, Outcome, Sender
from pl_gev._internals.of_braket import CloudSettings, cloud_settings

#: A device must have these to run any circuit.
BASIC_GATES = {"RX", "RY", "RZ", "CNOT"}
# The plugin translates these with their angles left free.
_GATES = BASIC_GATES | {"Hadamard", "PauliX", "PauliZ", "CZ", "SWAP", "Toffoli", "PhaseShift"}
_PARALLEL_TASKS = 10
_STATES = {"COMPLETED": JobState.FINISHED, "FAILED": JobState.FAILED, "CANCELLED": JobState.FAILED}
# What Braket says of a task that it does not know, and S3 of results that have been deleted.
_UNKNOWN_TASK, _DELETED = "ResourceNotFoundException", ("NoSuchKey", "NoSuchBucket")
# The least that a simulator bills for a task.
_LEAST_BILLED_MILLISECONDS = 3000


class _Compiled(NamedTuple):
    circuit: Any
    lowered: Lowered
    names: list[str]

    def inputs(self, angles: np.ndarray) -> list[dict[str, float]]:
        rows = self.lowered.angles(angles).tolist()
        return [dict(zip(self.names, row, strict=True)) for row in rows]


class TaskSender(Sender):
    """The plugin's own way would hide the tasks, and send failed ones again uncounted."""

    names_jobs = takes_observables = True

    def __init__(self, device: Any, program_sets: bool) -> None:
        super().__init__(device)
        self._program_sets, self._settings = program_sets, cloud_settings(device)
        if device.parallel or program_sets:
            self.window = self._settings.max_parallel or _PARALLEL_TASKS

    def submit(self, batches: Sequence[Batch], shots: int | None, token: str) -> Job:
        """Braket makes one task for a token, however often it is submitted."""
        compiled = [self.prepare(batch.template) for batch in batches]
        if self._program_sets:
            sets = require("braket.program_sets", "braket")
            programs = [
                sets.CircuitBinding(own.circuit, own.inputs(batch.angles))
                for own, batch in zip(compiled, batches, strict=True)
            ]
            program = sets.ProgramSet(programs, shots_per_executable=shots)
            arguments = {"shots": program.total_shots}
        else:
            program, (inputs,) = compiled[0].circuit, compiled[0].inputs(batches[0].angles)
            arguments = {"shots": shots or 0, "inputs": inputs}
        aws = self._settings.aws_device
        with _client_token(aws.aws_session.braket_client, token):
            task = aws.run(program, **arguments, **self._settings.run_options)
        self.track(count(batches), shots)
        return _Task(task, self.device, self._settings)

    def find(self, record: JobRecord) -> Job | None:
        if record.job_id is None:
            return None
        session = self._settings.aws_device.aws_session
        task = require("braket.aws", "braket").AwsQuantumTask(record.job_id, session)
        return _Task(task, self.device, self._settings)

    def _compile(self, template: Template) -> _Compiled:
        native = set(filter(self.device.capabilities.supports_operation, _GATES))
        lowered = folded(template).then(lambda own: lower(own, lambda gate: gate.name in native))
        own = lowered.template
        places = np.cumsum([0, *(len(gate.data) for gate in own.gates)])[list(own.slots)].tolist()
        circuit = self.device.apply(list(own.gates), trainable_indices=frozenset(places))
        if self._settings.verbatim:
            circuit = type(circuit)().add_verbatim_box(circuit)
        for result_type in () if self._program_sets else _result_types(template, self.device):
            circuit.add_result_type(result_type)
        return _Compiled(circuit, lowered, [f"p_{place}" for place in places])


class _Task(Job):
    def __init__(self, task: Any, device: Any, settings: CloudSettings) -> None:
        self._task, self._device, self._settings, self.id = task, device, settings, task.id

    def state(self) -> JobState:
        try:
            return _STATES.get(self._task.metadata()["status"], JobState.SENT)
        except Exception as error:
            if _code_of(error) == _UNKNOWN_TASK:
                raise JobNotFound(f"Braket knows no task {self.id} in this account.") from error
            raise

    def wait(self) -> JobState:
        deadline = time.monotonic() + self._settings.poll_timeout_seconds
        while (state := self.state()) == JobState.SENT:
            if time.monotonic() > deadline:
                raise TimeoutError(f"Braket's task {self.id} has not finished yet.")
            time.sleep(self._settings.poll_interval_seconds)
        return state

    def fetch(self, batches: Sequence[Batch]) -> Outcome:
        """A program set that has failed may still hold the results of some circuits."""
        try:
            found = self._task.result()
        except Exception as error:
            if _code_of(error) not in _DELETED:
                raise
            found = None
        self._track(found)
        if found is None:
            return self._without_results()
        if not hasattr(found, "entries"):
            return Outcome([self._of_one_circuit(found, batches[0].template)])
        return self._of_program_set(found.entries, batches)

    def cancel(self) -> None:
        self._task.cancel()

    def _without_results(self) -> Outcome:
        metadata = self._task.metadata(use_cached_value=True)
        what = {
            "COMPLETED": "has run, but its results have gone from S3",
            "CANCELLED": "was cancelled",
            "FAILED": f"failed: {metadata.get('failureReason', 'it gives no reason')}",
        }[metadata["status"]]
        error = RuntimeError(f"Braket's task {self.id} {what.rstrip('.')}.")
        return Outcome(None, error, cancelled=metadata["status"] == "CANCELLED")

    def _of_one_circuit(self, found: Any, template: Template) -> np.ndarray:
        values = [*map(found.get_value_by_result_type, _result_types(template, self._device))]
        if not template.observables:
            return np.array(values, dtype=float)
        of_word = dict(zip(_words_in(template), values, strict=True))
        sums = [
            sum(weight * (of_word[word] if word else 1) for word, weight in own.pauli_rep.items())
            for own in template.observables
        ]
        return np.real([sums])

    def _of_program_set(self, programs: Sequence[Any], batches: Sequence[Batch]) -> Outcome:
        tables = [
            np.array([self._frequencies(entry, batch.template) for entry in program.entries])
            for program, batch in zip(programs, batches, strict=True)
        ]
        entries = [entry for program in programs for entry in program.entries]
        failures = [entry.failureMetadata for entry in entries if hasattr(entry, "failureMetadata")]
        if not failures:
            return Outcome(tables)
        reasons = "; ".join(dict.fromkeys(failure.failureReason for failure in failures))
        error = RuntimeError(
            f"{len(failures)} circuits of Braket's task {self.id} failed: {reasons}"
        )
        return Outcome(tables, error, temporary=all(failure.retryable for failure in failures))

    def _frequencies(self, entry: Any, template: Template) -> np.ndarray:
        wires = len(template.measured)
        if hasattr(entry, "failureMetadata"):
            return np.full(2**wires, np.nan)
        qubits = self._device.wires.indices(list(template.measured))
        columns = [entry.measured_qubits.index(qubit) for qubit in qubits]
        outcomes = np.asarray(entry.measurements)[:, columns] @ 2 ** np.arange(wires)[::-1]
        return np.bincount(outcomes, minlength=2**wires) / len(outcomes)

    def _track(self, found: Any) -> None:
        """The keys that the plugin gives ``qp.Tracker`` for a task."""
        tracker = self._device.tracker
        if not tracker.active:
            return
        has_run = self._task.metadata(use_cached_value=True)["status"] == "COMPLETED"
        tracker.update(**{"braket_task_id" if has_run else "braket_failed_task_id": self.id})
        timing = getattr(getattr(found, "additional_metadata", None), "simulatorMetadata", None)
        if timing is not None:
            took = timing.executionDuration
            billed = max(took, _LEAST_BILLED_MILLISECONDS)
            tracker.update(braket_simulator_ms=took, braket_simulator_billed_ms=billed)


def _result_types(template: Template, device: Any) -> list[Any]:
    """For a task of one circuit: its probabilities, or the expectation of each Pauli word."""
    translate = require("braket.pennylane_plugin.translation", "braket").translate_result_type
    numbers = {wire: number for number, wire in enumerate(device.wires)}
    with qp.QueuingManager.stop_recording():
        expectations = [qp.expval(word.operation()) for word in _words_in(template)]
        measurements = expectations if template.observables else [qp.probs(template.measured)]
        return [translate(own.map_wires(numbers), None, frozenset()) for own in measurements]


def _words_in(template: Template) -> list[Any]:
    """Those of its observables, other than the identity."""
    return [*dict.fromkeys(word for own in template.observables for word in own.pauli_rep if word)]


@contextmanager
def _client_token(client: Any, token: str) -> Iterator[None]:
    """Braket's SDK takes no token, so it is added to the request by an event of botocore."""
    event, thread = "provide-client-params.braket.CreateQuantumTask", threading.get_ident()

    def add_token(params: dict[str, Any], **_: Any) -> None:
        if threading.get_ident() == thread:
            params["clientToken"] = token

    client.meta.events.register(event, add_token)
    try:
        yield
    finally:
        client.meta.events.unregister(event, add_token)


def _code_of(error: Exception) -> str | None:
    response = getattr(error, "response", None)
    return response.get("Error", {}).get("Code") if isinstance(response, dict) else None
