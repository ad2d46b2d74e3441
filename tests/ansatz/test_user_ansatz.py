"""A user's ansatz, against PennyLane's own matrix of the same function."""

import textwrap

import numpy as np
import pennylane as qp
import pytest
import reference

import pl_gev
from pl_gev._ansatz.gates import FIXED, ROTATIONS


def every_gate(weights, wires):
    """Shared, scaled, offset and summed weights, and fixed gates that are complex."""
    a, b = wires
    qp.S(a)
    qp.RX(weights[0], a)
    qp.SingleExcitation(weights[1], [b, a])
    qp.Y(b)
    qp.Hadamard(b)
    qp.CRY(weights[0] / 2 + 0.3, [a, b])
    qp.IsingXY(weights[2] - weights[1], [a, b])
    qp.RZ(0.4, a)
    qp.adjoint(qp.PhaseShift(np.sqrt(2) * weights[2], b))
    qp.PauliRot(weights[3], "XY", [a, b])


ANSATZE = {
    "every gate": pl_gev.Ansatz(every_gate, 4),
    "strong": qp.StronglyEntanglingLayers,
    "basic": qp.BasicEntanglerLayers,
    "conserving": qp.ParticleConservingU2,
}


def dense_loss(A, B, ansatz, params):
    function = getattr(ansatz, "function", ansatz)
    left, right = (qp.matrix(function, wire_order=[0, 1])(params[s], [0, 1]) for s in (0, -1))
    left = left.conj().T if B is None else left.T
    return np.sum(np.abs(np.tril(left @ reference.normalised(A, B) @ right, -1)) ** 2)


def differences(function, params, step=1e-5):
    steps = step * np.eye(params.size).reshape(-1, *params.shape)
    slopes = [(function(params + s) - function(params - s)) / (2 * step) for s in steps]
    return np.reshape(slopes, params.shape)


def make(name, generalized, **options):
    A, B = reference.random_pencil(0, 4, generalized)
    loss = pl_gev.Loss(pl_gev.Problem(A, B), 1, ansatz=ANSATZE[name], **options)
    return (
        loss,
        reference.random_angles(1, loss.shape),
        lambda p: dense_loss(A, B, ANSATZE[name], p),
    )


@pytest.mark.parametrize("name", [*ROTATIONS, *FIXED])
def test_the_table_of_gates_is_pennylanes(name):
    ours = ROTATIONS[name].matrix(0.7) if name in ROTATIONS else FIXED[name]
    wires = range(len(ours).bit_length() - 1)
    theirs = getattr(qp, name)(*[0.7] * (name in ROTATIONS), wires=wires).matrix()
    np.testing.assert_allclose(ours, theirs, atol=1e-15)


@pytest.mark.parametrize("name", ANSATZE)
def test_loss_and_gradient_on_every_path(name, generalized):
    loss, params, dense = make(name, generalized, device="model")
    assert loss.shape[0] == 1 + generalized
    expected = dense(params), differences(dense, params)
    for options in (
        {"device": "model", "gradient": "adjoint"},
        {"device": "model", "gradient": "general-shift"},
        {"circuit": "direct", "gradient": "adjoint"},
        {"circuit": "direct", "gradient": "backprop", "device": "default.qubit"},
        {"gradient": "adjoint"},
        {"gradient": "adjoint", "controls": "half-angle"},
    ):
        value, gradient = make(name, generalized, **options)[0].value_and_gradient(params)
        assert value == pytest.approx(expected[0], abs=1e-13), options
        np.testing.assert_allclose(gradient, expected[1], atol=1e-8, err_msg=str(options))


@pytest.mark.parametrize("gradient", ["parameter-shift", "general-shift"])
def test_shift_rules_on_a_device_count_their_circuits(gradient, circuit):
    device = qp.device("lightning.qubit", wires=15 if circuit == "paper" else 4)
    loss, params, dense = make(
        "every gate", False, circuit=circuit, device=device, gradient=gradient
    )
    with qp.Tracker(device) as tracker:
        _, found = loss.value_and_gradient(params)
    np.testing.assert_allclose(found, differences(dense, params), atol=1e-8)
    assert loss.circuits == tracker.totals["executions"]


def excitation(weights, wires):
    qp.Hadamard(wires[1])
    qp.SingleExcitation(weights[0], wires)


def shared(weights, wires):
    for wire in wires:
        qp.RY(weights[0], wire)


@pytest.mark.parametrize(
    ("function", "generalized", "rule", "exact"),
    [
        (excitation, True, "two-term", False),
        (excitation, True, "four-term", False),
        (shared, True, "two-term", False),
        (shared, True, "four-term", True),
        (shared, False, "four-term", False),
    ],
)
def test_a_named_rule_is_refused_exactly_where_it_is_biased(function, generalized, rule, exact):
    A, B = reference.random_pencil(0, 4, generalized)
    ansatz, params = pl_gev.Ansatz(function, (1,)), np.full((1 + generalized, 1), 0.4)
    options = {"ansatz": ansatz, "device": "model"}
    named = getattr(pl_gev.gradients, rule.replace("-", "_"))()
    unchecked = pl_gev.gradients.ShiftRule(named.shifts, named.weights)
    found = pl_gev.Loss(pl_gev.Problem(A, B), gradient=unchecked, **options).value_and_gradient(
        params
    )
    error = np.abs(found[1] - differences(lambda p: dense_loss(A, B, ansatz, p), params)).max()
    assert (error < 1e-8) == exact
    if exact:
        pl_gev.Loss(pl_gev.Problem(A, B), gradient=rule, **options)
    else:
        with pytest.raises(ValueError, match=r"biased.*general-shift"):
            pl_gev.Loss(pl_gev.Problem(A, B), gradient=rule, **options)


@pytest.mark.parametrize(
    ("template", "shape"), [(qp.SimplifiedTwoDesign, (1, 6)), (qp.ArbitraryUnitary, (1, 15))]
)
def test_templates_with_other_kinds_of_shape(template, shape):
    assert pl_gev.Loss(pl_gev.Problem(np.eye(4)), 2, ansatz=template).shape == shape


@pytest.mark.parametrize(
    ("ansatz", "message"),
    [
        (lambda w, wires: qp.RY(np.sin(w[0]), 0), "linear in them.*RY"),
        (lambda w, wires: qp.RY(w[0] * w[1], 0), "linear in them"),
        (lambda w, wires: qp.RY(w[0] % (2 * np.pi), 0), "linear in them"),
        (lambda w, wires: qp.RY(abs(w[0]), 0), "linear in them"),
        (lambda w, wires: qp.RY(np.clip(w[1], -10, 10), 0), "linear in them"),
        (lambda w, wires: (qp.RY if w[0] > 1 else qp.RX)(w[0], 0), "gates change"),
        (lambda w, wires: qp.RY(w[0], 5), "wire 5"),
        (lambda w, wires: qp.RY(w, 0), "one real angle"),
        (lambda w, wires: qp.Hadamard(0), "nothing can be trained"),
        (lambda w, wires: qp.BitFlip(0.1, 0), "BitFlip"),
        (lambda w, wires: qp.expval(qp.Z(0)), "measurement"),
        (lambda w, wires: qp.RY(w[7], 0), r"shape \(2,\).*IndexError"),
    ],
)
def test_what_cannot_be_recorded_is_refused(ansatz, message):
    with pytest.raises(ValueError, match=message):
        pl_gev.Loss(pl_gev.Problem(np.eye(4)), ansatz=pl_gev.Ansatz(ansatz, 2))


def test_what_is_no_ansatz_is_refused():
    with pytest.raises(ValueError, match=r"pl_gev.Ansatz\(function, shape\)"):
        pl_gev.Loss(pl_gev.Problem(np.eye(4)), ansatz=shared)
    with pytest.raises(ValueError, match="whole number"):
        pl_gev.Ansatz(shared, (2, 0))
    with pytest.raises(ValueError, match="needs a function"):
        pl_gev.Ansatz((2,), shared)


def test_pennylanes_own_transform_names_its_rule():
    loss, params, dense = make("basic", True, circuit="direct", gradient=qp.gradients.param_shift)
    np.testing.assert_allclose(
        loss.value_and_gradient(params)[1], differences(dense, params), atol=1e-8
    )
    with pytest.raises(ValueError, match=r"hadamard_grad.*loss\.qnode"):
        make("basic", True, gradient=qp.gradients.hadamard_grad)


@pytest.mark.parametrize("template", [qp.AllSinglesDoubles, qp.GateFabric])
def test_a_template_that_needs_more_gets_a_working_example(template):
    H = qp.Z(0) + qp.Z(1) - qp.Z(2) - qp.Z(3)
    with pytest.raises(ValueError, match=r"needs \w+_state too") as caught:
        pl_gev.solve(H, k=1, ansatz=template)
    scope = {"qp": qp, "pl_gev": pl_gev, "electrons": 2, "qubits": 4}
    exec(textwrap.dedent(str(caught.value).split("\n", 1)[1]), scope)
    assert np.isclose(
        pl_gev.solve(H, k=1, ansatz=scope["ansatz"], device="model").eigenvalues[0], -4
    )
