"""Matrices that are given as circuits and as block-encodings, against qp.matrix and SciPy."""

import functools

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
from hamiltonians import kicked_ising, ring_layers

import pl_gev
from pl_gev import BlockEncoding
from pl_gev._problems.circuit_encoding import CircuitEncoding

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MATRIX = np.array([[0.1, 0.4], [-0.3, 0.25]])
SUM = 0.3 * qp.X(0) - 0.5j * qp.Z(0) + 0.2 * qp.I(0)


def step():
    qp.Hadamard("b")
    qp.T("a")
    qp.CRY(0.4, ["b", "a"])
    qp.GlobalPhase(0.3)
    qp.QubitUnitary(scipy.linalg.expm(1j * (MATRIX + MATRIX.T)), "a")


def own_block():
    """(1 + U) / 2, for a U whose top-left entry is -1."""
    qp.Hadamard("flag")
    qp.CZ(["flag", 0])
    qp.ctrl(qp.GlobalPhase(2.0), "flag")
    qp.CRX(0.3, ["flag", 0])
    qp.Hadamard("flag")


STEP = qp.matrix(step, wire_order=["a", "b"])()
COMPLEX = MATRIX + 0.2j * np.eye(2)
GIVEN = {
    "function": (step, STEP),
    "tape": (qp.tape.make_qscript(step)(), STEP),
    "product": (qp.prod(step)(), STEP),
    "partial": (functools.partial(qp.RX, 0.3, 0), qp.RX(0.3, 0).matrix()),
    "no top left": (lambda: (qp.X(0), qp.S(0)), np.array([[0, 1], [1j, 0]])),
    "PrepSelPrep": (BlockEncoding(qp.PrepSelPrep(SUM, [1, 2]), [1, 2]), qp.matrix(SUM)),
    "BlockEncode": (BlockEncoding(qp.BlockEncode(COMPLEX, ["a", 0]), "a", -2j), -2j * COMPLEX),
    "FABLE": (BlockEncoding(qp.FABLE(MATRIX, [2, 1, 0]), [2, 1], scale=2), MATRIX),
    "own block": (
        BlockEncoding(own_block, ["flag"]),
        qp.matrix(own_block, wire_order=["flag", 0])()[:2, :2],
    ),
}
each_input = pytest.mark.parametrize(("given", "matrix"), GIVEN.values(), ids=GIVEN)


@pytest.fixture
def _no_matrix(monkeypatch):
    monkeypatch.setattr(CircuitEncoding, "matrices", property(pytest.fail))
    monkeypatch.setattr("pl_gev._problems.operators.Operator.matrix", pytest.fail)


@each_input
def test_it_stands_for_its_matrix(given, matrix):
    problem = pl_gev.Problem(given)
    np.testing.assert_allclose(
        [problem.A, problem.matrices[0] * problem.scale], [matrix] * 2, atol=1e-14
    )
    assert reference.chordal_error(pl_gev.eigvals(given), scipy.linalg.eigvals(matrix)) < 1e-13
    B = np.diag(np.arange(1.0, len(matrix) + 1))
    assert (
        reference.chordal_error(pl_gev.eigvals(given, B), scipy.linalg.eigvals(matrix, B)) < 1e-13
    )


@pytest.mark.usefixtures("_no_matrix")
@pytest.mark.parametrize(
    ("device", "gradient"),
    [
        ("lightning.qubit", "adjoint"),
        ("lightning.qubit", "parameter-shift"),
        ("default.qubit", "backprop"),
    ],
)
@pytest.mark.parametrize("name", ["function", "no top left", "PrepSelPrep", "own block"])
def test_the_loss_is_that_of_the_matrix_which_is_never_formed(name, circuit, device, gradient):
    given, matrix = GIVEN[name]
    loss = pl_gev.Loss(pl_gev.Problem(given), 1, circuit=circuit, device=device, gradient=gradient)
    params = reference.random_angles(0, loss.shape)
    value, slope = loss.value_and_gradient(params)

    def from_qnode(angles):
        output = loss.qnode(angles)
        return output if loss.a is None else loss.a * output / (1 - output)

    expected = reference.gradient(matrix, None, params)
    np.testing.assert_allclose([value, from_qnode(params)], reference.loss(matrix, None, params))
    np.testing.assert_allclose(slope, expected, atol=1e-11)
    np.testing.assert_allclose(qp.grad(from_qnode)(qp.numpy.array(params)), expected, atol=1e-11)


@pytest.mark.parametrize("device", ["model", "lightning.qubit", "qiskit.aer"])
def test_with_shots_the_ancillas_are_post_selected(device):
    pytest.importorskip("pennylane_qiskit" if device == "qiskit.aer" else "pennylane")
    given, matrix = GIVEN["PrepSelPrep"]
    options = {"circuit": "direct", "device": device, "seed": 0}
    loss = pl_gev.Loss(pl_gev.Problem(given), 1, shots=20_000, **options)
    params = reference.random_angles(0, loss.shape)
    assert abs(loss(params) - reference.loss(matrix, None, params)) < 0.03
    with pytest.raises(pl_gev.PostSelectionError, match="did the ancillas all read 0"):
        pl_gev.Loss(pl_gev.Problem(given), 1, shots=1, **options).batch([params] * 40)


@pytest.mark.usefixtures("_no_matrix")
@pytest.mark.parametrize("sites", [6, 40])
def test_a_floquet_circuit_costs_its_own_gates_and_a_cnot_for_each_qubit(sites):
    turn = pl_gev.Ansatz(lambda weights, wires: qp.RY(weights[0], wires[0]), (1,))
    counted = pl_gev.resources(kicked_ising(sites), circuit="direct", ansatz=turn)
    assert (counted.qubits, counted.two_qubit_gates) == (2 * sites, 2 * (sites - 1) + sites)


@pytest.mark.usefixtures("_no_matrix")
def test_wide_block_encodings_are_counted():
    options = {"circuit": "direct", "ansatz": ring_layers(1)}
    lcu = qp.PrepSelPrep(qp.prod(*map(qp.X, range(30))) + 3 * qp.Z(0), ["a"])
    counted = pl_gev.resources(BlockEncoding(lcu, ["a"], 4), **options)
    assert (counted.qubits, counted.success_probability) == (61, pytest.approx(10 / 16))
    unknown = BlockEncoding(kicked_ising(30), [0])
    assert np.isnan(pl_gev.resources(unknown, **options).success_probability)
    with pytest.raises(ValueError, match="too wide to simulate"):
        pl_gev.resources(unknown, ansatz=ring_layers(1))


@pytest.mark.parametrize("name", ["PrepSelPrep", "BlockEncode", "FABLE"])
def test_a_joint_run_trains_on_the_templates_gates(name, circuit, tmp_path):
    given, matrix = GIVEN[name]
    width = (2 if circuit == "direct" else 9) + len(qp.wires.Wires(given.ancillas))
    device = qp.device("lightning.qubit", wires=width)
    with qp.Tracker(device) as tracker:
        result = pl_gev.solve(given, strategy="joint", circuit=circuit, device=device, seed=0)
    assert {own.num_allocs for own in tracker.history["resources"]} == {width}
    assert reference.chordal_error(result.eigenvalues, scipy.linalg.eigvals(matrix)) < 1e-9
    result.save(tmp_path / "result.npz")
    result = pl_gev.Result.load(tmp_path / "result.npz")
    assert f"qreg q[{width}];" in pl_gev.to_openqasm(result)
    assert "creg ancillas" in pl_gev.to_openqasm(result)
    np.testing.assert_allclose(pl_gev.measure_eigenvalues(result).eigenvalues, result.eigenvalues)


@pytest.mark.parametrize(
    "options",
    [{"optimizer": "levenberg-marquardt"}, {"max_shots": 10**7, "device": "model"}, {"k": 1}],
    ids=str,
)
def test_other_ways_to_train_a_block(options):
    given, matrix = GIVEN["PrepSelPrep"]
    result = pl_gev.solve(given, strategy="joint", seed=0, **options)
    errors = np.abs(result.eigenvalues[:, None] - scipy.linalg.eigvals(matrix)).min(axis=1)
    assert errors.max() < (0.03 if "max_shots" in options else 1e-9)


def test_the_eigenphases_of_a_kicked_ising_chain():
    floquet = kicked_ising(2)
    result = pl_gev.solve(floquet, strategy="joint", seed=0)
    expected = scipy.linalg.eigvals(qp.matrix(floquet, wire_order=range(2)))
    assert reference.chordal_error(result.eigenvalues, expected) < 1e-9
    layers = result.params.shape[1]
    assert pl_gev.to_openqasm(result).count("\ncx ") == 2 + 2 + 2 * layers


def test_a_bare_template_is_its_whole_unitary_with_a_hint():
    template = qp.BlockEncode(MATRIX, [0, 1])
    with pytest.warns(UserWarning, match="pl_gev.BlockEncoding"):
        np.testing.assert_allclose(pl_gev.Problem(template).A, template.matrix())


def test_an_operator_that_is_no_unitary_keeps_its_matrix():
    for operator in (qp.QubitUnitary(MATRIX, 0), qp.exp(qp.X(0), 0.5), qp.RX(0.3j, 0)):
        loss = pl_gev.Loss(pl_gev.Problem(operator), 1, circuit="direct")
        params = reference.random_angles(0, loss.shape)
        assert np.isclose(loss(params), reference.loss(operator.matrix(), None, params))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: BlockEncoding(own_block, ["other"]), "ancilla 'other' is not among"),
        (lambda: BlockEncoding(own_block, ["flag", 0]), "leave some for the block"),
        (lambda: BlockEncoding(own_block, "flag", scale=0), "scale must be"),
        (lambda: BlockEncoding(MATRIX, [0]), "use qp.BlockEncode"),
        (lambda: BlockEncoding(qp.X(0) + qp.Z(1), [0]), "holds Sum"),
        (lambda: BlockEncoding(qp.X(0) @ qp.Z(1), [0]), "ancillas are 0 is zero"),
        (lambda: lambda: (qp.X(0), qp.measure(0)), "holds a measurement"),
        (lambda: lambda: (qp.X(0), qp.expval(qp.Z(0))), "holds a measurement"),
        (lambda: qp.QNode(lambda: qp.probs(0), qp.device("default.qubit")), "holds a measurement"),
        (lambda: lambda: qp.BitFlip(0.1, 0), "holds BitFlip"),
        (lambda: lambda: qp.BasisState([1], [0]), "holds BasisState"),
        (lambda: lambda angle: qp.RX(angle, 0), "functools.partial"),
        (lambda: lambda: None, "no gates"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        pl_gev.solve(make(), strategy="joint")
