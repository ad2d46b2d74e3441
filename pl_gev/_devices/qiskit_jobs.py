"""One Qiskit job for a whole batch: a circuit is transpiled once, with its angles left free."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_gev._base.errors import require
from pl_gev._base.ledger import JobRecord
from pl_gev._devices.batches import Batch, Template, count
from pl_gev._devices.ibm_jobs import RuntimeJob, find_runtime_job, sampled_frequencies
from pl_gev._devices.lowering import Lowered, lower
from pl_gev._devices.sender import Job, Sender, UnnamedJob
from pl_gev._internals import of_qiskit

# The Ising gates are left out, because IBM's own RZZ takes only angles from 0 to π/2.
_GATES = {
    **{name: name.lower() for name in ("RX", "RY", "RZ", "CRX", "CRY", "CRZ", "CZ", "SWAP", "CH")},
    **{"PauliX": "x", "PauliY": "y", "PauliZ": "z", "Hadamard": "h", "S": "s", "T": "t"},
    **{"CNOT": "cx", "Toffoli": "ccx", "PhaseShift": "p", "Adjoint(S)": "sdg", "Adjoint(T)": "tdg"},
}


class _Compiled(NamedTuple):
    circuit: Any
    lowered: Lowered
    #: The physical qubit that each measured wire ends on.
    sites: tuple[int, ...]

    def values(self, angles: np.ndarray) -> np.ndarray:
        """For the parameters that the transpiler has left, in their order."""
        return self.lowered.angles(angles)[:, [p.index for p in self.circuit.parameters]]


class _QiskitSender(Sender):
    def __init__(self, device: Any, transpile_options: dict[str, Any]) -> None:
        super().__init__(device)
        self._qiskit, self._transpile_options = require("qiskit", "qiskit"), transpile_options
        self._backend = device.compile_backend or device.backend
        self._unfolded: dict[int, tuple[Any, _Compiled]] = {}

    def sites(self, template: Template) -> tuple[Hashable, ...]:
        return tuple(self.prepare(template).sites)

    def _compile(self, template: Template) -> _Compiled:
        if id(template.gates) not in self._unfolded:  # every fold must start from one routing
            self._unfolded[id(template.gates)] = template.gates, self._route(template)
        once, lowered, sites = self._unfolded[id(template.gates)][1]
        circuit = once.copy()
        if template.folds:
            inverse = self._in_place(once.inverse())
            active = [*dict.fromkeys(qubit for gate in once.data for qubit in gate.qubits)]
            for part in [inverse, once] * template.folds:
                circuit.barrier(*active)
                circuit.compose(part, inplace=True)
        circuit.add_register(bits := self._qiskit.ClassicalRegister(len(sites), "c"))
        circuit.measure(sites, bits[::-1])  # Qiskit's first bit is the least significant
        return _Compiled(circuit, lowered, sites)

    def _route(self, template: Template) -> _Compiled:
        lowered = lower(template, lambda gate: gate.name in _GATES)
        gates, slots = lowered.template.gates, lowered.template.slots
        index: Any = int if template.placed else self.device.wires.index
        measured = [index(wire) for wire in template.measured]
        width = 1 + max(measured + [index(wire) for gate in gates for wire in gate.wires])
        circuit = self._qiskit.QuantumCircuit(width)
        free = dict(zip(slots, self._qiskit.circuit.ParameterVector("t", len(slots)), strict=True))
        for place, gate in enumerate(gates):
            angles = [free[place]] if place in free else map(float, gate.data)
            getattr(circuit, _GATES[gate.name])(*angles, *map(index, gate.wires))
        if template.placed:
            return _Compiled(self._in_place(circuit), lowered, tuple(measured))
        # The layout is chosen for low errors, and measurements bring in those of the readout.
        circuit.add_register(self._qiskit.ClassicalRegister(len(measured)))
        circuit.barrier()
        circuit.measure(measured, range(len(measured)))
        routed = transpiled(circuit, self._backend, self._transpile_options)
        read = {
            routed.find_bit(step.clbits[0]).index: routed.find_bit(step.qubits[0]).index
            for step in routed.data
            if step.name == "measure"
        }
        bare = self._qiskit.QuantumCircuit(routed.num_qubits)
        for step in routed.data:
            if step.name not in ("measure", "barrier"):
                bare.append(step.operation, [routed.find_bit(qubit).index for qubit in step.qubits])
        return _Compiled(bare, lowered, tuple(read[bit] for bit in range(len(measured))))

    def _in_place(self, circuit: Any) -> Any:
        """In the backend's gates, with every qubit where it is."""
        options = self._transpile_options
        kept = {name: options[name] for name in ("basis_gates", "target") if name in options}
        layout = list(range(circuit.num_qubits))
        fixed = {"initial_layout": layout, "routing_method": "none", "optimization_level": 1}
        return transpiled(circuit, self._backend, kept | fixed)


class SamplerSender(_QiskitSender):
    """For qiskit.remote. Each batch is one circuit with a table of parameter values."""

    def __init__(self, device: Any) -> None:
        super().__init__(device, of_qiskit.transpile_options(device))
        self.names_jobs = self.searches_by_token = device.service is not None

    def submit(self, batches: Sequence[Batch], shots: int | None, token: str) -> Job:
        device = self.device
        runtime = require("qiskit_ibm_runtime", "qiskit")
        sampler = runtime.SamplerV2(mode=device.session or device.backend)
        sampler.options.update(**of_qiskit.primitive_options(device))
        if self.names_jobs:
            environment = sampler.options.environment
            environment.job_tags = [*(environment.job_tags or ()), token]
        compiled = [self.prepare(batch.template) for batch in batches]
        pubs = [(c.circuit, c.values(b.angles)) for c, b in zip(compiled, batches, strict=True)]
        job = sampler.run(pubs, shots=shots)
        self.track(count(batches), shots)
        if self.names_jobs:
            return RuntimeJob(job)
        return UnnamedJob(lambda: sampled_frequencies(job.result(), batches), job.cancel)

    def find(self, record: JobRecord) -> Job | None:
        job = find_runtime_job(self.device.service, record)
        if job and record.job_id is None:
            self.track(record.circuits, record.shots // record.circuits)
        return job


class BackendSender(_QiskitSender):
    """For qiskit.aer and qiskit.basicsim, with shots."""

    def submit(self, batches: Sequence[Batch], shots: int | None, token: str) -> Job:
        circuits = [
            compiled.circuit.assign_parameters(row)
            for template, angles in batches
            for compiled in [self.prepare(template)]
            for row in compiled.values(angles)
        ]
        self.track(len(circuits), shots)
        options = self.device.run_args | {"memory": False}
        job = self.device.backend.run(circuits, shots=shots, **options)

        def result() -> list[np.ndarray]:
            found, numbers = job.result(), iter(range(len(circuits)))
            tables = [np.zeros((len(b.angles), 2 ** len(b.template.measured))) for b in batches]
            for row in (row for table in tables for row in table):
                for bits, times in found.get_counts(next(numbers)).items():
                    row[int(bits, 2)] = times / shots
            return tables

        return UnnamedJob(result, job.cancel)


def transpiled(circuit: Any, backend: Any, options: dict[str, Any]) -> Any:
    """With the user's options, of which a layout may list spare wires too."""
    qiskit = require("qiskit", "qiskit")
    options = {"seed_transpiler": 0} | options
    if isinstance(layout := options.get("initial_layout"), Sequence | np.ndarray):
        options["initial_layout"] = list(layout[: circuit.num_qubits])
    name = backend.name
    if options.get("coupling_map") is not None and "target" not in options:
        # Qiskit takes a coupling map only with gates on at most two qubits.
        standard = qiskit.circuit.library.get_standard_gate_name_mapping()
        small = [n for n in backend.operation_names if n in standard and standard[n].num_qubits < 3]
        backend, options = None, {"basis_gates": small} | options
    try:
        return qiskit.transpile(circuit, backend, **options)
    except qiskit.transpiler.TranspilerError as error:
        raise ValueError(
            f"Qiskit cannot fit this circuit of {circuit.num_qubits} qubits to {name}: "
            f"{error.message} Check the device's coupling map, basis gates and layout; "
            'circuit="direct" needs the fewest qubits.'
        ) from error
