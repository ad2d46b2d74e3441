"""The expectation-value circuit's loss, gradients and QNode, against dense algebra."""

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
from hamiltonians import ising_ring, ring_layers
from pauli_sums import MIXED, central_differences, columns, loss_on_columns, random_sum

import pl_gev

PARAMS = reference.random_angles(0, (1, 5))


def case(generalized, states=(0,), terms=8):
    """A problem on three qubits, and its loss and eigenvalues as functions of the angles."""
    operators, matrices = zip(
        *(random_sum(seed, 3, terms) for seed in range(1 + generalized)), strict=True
    )

    def dense(params):
        return loss_on_columns(matrices, columns(MIXED, params[0], 3, list(states)))

    return pl_gev.Problem(*operators), lambda params: dense(params)[0], lambda p: dense(p)[1]


def expval(problem, **options):
    return pl_gev.Loss(problem, **{"circuit": "expval", "ansatz": MIXED} | options)


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize(
    ("device", "gradient"),
    [
        ("model", "adjoint"),
        ("model", "parameter-shift"),
        ("model", "general-shift"),
        ("lightning.qubit", "adjoint"),
        ("default.qubit", "backprop"),
    ],
)
def test_value_gradient_and_eigenvalues(generalized, k, device, gradient):
    problem, dense, eigenvalues = case(generalized, range(k))
    loss = expval(problem, k=k, device=device, gradient=gradient)
    value, slope = loss.value_and_gradient(PARAMS)
    assert loss.shape == (1, 5)
    np.testing.assert_allclose([value, loss(PARAMS)], dense(PARAMS), atol=1e-13)
    np.testing.assert_allclose(slope, central_differences(dense, PARAMS), atol=1e-8)
    np.testing.assert_allclose(loss.eigenvalues(PARAMS), eigenvalues(PARAMS), atol=1e-11)


@pytest.mark.parametrize(
    ("device", "options"),
    [
        ("default.qubit", {"gradient": "adjoint"}),
        ("default.mixed", {}),
        ("lightning.qubit", {"gradient": "parameter-shift"}),
        ("lightning.qubit", {"mitigate": "readout+zne"}),
        ("default.tensor", {}),
        ("qiskit.aer", {"shots": 4000}),
        ("cirq.simulator", {}),
        ("braket.local.qubit", {}),
    ],
)
def test_on_other_devices(device, options):
    extras = {"default.tensor": "quimb", "qiskit.aer": "pennylane_qiskit"}
    extras |= {"cirq.simulator": "pennylane_cirq", "braket.local.qubit": "braket.pennylane_plugin"}
    pytest.importorskip(extras.get(device, "pennylane"))
    problem, dense, _ = case(False, terms=4)
    loss = expval(problem, device=device, seed=0, **{"gradient": "auto"} | options)
    value, slope = loss.value_and_gradient(PARAMS)
    error = 6e-3 if "shots" in options else 1e-8
    assert abs(value - dense(PARAMS)) < error
    np.testing.assert_allclose(slope, central_differences(dense, PARAMS), atol=error)


@pytest.mark.parametrize("rule", ["two-term", "four-term", "four-term-equidistant", "auto"])
def test_the_papers_rules_are_exact_for_plain_rotations(generalized, rule):
    operators, matrices = zip(*(random_sum(s, 2) for s in range(1 + generalized)), strict=True)
    loss = pl_gev.Loss(pl_gev.Problem(*operators), 1, circuit="expval", k=2, gradient=rule)
    params = reference.random_angles(1, loss.shape)
    expected = central_differences(
        lambda p: loss_on_columns(matrices, reference.unitary(p[0])[:, :2])[0], params
    )
    np.testing.assert_allclose(loss.value_and_gradient(params)[1], expected, atol=1e-8)


@pytest.mark.parametrize("rule", ["two-term", "four-term"])
def test_a_rule_that_would_be_biased_is_refused_by_name(rule):
    with pytest.raises(ValueError, match=f"The {rule} rule is biased with this ansatz"):
        expval(case(False)[0], gradient=rule)


@pytest.mark.parametrize("circuit", ["expval", "direct", "paper"])
@pytest.mark.parametrize("states", [[5], [6, 1], [3, 0, 7, 4], [7, 6, 5, 3, 1, 2, 4, 0]])
def test_states_and_k_on_every_circuit(circuit, states):
    problem, dense, eigenvalues = case(False, states)
    bits = [[int(bit) for bit in f"{state:03b}"] for state in states]
    loss = expval(problem, circuit=circuit, states=bits, device="model")
    assert abs(loss(PARAMS) - dense(PARAMS)) < 1e-13
    np.testing.assert_allclose(loss.eigenvalues(PARAMS), eigenvalues(PARAMS), atol=1e-11)


def test_many_states_take_gates_with_many_controls():
    states = np.random.default_rng(0).permutation(16)[:13]
    operator, matrix = random_sum(0, 4)
    texts = [f"{state:04b}" for state in states]
    loss = expval(pl_gev.Problem(operator), circuit="direct", states=texts)
    assert (
        abs(loss(PARAMS) - loss_on_columns([matrix], columns(MIXED, PARAMS[0], 4, states))[0])
        < 1e-12
    )


def test_eigenvalues_of_a_whole_padded_problem_and_of_a_stage(generalized):
    A, B = reference.random_pencil(0, 3, generalized)
    result = pl_gev.solve(A, B, device="model", strategy="joint", seed=0)
    expected = scipy.linalg.eigvals(A, B)
    found = pl_gev.Loss(result.stages[0], device="model").eigenvalues(result.params)
    assert reference.chordal_error(found, expected) < 1e-10


def test_the_qnode_is_plain_and_narrow():
    operator, matrix = random_sum(0, 3)
    loss = expval(pl_gev.Problem(operator), device="default.qubit")
    z = columns(MIXED, PARAMS[0], 3, 0)
    mean = np.vdot(z, matrix @ z)
    assert type(loss.qnode) is qp.QNode
    np.testing.assert_allclose(
        loss.qnode(PARAMS), [np.linalg.norm(matrix @ z) ** 2, mean.real, mean.imag]
    )
    grouped = qp.transforms.split_non_commuting(loss.qnode)
    np.testing.assert_allclose(grouped(PARAMS), loss.qnode(PARAMS))
    assert [len(expval(pl_gev.Problem(operator), k=k).qnode.device.wires) for k in (1, 2, 3)] == [
        3,
        4,
        5,
    ]


@pytest.mark.parametrize("framework", ["autograd", "jax", "torch"])
def test_in_each_framework(framework):
    problem, dense, _ = case(True, range(2))
    loss = expval(problem, k=2, gradient="auto")
    first = central_differences(lambda p: loss.qnode(p)[0], PARAMS)
    for function, expected in (
        (loss, central_differences(dense, PARAMS)),
        (lambda p: loss.qnode(p)[0], first),
    ):
        if framework == "autograd":
            found = qp.grad(function)(qp.numpy.array(PARAMS))
        elif framework == "jax":
            jax = pytest.importorskip("jax")
            with jax.experimental.enable_x64():
                found = np.array(jax.grad(function)(jax.numpy.array(PARAMS)))
        else:
            params = pytest.importorskip("torch").tensor(PARAMS, requires_grad=True)
            function(params).backward()
            found = params.grad
        np.testing.assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize("gradient", ["adjoint", "parameter-shift"])
def test_second_derivatives_of_one_matrix_and_the_refusal_for_a_pencil(gradient):
    problem, dense, _ = case(False)
    loss, params = expval(problem, device="model", gradient=gradient), qp.numpy.array(PARAMS)
    expected = central_differences(lambda p: central_differences(dense, p, 1e-4), PARAMS, 1e-4)
    np.testing.assert_allclose(qp.jacobian(qp.grad(loss))(params), expected, atol=1e-6)
    with pytest.raises(ValueError, match="second derivatives of a pencil"):
        qp.jacobian(qp.grad(expval(case(True)[0], device="model", gradient=gradient)))(params)


@pytest.mark.parametrize("device", ["model", "lightning.qubit"])
def test_shots_are_unbiased_and_counted(device, generalized):
    problem, dense, _ = case(generalized, range(2))
    loss = expval(problem, k=2, device=device, shots=2000, seed=0)
    values = loss.batch(np.array([PARAMS] * 12))
    assert abs(values.mean() - dense(PARAMS)) < 5 * values.std() / np.sqrt(12)
    assert 0 < values.std() < 0.05 * dense(PARAMS)


def test_circuits_are_counted_as_the_tracker_and_resources_count_them():
    problem, device = case(False)[0], qp.device("lightning.qubit", wires=3)
    loss = expval(problem, device=device, shots=10, gradient="auto")
    with qp.Tracker(device) as tracker:
        loss.value_and_gradient(PARAMS)
    counted = pl_gev.resources(problem, circuit="expval", ansatz=MIXED)
    assert loss.circuits == tracker.totals["executions"] == counted.circuits_per_gradient
    assert tracker.totals["batches"] == 1


def test_shots_go_to_the_settings_that_vary():
    """In |00>, the heavy Z words are sharp, and only the X words have any variance."""
    problem = pl_gev.Problem(9 * qp.Z(0) + qp.X(0) + 9 * qp.Z(1))
    ansatz = pl_gev.Ansatz(lambda weights, wires: qp.RZ(weights[0], wires[0]), (1,))
    device = qp.device("lightning.qubit", wires=2)
    execute, turned = device.execute, []

    def watched(tapes, *more):
        turned.append(
            np.mean([any(op.name == "RY" and op.data[0] for op in t.operations) for t in tapes])
        )
        return execute(tapes, *more)

    device.execute = watched
    loss = expval(problem, ansatz=ansatz, device=device, shots=1000)
    loss(np.zeros((1, 1))), loss(np.zeros((1, 1)))
    assert turned == [0.25, 0.75]


def test_mitigation_takes_noise_out():
    problem, dense, _ = case(False)
    noise = qp.NoiseModel(
        {qp.noise.op_eq(qp.RX): qp.noise.partial_wires(qp.DepolarizingChannel, 0.01)}
    )
    device = qp.add_noise(qp.device("default.mixed", wires=3), noise)
    plain, mitigated = (expval(problem, device=device, mitigate=m)(PARAMS) for m in (False, "zne"))
    assert abs(mitigated - dense(PARAMS)) < abs(plain - dense(PARAMS)) / 20


def test_a_tensor_network_gives_the_loss_of_a_product_state_beyond_any_vector():
    pytest.importorskip("quimb")
    sites, angle = 36, 0.7
    problem = pl_gev.Problem(qp.Z(0) + 2j * qp.Z(sites - 1), wire_order=range(sites))
    turns = pl_gev.Ansatz(lambda weights, wires: [qp.RY(weights[0], w) for w in wires], (1,))
    loss = expval(problem, ansatz=turns, device="default.tensor")
    assert np.isclose(loss(np.array([[angle]])) * problem.scale**2, 5 * np.sin(angle) ** 2)


def test_a_wide_ring_is_counted_without_a_matrix():
    counted = pl_gev.resources(ising_ring(40), ansatz=ring_layers(2), circuit="expval", k=2)
    assert (counted.qubits, counted.two_qubit_gates) == (41, 2 * 2 * 40 + 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 9}, "more than the 8 eigenvalues"),
        ({"states": [[0, 1]]}, "must have 3 bits"),
        ({"states": ["010", "010"]}, "one state twice"),
        ({"states": [[0, 2, 1]]}, "must list basis states"),
        ({"states": [[0, 1, 1], [1]]}, "must list basis states"),
        ({"states": 3}, "must list basis states"),
        ({"states": ["010"], "k": 2}, "needs as many states"),
        ({"controls": "half-angle"}, 'circuit="paper" only'),
        ({"device": qp.device("default.qubit", wires=2)}, "needs 3 wires"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        expval(case(False)[0], **options)


def test_a_matrix_is_told_how_to_become_a_pauli_sum():
    with pytest.raises(ValueError, match="pauli_decompose"):
        expval(pl_gev.Problem(np.eye(8)))
