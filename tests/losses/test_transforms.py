"""The table of docs/reference/pennylane.md: each transform is right, or is refused by name."""

import copy
import inspect
from functools import partial

import numpy as np
import pennylane as qp
import pytest
from loss_references import case_for, needs_jax, needs_torch

import pl_gev

SHOTS = 100_000
close = partial(np.testing.assert_allclose, atol=1e-8, rtol=0)


@pytest.fixture
def case(generalized, circuit):
    return case_for(generalized, circuit)


@pytest.fixture
def pencil(circuit):
    return case_for(True, circuit)


@pytest.fixture
def single(circuit):
    return case_for(False, circuit)


def noise_of(case):
    """Five standard deviations of the QNode's output where L = 1/2, which is about the most."""
    if case.circuit == "direct":
        return 2.5 / SHOTS**0.5
    return 5 * (16 / SHOTS) ** 0.5 / case.a


def test_the_direct_qnode_is_a_plain_one():
    case = case_for(True, "direct")
    qnode = case.loss().qnode
    (tape,), post = qp.workflow.construct_batch(qnode)(case.params)
    result = object()
    assert type(qnode) is qp.QNode
    assert len(tape.measurements) == 1
    assert post([result]) == (result,)
    close(case.by_hand()(case.params), case.output)


GRADIENTS = {
    "param_shift": qp.gradients.param_shift,
    "broadcast": partial(qp.gradients.param_shift, broadcast=True),
    "finite_diff": partial(qp.gradients.finite_diff, h=1e-5, approx_order=2, strategy="center"),
    "hadamard_grad": partial(qp.gradients.hadamard_grad, aux_wire=10, mode="standard"),
}


@pytest.mark.parametrize("name", GRADIENTS)
def test_gradient_transforms(case, name):
    transformed = GRADIENTS[name](case.loss(spare=11 - case.wires).qnode)
    assert isinstance(transformed, qp.QNode)
    close(transformed(case.trainable), case.gradient)


@pytest.mark.parametrize(
    ("device", "gradient"),
    [
        ("lightning.qubit", "parameter-shift"),
        ("lightning.qubit", "adjoint"),
        ("default.qubit", "adjoint"),
        ("default.qubit", "backprop"),
        ("model", "four-term"),
    ],
)
def test_param_shift_whichever_the_loss_has(single, device, gradient):
    qnode = single.loss(device, gradient=gradient).qnode
    close(qp.gradients.param_shift(qnode)(single.trainable), single.gradient)
    close(qp.grad(lambda x: 1e-12 * qnode(x))(single.trainable) * 1e12, single.gradient)


def test_param_shift_of_a_compiled_qnode():
    paper, direct = case_for(False, "paper"), case_for(False, "direct")
    close(qp.gradients.param_shift(qp.compile(paper.loss().qnode))(paper.trainable), paper.gradient)
    # After a compilation PennyLane takes the amplitudes of any StatePrep for trainable.
    for qnode in (direct.loss().qnode, direct.by_hand()):
        with pytest.raises(ValueError, match="Cannot differentiate with respect to parameter"):
            qp.gradients.param_shift(qp.compile(qnode))(direct.trainable)


def test_the_gates_that_encode_the_matrix_are_not_shifted():
    case = case_for(True, "direct")
    transformed = qp.gradients.param_shift(case.loss("default.mixed").qnode)
    assert len(qp.workflow.construct_batch(transformed)(case.trainable)[0]) == 2 * 6
    close(transformed(case.trainable), case.gradient)


def test_param_shift_in_jax_and_torch(single):
    jax, torch = needs_jax(), needs_torch()
    transformed = qp.gradients.param_shift(single.loss().qnode)
    in_jax = transformed if single.circuit == "paper" else jax.jit(transformed)
    close(in_jax(jax.numpy.array(single.params)), single.gradient)
    close(transformed(torch.tensor(single.params, requires_grad=True)).detach(), single.gradient)


@pytest.mark.parametrize("mode", ["direct", "reversed", "reversed-direct", "auto"])
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_the_other_hadamard_tests(mode, device):
    case = case_for(True, "direct")
    qnode = case.loss(device, spare=1).qnode
    close(qp.gradients.hadamard_grad(qnode, aux_wire=3, mode=mode)(case.trainable), case.gradient)


@pytest.mark.parametrize("mode", ["direct", "reversed", "reversed-direct"])
def test_pennylane_refuses_those_for_the_papers_probabilities(mode):
    case = case_for(False, "paper")
    with pytest.raises(ValueError, match=r"probabilities with the .*adamard"):
        qp.gradients.hadamard_grad(case.loss(spare=1).qnode, aux_wire=9, mode=mode)(case.trainable)


def test_spsa_along_every_gate_in_turn(case):
    def each_in_turn(indices, count, repetition, rng):
        return np.eye(count)[repetition]

    options = {"h": 1e-6, "num_directions": 6, "sampler": each_in_turn}
    found = qp.gradients.spsa_grad(case.loss().qnode, **options)(case.trainable)
    close(found * 6, case.gradient)


def test_param_shift_hessian(case):
    qnode = case.loss("lightning.qubit").qnode
    close(qp.gradients.param_shift_hessian(qnode)(case.trainable), case.hessian)


def test_second_derivatives_need_max_diff(single):
    qnode = single.loss("lightning.qubit").qnode
    with pytest.raises(ValueError, match=r"update\(max_diff=2\)"):
        qp.jacobian(qp.grad(qnode))(single.trainable)
    close(qp.jacobian(qp.grad(qnode.update(max_diff=2)))(single.trainable), single.hessian)
    backprop = single.loss(gradient="backprop").qnode
    close(qp.jacobian(qp.grad(backprop))(single.trainable), single.hessian)


def test_no_framework_takes_a_second_derivative_for_zero():
    jax, torch = needs_jax(), needs_torch()
    case = case_for(False, "direct")
    for hessian in (
        lambda qnode: qp.jacobian(qp.grad(qnode))(case.trainable),
        lambda qnode: jax.hessian(qnode)(jax.numpy.array(case.params)),
        lambda qnode: torch.autograd.functional.hessian(qnode, torch.tensor(case.params)),
    ):
        with pytest.raises(ValueError, match="max_diff=2"):
            hessian(case.loss().qnode)
        close(hessian(case.loss().qnode.update(max_diff=2)), case.hessian)
        with pytest.raises(ValueError, match="adjoint method has first derivatives only"):
            hessian(case.loss("lightning.qubit", gradient="adjoint").qnode)


@pytest.mark.parametrize("gradient", ["parameter-shift", "adjoint"])
def test_jax_forward_mode_and_vmap(gradient):
    jax, case = needs_jax(), case_for(False, "direct")
    qnode = case.loss("lightning.qubit", gradient=gradient).qnode
    close(jax.jacfwd(qnode)(jax.numpy.array(case.params)), case.gradient)
    close(jax.jit(jax.vmap(qnode))(case.stack), [case.output_at(x) for x in case.stack])


def test_a_third_derivative():
    case = case_for(False, "direct")
    direction = np.array([0, 1, 0]).reshape(case.params.shape)

    def third(qnode):
        return qp.grad(qp.grad(qp.grad(lambda t: qnode(case.params + t * direction))))(
            qp.numpy.array(0.0)
        )

    # The loss has the frequencies 1 and 2 in each angle.
    values = [case.dense(case.params + 2 * np.pi * k / 5 * direction) for k in range(5)]
    expected = 2 * (np.fft.rfft(values) / 5 @ [0, 1, 8]).imag
    close(third(case.loss().qnode.update(max_diff=3)), expected)
    with pytest.raises(ValueError, match="max_diff"):
        third(case.loss().qnode.update(max_diff=2))


@pytest.mark.parametrize("gradient", ["parameter-shift", "adjoint", "backprop"])
def test_torch_forward_mode_and_torch_func(single, gradient):
    torch = needs_torch()
    qnode, params = single.loss(gradient=gradient).qnode, torch.tensor(single.params)

    def forward():
        with torch.autograd.forward_ad.dual_level():
            dual = torch.autograd.forward_ad.make_dual(params, torch.ones_like(params))
            return torch.autograd.forward_ad.unpack_dual(qnode(dual)).tangent

    for total in (forward, lambda: torch.func.grad(qnode)(params).sum()):
        if gradient == "backprop":
            close(total(), single.gradient.sum())
        else:
            with pytest.raises(ValueError, match=r"forward mode and torch\.func"):
                total()


OF_THE_STATE = {
    "block-diag": partial(qp.metric_tensor, approx="block-diag"),
    "diag": partial(qp.metric_tensor, approx="diag"),
    "full": qp.metric_tensor,
    "adjoint": qp.adjoint_metric_tensor,
    "quantum_fisher": qp.gradients.quantum_fisher,
    "classical_fisher": qp.gradients.classical_fisher,
    "classical_jacobian": qp.gradients.classical_jacobian,
}


@pytest.mark.parametrize("name", OF_THE_STATE)
def test_metric_tensors_and_fisher_information(single, name):
    spare = int(name == "full")
    expected = OF_THE_STATE[name](single.by_hand(spare=spare))(single.trainable)
    close(OF_THE_STATE[name](single.loss(spare=spare).qnode)(single.trainable), expected)
    assert np.abs(expected).max() > 1e-3


@pytest.mark.parametrize("gradient", ["parameter-shift", "auto"])
def test_natural_gradient(case, gradient):
    metric = qp.metric_tensor(case.by_hand(), approx="block-diag")(case.trainable)
    metric = metric.reshape(case.params.size, -1) + 0.01 * np.eye(case.params.size)
    stepped, cost = qp.QNGOptimizer(0.1, lam=0.01).step_and_cost(
        case.loss("lightning.qubit", gradient=gradient).qnode, case.trainable
    )
    step = 0.1 * np.linalg.solve(metric, case.gradient.ravel())
    close(stepped.ravel(), case.params.ravel() - step)
    close(cost, case.output)


OF_THE_GATES = {
    "compile": qp.compile,
    "cancel_inverses": qp.transforms.cancel_inverses,
    "merge_rotations": qp.transforms.merge_rotations,
    "commute_controlled": qp.transforms.commute_controlled,
    "single_qubit_fusion": qp.transforms.single_qubit_fusion,
    "undo_swaps": qp.transforms.undo_swaps,
    "decompose": partial(qp.transforms.decompose, max_expansion=1, gate_set={"RX", "RZ", "CNOT"}),
    "simplify": qp.simplify,
    "map_wires": partial(qp.map_wires, wire_map={"R0": "R0"}),
    "defer_measurements": qp.defer_measurements,
    "split_non_commuting": qp.transforms.split_non_commuting,
    "split_to_single_terms": qp.transforms.split_to_single_terms,
    "diagonalize_measurements": qp.transforms.diagonalize_measurements,
    "fold_global": partial(qp.noise.fold_global, scale_factor=3),
    "pipeline": qp.CompilePipeline(qp.transforms.cancel_inverses, qp.transforms.merge_rotations),
    "copy": copy.copy,
    "update": lambda qnode: qnode.update(diff_method="adjoint"),
    "another device": lambda qnode: qnode.update(device=qp.device("lightning.qubit")),
}


@pytest.mark.filterwarnings("ignore:Operator .* does not define a decomposition")
@pytest.mark.parametrize("name", OF_THE_GATES)
def test_transforms_that_keep_the_output(single, name):
    transformed = OF_THE_GATES[name](single.loss().qnode)
    close(transformed(single.params), single.output)
    close(qp.grad(transformed)(single.trainable), single.gradient)


def test_noise_and_its_extrapolation():
    case = case_for(False, "direct")
    flip = qp.noise.partial_wires(qp.BitFlip, 0.02)

    @qp.BooleanFn
    def of_the_ansatz(op):  # default.mixed gets its state from gates too
        return op.name == "RY" and op.data[0] == -case.params[0, 0, 0, 1]

    def noisy(qnode):
        readout = {qp.noise.meas_eq(qp.expval): qp.noise.partial_wires(qp.BitFlip, 0.05)}
        return qp.add_noise(qnode, qp.NoiseModel({of_the_ansatz: flip}, readout))

    def inserted(qnode):
        return qp.noise.insert(qnode, qp.AmplitudeDamping, 0.1, position="end")

    for transform in (noisy, inserted):
        expected = transform(case.by_hand("default.mixed"))
        ours = transform(case.loss("default.mixed").qnode)
        assert abs(expected(case.params) - case.output) > 1e-3
        close(ours(case.params), expected(case.params))
        close(qp.gradients.param_shift(ours)(case.trainable), qp.grad(expected)(case.trainable))

    model = qp.NoiseModel({qp.noise.op_eq(qp.RY): flip})
    device = qp.add_noise(qp.device("default.mixed", wires=2), model)
    qnode, scales = case.loss(device).qnode, [1, 3, 5]
    folded = [qp.noise.fold_global(qnode, scale)(case.params) for scale in scales]
    extrapolated = qp.noise.mitigate_with_zne(
        qnode, scales, qp.noise.fold_global, qp.noise.richardson_extrapolate
    )(case.params)
    close(extrapolated, np.polyfit(scales, folded, 2)[-1])
    assert abs(extrapolated - case.output) < abs(folded[0] - case.output) / 2


@pytest.mark.parametrize("inserted", [False, True])
def test_noise_on_the_papers_circuit(inserted):
    case = case_for(False, "paper")

    def over_rotated(qnode):
        if inserted:
            return qp.noise.insert(qnode, qp.RX, 0.1, position="end")
        turn = qp.noise.partial_wires(qp.IsingXX, 0.3)
        return qp.add_noise(qnode, qp.NoiseModel({qp.noise.op_eq(qp.CRY): turn}))

    def p1(params):
        joint = over_rotated(case.by_hand())(params)
        return joint[3] / (joint[2] + joint[3])

    qnode = over_rotated(case.loss().qnode)
    assert abs(p1(case.params) - case.output) > 1e-3
    close(qnode(case.params), p1(case.params))
    close(qp.gradients.param_shift(qnode)(case.trainable), qp.grad(p1)(case.trainable))


def test_extrapolation_without_noise(pencil):
    mitigated = qp.noise.mitigate_with_zne(
        pencil.loss().qnode, [1, 3], qp.noise.fold_global, qp.noise.richardson_extrapolate
    )
    close(mitigated(pencil.params), pencil.output)
    close(qp.grad(mitigated)(pencil.trainable), pencil.gradient)


def test_batch_input(single):
    qnode = qp.batch_input(single.loss().qnode, argnum=[*range(1, 7)])
    close(qnode(single.stack), [single.output_at(params) for params in single.stack])


@pytest.mark.parametrize("transform", [qp.batch_params, qp.transforms.broadcast_expand])
def test_batching_transforms(single, transform):
    qnode, stack = transform(single.loss().qnode), qp.numpy.array(single.stack)
    gradients = [single.gradient_at(params) for params in single.stack]
    close(qnode(stack), [single.output_at(params) for params in single.stack])
    close(qp.gradients.param_shift(qnode)(stack).sum(axis=0), gradients)


def test_with_shots(case):
    qnode, noise = case.loss("lightning.qubit", shots=SHOTS).qnode, noise_of(case)
    assert np.abs(case.gradient).max() > noise
    values = [qnode(case.params), qp.compile(qnode)(case.params)]
    close(values, [case.output] * 2, atol=noise)
    for gradient in (qp.grad(qnode), qp.gradients.param_shift(qnode)):
        found = gradient(case.trainable)
        close(found, case.gradient, atol=noise)
        assert np.abs(found - case.gradient).max() > 1e-6


def test_shots_that_are_set_later_and_shot_vectors(single):
    qnode, noise = qp.set_shots(single.loss().qnode, [SHOTS, SHOTS]), noise_of(single)
    close(qnode(single.params), [single.output] * 2, atol=noise)
    close(qp.gradients.param_shift(qnode)(single.trainable), [single.gradient] * 2, atol=noise)
    metric = partial(qp.metric_tensor, approx="diag")
    expected = metric(single.by_hand())(single.trainable)
    close(metric(qp.set_shots(qnode, SHOTS))(single.trainable), expected, atol=0.02)


def test_too_few_shots_that_are_set_later_are_an_error():
    loss = pl_gev.Loss(pl_gev.Problem([[0.06, 0], [1, 0]]), layers=1, seed=1)
    qnode = qp.set_shots(loss.qnode, 1)
    for call in (qnode, qp.gradients.param_shift(qnode)):
        with pytest.raises(pl_gev.PostSelectionError):
            call(qp.numpy.array([[[[0, np.pi, 0]]]]))


@qp.transform
def doubled(tape):
    return [tape], lambda results: 2 * results[0]


@qp.transform
def averaged(tape):
    return [tape, tape], lambda results: sum(results) / 2


def test_a_users_transform_sees_the_output(single):
    close(doubled(single.loss().qnode)(single.params), 2 * single.output)


@pytest.mark.parametrize(
    ("name", "transform"),
    [
        ("averaged", averaged),
        ("snapshots", qp.snapshots),
        ("shadow_state", partial(qp.shadows.shadow_state, wires=["B"])),
        ("param_shift_cv", partial(qp.gradients.param_shift_cv, dev=None)),
        ("stoch_pulse_grad", qp.gradients.stoch_pulse_grad),
        ("pulse_odegen", qp.gradients.pulse_odegen),
        ("finite_diff with n=", partial(qp.gradients.finite_diff, n=2)),
        ("param_shift with f0=", partial(qp.gradients.param_shift, f0=0.1)),
        ("param_shift_hessian with argnum=", partial(qp.gradients.param_shift_hessian, argnum=0)),
        ("measurements_from_samples", qp.devices.preprocess.measurements_from_samples),
    ],
)
def test_what_the_papers_qnode_refuses(name, transform):
    case = case_for(True, "paper")
    with pytest.raises(ValueError, match=f"{name}.*loss.joint_qnode"):
        transform(case.loss(shots=SHOTS).qnode)(case.trainable)


def test_a_transform_added_by_hand_is_refused():
    case = case_for(True, "paper")
    qnode = case.loss().qnode
    qnode.compile_pipeline.append(qp.gradients.param_shift)
    with pytest.raises(ValueError, match=r"by hand.*joint_qnode"):
        qnode(case.trainable)


@pytest.mark.parametrize(
    "options", [{}, {"gradient": "adjoint"}, {"postselection": "mid-circuit"}], ids=str
)
def test_the_joint_qnode(options):
    case = case_for(False, "paper")
    joint = case.loss(**options).joint_qnode
    assert type(joint) is qp.QNode
    close(averaged(joint)(case.params)[2:], np.array([case.a, case.dense(case.params)]) / 32)
    expected = qp.jacobian(case.by_hand())(case.trainable)
    close(qp.gradients.param_shift(joint)(case.trainable), expected)
    with pytest.raises(ValueError, match=r"Use loss\.qnode"):
        case_for(False, "direct").loss().joint_qnode  # noqa: B018


@pytest.mark.parametrize("shots", [None, SHOTS])
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_mid_circuit_postselection(device, shots):
    case = case_for(False, "paper")
    qnode = case.loss(device, postselection="mid-circuit", shots=shots).qnode
    noise = noise_of(case) if shots else 1e-8
    close(qp.transforms.merge_rotations(qnode)(case.params), case.output, atol=noise)
    for stacked in (qnode, qp.batch_params(qnode)):
        found = stacked(qp.numpy.array(case.stack))
        close(found, [case.output_at(params) for params in case.stack], atol=noise)
    for transform in (qp.gradients.param_shift, qp.gradients.finite_diff, qp.metric_tensor):
        with pytest.raises(ValueError, match=f"{transform.__name__} is wrong through a post-sel"):
            transform(qnode)


def test_qjit_is_refused_by_name(monkeypatch, circuit):
    loss = pl_gev.Loss(pl_gev.Problem([[1, 2], [3, 4]]), 1, circuit=circuit)
    for function in (loss, loss.qnode):
        # Catalyst 0.15 formats the annotation into its own error in this way.
        annotation = inspect.signature(function).parameters["params"].annotation
        assert "qp.qjit cannot compile" in f"{annotation}"
    monkeypatch.setattr(qp.compiler, "active", lambda: True)
    for function in (loss, loss.qnode.func):
        with pytest.raises(ValueError, match=r"qp\.qjit cannot compile"):
            function(np.zeros(loss.shape))
