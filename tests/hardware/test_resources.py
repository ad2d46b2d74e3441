"""Resource counts against Qiskit, PennyLane's own decomposition, qp.Tracker and sampling."""

from functools import partial

import numpy as np
import pennylane as qp
import pytest
import reference
from scipy.optimize import brentq

import pl_gev
from pl_gev._devices.decomposition import with_preparation_gates
from pl_gev.circuits import Registers, direct_circuit, paper_circuit

DESIGNS = [
    {"circuit": "direct"},
    *(
        {"circuit": "paper", "marking": marking, "controls": controls}
        for marking in ("paper", "comparator")
        for controls in ("native", "half-angle")
    ),
]


@pytest.mark.parametrize("design", DESIGNS, ids=str)
@pytest.mark.parametrize(("size", "options"), [(4, {"layers": 2}), (3, {"strategy": "deflation"})])
def test_gates_equal_qiskits_count_of_the_exported_program(design, size, options):
    qasm2 = pytest.importorskip("qiskit.qasm2")
    A, B = reference.random_pencil(0, size)
    A[0, 0] = B[0, 0] = 0  # another entry becomes the reference, which takes gates
    result = pl_gev.solve(A, B, device="model", seed=0, max_iterations=2, throw=False, **options)
    circuit = qasm2.loads(pl_gev.to_openqasm(result, 0, **design))
    circuit.remove_final_measurements()
    counted = pl_gev.resources(result.stages[0], **design)
    assert counted.qubits == circuit.num_qubits
    assert (counted.depth, counted.gates) == (circuit.depth(), circuit.size())
    assert counted.two_qubit_gates == circuit.num_nonlocal_gates() == circuit.count_ops()["cx"]


@pytest.mark.parametrize(
    ("size", "design"), [*((4, d) for d in DESIGNS), (32, DESIGNS[0])], ids=str
)
def test_cnots_and_wires_equal_pennylanes_decomposition_of_what_hardware_is_sent(size, design):
    problem, options = pl_gev.Problem(*reference.random_pencil(1, size)), dict(design)
    if options.pop("circuit") == "direct":
        build = partial(direct_circuit, registers=Registers.direct(problem))
    else:
        build = partial(paper_circuit, registers=Registers.paper(problem), **options)
    angles = reference.random_angles(0, (2, 2, problem.qubits, 3))
    tape = with_preparation_gates(qp.tape.make_qscript(build)(angles, problem))
    gate_set = {"CNOT", "RX", "RY", "RZ", "PhaseShift", "Hadamard", "PauliX", "GlobalPhase"}
    (flat,), _ = qp.transforms.decompose(tape, gate_set=gate_set)
    counted = pl_gev.resources(problem, 2, **design)
    assert counted.two_qubit_gates == sum(gate.name == "CNOT" for gate in flat.operations)
    assert counted.qubits == len(flat.wires)


@pytest.mark.parametrize("design", DESIGNS[:3], ids=str)
@pytest.mark.parametrize("generalized", [False, True])
@pytest.mark.parametrize("gradient", ["auto", "parameter-shift", "four-term", "spsa"])
def test_circuits_per_gradient_equal_the_trackers(design, generalized, gradient):
    problem = pl_gev.Problem(*reference.random_pencil(2, 2, generalized))
    device = qp.device("default.qubit", seed=0)
    loss = pl_gev.Loss(problem, 1, device=device, gradient=gradient, shots=500, seed=0, **design)
    with qp.Tracker(device) as tracker:
        qp.grad(loss)(qp.numpy.array(reference.random_angles(0, loss.shape)))
    counted = pl_gev.resources(problem, 1, gradient=gradient, **design)
    assert counted.circuits_per_gradient == tracker.totals["executions"]


@pytest.mark.parametrize(("circuit", "device"), [("direct", "default.qubit"), ("paper", "model")])
def test_shots_give_the_standard_error_asked_for(circuit, device):
    A = np.array([[1, 0.3j], [2, 0.5]])
    problem, accuracy, trials = pl_gev.Problem(A), 0.02, 600

    def angles(turn):
        return np.array([0, turn, 0]).reshape(1, 1, 1, 3)

    def spread(level):
        turn = brentq(lambda t: reference.loss(A, None, angles(t)) - level, 0, np.pi)
        return loss.batch(np.stack([angles(turn)] * trials)).std()

    shots = pl_gev.resources(problem, 1, circuit=circuit, accuracy=accuracy).shots_per_circuit
    loss = pl_gev.Loss(problem, 1, circuit=circuit, device=device, shots=shots, seed=0)
    assert spread(0.5) == pytest.approx(accuracy, rel=0.1)
    assert spread(0.1) < 0.8 * accuracy


def test_success_probability_is_that_of_the_trained_circuit():
    result = pl_gev.solve(*reference.random_pencil(3, 2), device="model", layers=2, seed=0)
    (stage,) = result.stages
    registers = Registers.paper(stage)

    @qp.qnode(qp.device("default.qubit"))
    def flag():
        paper_circuit(stage.params, stage, registers)
        return qp.probs([registers.B])

    assert pl_gev.resources(stage).success_probability == pytest.approx(flag()[1])
    assert pl_gev.resources(stage, circuit="direct").success_probability == 1


@pytest.mark.parametrize("standard", [False, True])
@pytest.mark.parametrize("size", [2, 3, 16])
def test_a_size_stands_for_a_dense_complex_problem(size, standard):
    problem = pl_gev.Problem(*reference.random_pencil(4, size, not standard))
    by_size, given = pl_gev.resources(size, standard=standard), pl_gev.resources(problem)
    for name in ("qubits", "layers", "circuits_per_gradient"):
        assert getattr(by_size, name) == getattr(given, name)
    assert by_size.two_qubit_gates == pytest.approx(given.two_qubit_gates, rel=0.01)


def test_forty_qubits_are_counted_and_the_comparator_saves_most_gates():
    paper, comparator = (pl_gev.resources(64, 1, marking=m) for m in ("paper", "comparator"))
    assert paper.qubits == comparator.qubits == 40
    assert paper.success_probability == pytest.approx(1 / (2 * 64**2))
    assert paper.two_qubit_gates > 20 * comparator.two_qubit_gates


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (0, {}, "size must be a whole number"),
        (2.5, {}, "size must be a whole number"),
        (10**6, {}, "at most 128"),
        (np.eye(2), {}, r"pl_gev.Problem\(A, B\)"),
        (pl_gev.Problem(np.eye(2)), {"standard": True}, "applies to a size only"),
        (2, {"layers": 0}, "layers must be"),
        (2, {"accuracy": 0}, "accuracy must be a positive"),
        (2, {"accuracy": 1e-200}, "ask for a larger one"),
        (2, {"standard": True, "gradient": "two-term"}, "biased"),
        (2, {"circuit": "direct", "marking": "comparator"}, "applies to"),
    ],
)
def test_bad_arguments_are_explained(problem, options, message):
    with pytest.raises(ValueError, match=message):
        pl_gev.resources(problem, **options)
