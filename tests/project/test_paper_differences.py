"""The rows of docs/paper.md, by number."""

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg

import pl_gev
from pl_gev import circuits
from pl_gev._optimizers.paper import next_step

A, B = reference.random_pencil(0, 2)
PROBLEM = pl_gev.Problem(A, B)
PARAMS = reference.random_angles(0, (2, 1, 1, 3))


def outcome_probabilities(problem, params, keep=lambda gate: True):
    """P(B, K), from the gates that pass ``keep``."""
    r = circuits.Registers.paper(problem)
    gates = qp.tape.make_qscript(circuits.paper_circuit)(params, problem, r).operations
    tape = qp.tape.QuantumScript(filter(keep, gates), [qp.probs([r.B, r.K])])
    return qp.execute([tape], qp.device("default.qubit"))[0].reshape(2, 2)


def on_model(A, B=None, **options):
    return pl_gev.solve(A, B, **{"device": "model", "seed": 0, "throw": False} | options)


def test_1_w5_as_printed_makes_p1_always_one():
    def as_printed(gate):
        return not (gate.wires[-1] == "B~" and not any(gate.control_values))

    _, (k0, k1) = outcome_probabilities(PROBLEM, PARAMS, as_printed)
    assert k1 > 1e-3
    assert k0 == 0


def test_2_a_zero_top_left_entry_needs_another_reference():
    problem = pl_gev.Problem([[0, 1], [2, 3]])

    def no_flips(gate):
        return gate.wires.tolist() not in (["K", "R0"], ["K", "C0"])

    assert outcome_probabilities(problem, PARAMS[:1], no_flips)[1, 0] < 1e-30
    assert outcome_probabilities(problem, PARAMS[:1])[1, 0] == pytest.approx(9 / 14 / 2)


def test_3_two_terms_are_exact_for_the_loss_but_not_for_p1():
    loss = pl_gev.Loss(PROBLEM, layers=1)
    shift, exact = np.zeros(PARAMS.shape), reference.gradient(A, B, PARAMS)[0, 0, 0, 1]
    shift[0, 0, 0, 1] = np.pi / 2
    assert (loss(PARAMS + shift) - loss(PARAMS - shift)) / 2 == pytest.approx(exact, rel=1e-10)
    for_p1 = (loss.qnode(PARAMS + shift) - loss.qnode(PARAMS - shift)) / 2
    assert for_p1 != pytest.approx(exact * loss.a / (loss.a + loss(PARAMS)) ** 2, rel=1e-3)


def test_4_a_zero_start_cannot_reach_complex_eigenvalues_of_a_real_matrix():
    real = [[1, 2], [-3, 0]]
    stuck = on_model(real, optimizer="bfgs", init="zeros", restarts=0)
    assert stuck.loss > 0.1
    assert np.abs(stuck.Z.imag).max() < 1e-12
    assert on_model(real, optimizer="bfgs", init="zeros").converged  # by a restart


@pytest.mark.parametrize(("n", "fewest", "default"), [(1, 1, 2), (2, 4, 6), (3, 9, 13)])
def test_5_layers_for_a_general_unitary(n, fewest, default):
    def dimension(layers):
        angles = reference.random_angles(0, (layers, n, 3))
        turns = np.pi * np.eye(angles.size).reshape(-1, *angles.shape)
        slopes = np.array([reference.unitary(angles + turn).ravel() for turn in turns])
        return np.linalg.matrix_rank(np.hstack([slopes.real, slopes.imag]), tol=1e-9)

    assert dimension(fewest) == 4**n - 1
    assert fewest == 1 or dimension(fewest - 1) < 4**n - 1
    for seed in range(4):
        result = on_model(
            *reference.random_pencil(seed, 2**n), strategy="joint", restarts=0, seed=seed
        )
        assert (result.converged, result.params.shape[1]) == (True, default)


def test_5_three_layers_reach_every_direction_that_a_schur_form_of_size_4_needs():
    angles = reference.random_angles(0, (3, 2, 3))
    turns, back = np.pi * np.eye(18).reshape(-1, 3, 2, 3), reference.unitary(angles).conj().T
    below = np.array(
        [(back @ reference.unitary(angles + t))[np.tril_indices(4, -1)] for t in turns]
    )
    assert np.linalg.matrix_rank(np.hstack([below.real, below.imag]), tol=1e-9) == 12


def test_6_rounding_gives_a_loss_of_sigma_squared_and_an_error_of_sigma():
    pencil = reference.random_pencil(0, 4)
    trained, true = on_model(*pencil, strategy="joint").params, scipy.linalg.eigvals(*pencil)
    digits, losses, errors = np.arange(3, 11), [], []
    for rounded in (np.round(trained, d) for d in digits):
        T, S = reference.factors(*pencil, rounded)
        losses.append(reference.loss(*pencil, rounded))
        errors.append(reference.chordal_error(T.diagonal() / S.diagonal(), true))
    slopes = np.polyfit(-digits, np.log10([losses, errors]).T, 1)[0]
    np.testing.assert_allclose(slopes, [2, 1], atol=0.1)


def test_7_the_success_probability_does_not_fall_as_the_signal_does():
    corner = np.sum(np.abs(reference.normalised(A, B)[:, 0, 0]) ** 2)
    expected = [corner / 2, reference.loss(A, B, PARAMS) / (2 * 2**4)]
    np.testing.assert_allclose(outcome_probabilities(PROBLEM, PARAMS)[1], expected)


def test_8_a_comparator_does_w5_in_far_fewer_gates():
    registers = circuits.Registers.paper(pl_gev.Problem(np.eye(32)))
    paper, comparator = (
        len(qp.tape.make_qscript(circuits.w5)(registers, marking=marking).operations)
        for marking in ("paper", "comparator")
    )
    assert paper == 32 * 31 // 2 + 1
    assert comparator <= 8 * 5


def test_9_the_error_falls_as_the_square_root_of_the_shots():
    def spread(shots):
        loss = pl_gev.Loss(PROBLEM, layers=1, device="model", shots=shots, seed=0)
        return loss.batch([PARAMS] * 2000).std()

    assert spread(10**4) / spread(10**6) == pytest.approx(10, rel=0.1)


def test_10_the_solver_stops_on_the_loss():
    result = on_model(A, B, optimizer="paper", tol=1e-6)
    assert result.history[-1] <= 1e-6 < result.history[:-1].min()


def test_12_the_step_must_be_able_to_shrink():
    """A rise meets both printed conditions, and their factors cancel."""
    before, after = 0.1, 0.2
    assert 2 * (before - after) / (before + after) < 0.001
    assert next_step(0.5, before, after) == pytest.approx(0.5 / 1.0005)
