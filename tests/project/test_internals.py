"""The private names of other libraries: each is still there, and only _internals uses any."""

import ast
import importlib
import re
from pathlib import Path

import autograd
import numpy as np
import pennylane as qp
import pytest

import pl_gev
from pl_gev._internals import of_autograd, of_braket, of_cirq, of_pennylane, of_qiskit, of_torch

PACKAGE = Path(pl_gev.__file__).parent
#: Python documents these, in spite of their underscores.
DOCUMENTED = {"_replace", "_asdict", "_fields", "_getframe"}


def test_no_other_file_uses_a_private_name_that_pl_gev_does_not_define():
    used, defined = {}, set(DOCUMENTED)
    for path in PACKAGE.rglob("*.py"):
        if path.parent.name == "_internals":
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined.add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined.add(node.id)
            elif isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr):
                is_own = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
                defined.update([node.attr] if is_own else [])
                used[node.attr] = path.name
    assert len(used) > 100
    assert {name: file for name, file in used.items() if name not in defined} == {}


def test_of_pennylane():
    device = qp.device("lightning.qubit", wires=["a", "b"])
    assert of_pennylane.wire_map(device) == {"a": 0, "b": 1}
    of_pennylane.set_wires(device, qp.wires.Wires([0, 1]))
    of_pennylane.set_wire_map(device, None)
    qnode = qp.QNode(lambda: [qp.X(1), qp.X(1), qp.probs()][-1], device)
    of_pennylane.set_pipeline(qnode, qp.CompilePipeline(qp.transforms.cancel_inverses))
    assert (len(qnode.compile_pipeline), qnode()[0]) == (1, 1)
    assert hasattr(
        importlib.import_module("pennylane.gradients.fisher"), of_pennylane.FISHER_TRANSFORM
    )


def test_of_autograd():
    seen = []
    autograd.grad(lambda x: seen.append(of_autograd.opened(x)) or x)(2.0)
    ((value, trace, node),) = seen
    assert (value, type(trace), type(node).__name__) == (2.0, int, "VJPNode")


def test_of_torch():
    torch = pytest.importorskip("torch")
    seen, x = [], torch.ones(())
    torch.func.grad(lambda own: seen.append(of_torch.is_traced_by_func(own)) or own)(x)
    assert (seen, of_torch.is_traced_by_func(x)) == ([True], False)
    with of_torch.forward_mode_enabled():
        assert torch.func.jvp(torch.square, (x,), (x,))[1] == 2
    assert importlib.util.find_spec(of_torch.COMPILER)


def test_of_cirq():
    pytest.importorskip("pennylane_cirq", reason="needs the cirq extra")
    device = qp.device("cirq.mixedsimulator", wires=1)
    of_cirq.remake_simulator(device.target_device, dtype=np.complex128)
    assert of_cirq.dtype_of(of_cirq.simulator_of(device.target_device)) == np.complex128
    assert qp.QNode(lambda: [qp.RY(1, 0), qp.probs(0)][-1], device)()[0] == pytest.approx(
        np.cos(0.5) ** 2, abs=1e-14
    )


def test_of_qiskit():
    pytest.importorskip("pennylane_qiskit", reason="needs the qiskit extra")
    from qiskit_aer import AerSimulator

    remote = qp.device("qiskit.remote", wires=1, backend=AerSimulator(), optimization_level=2)
    assert of_qiskit.transpile_options(remote) == {"optimization_level": 2}
    assert of_qiskit.primitive_options(remote) == {"default_shots": 1024}
    aer, compiled = qp.device("qiskit.aer", wires=1, method="statevector").target_device, []
    twin = of_qiskit.compiling_copy(aer, False, compiled.append)
    twin.compile()
    assert (of_qiskit.gives_states(aer), of_qiskit.gives_states(twin)) == (True, False)
    assert compiled[0].num_qubits == 1


def test_of_braket(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "devices")
    from braket_service import braket

    device, _ = braket(max_parallel=3, poll_timeout_seconds=7, disable_qubit_rewiring=True)
    settings = of_braket.cloud_settings(device)
    assert settings[1:5] == (False, 3, 7, 0.001)
    assert set(settings.run_options) == {"s3_destination_folder", "disable_qubit_rewiring"}
    assert (of_braket.wrapped_device(device).name, of_braket.noise_model(device)) == (
        "Garnet",
        None,
    )

    from braket.default_simulator import StateVectorSimulation
    from braket.default_simulator.gate_operations import Hadamard

    samples = []
    for _ in range(2):
        simulation = StateVectorSimulation(1, shots=100, batch_size=1)
        of_braket.sample_with(simulation, np.random.default_rng(0))
        simulation.evolve([Hadamard([0])])
        samples.append(list(simulation.retrieve_samples()))
    assert samples[0] == samples[1]
