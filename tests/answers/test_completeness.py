"""result.complete, and the check behind it."""

import warnings

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
from searches import FAMILIES, are_best, distance

import pl_gev
from pl_gev._answers.completeness import none_nearer
from pl_gev._problems.targets import make_target

TARGETS = [0.4 - 0.2j, "lowest", "highest", np.inf]


def solve(A, B=None, **options):
    return pl_gev.solve(A, B, **{"device": "model", "seed": 0} | options)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("family", FAMILIES)
def test_the_check_changes_its_answer_at_the_best_eigenvalue(family, target):
    for seed in range(3):
        matrices = np.array(FAMILIES[family](np.random.default_rng(seed), 25), dtype=complex)
        best = distance(scipy.linalg.eigvals(*matrices), target).min()
        for margin in (1e-2, 1e-7):
            step = margin * (1 + abs(best))
            assert none_nearer(matrices, make_target(target, 0), best - step) is True
            assert none_nearer(matrices, make_target(target, 0), best + step) is False


@pytest.mark.parametrize("target", TARGETS)
def test_the_check_on_a_matrix_that_is_far_from_normal(target):
    values = np.linspace(-1, 2, 30) + 0.1j
    matrices = (np.diag(values) + 3 * np.eye(30, k=1))[None]
    best = distance(values, target).min()
    assert none_nearer(matrices, make_target(target, 0), best - 1e-3) is True
    assert none_nearer(matrices, make_target(target, 0), best + 1e-3) is False


def test_an_infinite_eigenvalue_is_the_largest_and_has_no_real_part():
    pencil = np.array([np.diag([1, 2j]), np.diag([1, 0])])
    assert none_nearer(pencil, make_target(np.inf, 0), -1e6) is False
    assert none_nearer(pencil, make_target(5, 0), 3) is True
    assert none_nearer(pencil, make_target("lowest", 0), 0) is not False
    assert none_nearer(pencil, make_target("lowest", 0), 1.5) is False


def test_a_complete_result_has_no_caveat():
    A = reference.random_pencil(0, 20)[0]
    with warnings.catch_warnings(action="error"):
        result = solve(A, k=2)
    assert result.complete is True
    assert "missed" not in repr(result)
    assert solve(A[:4, :4]).complete is True
    assert solve(A[:4, :4], max_iterations=1, throw=False).complete is None


def test_a_search_that_a_limit_ends_first_has_not_converged():
    A, steps = reference.random_pencil(0, 150)[0], []
    finished = solve(A, k=1, target=np.inf, callback=steps.append)
    assert len(finished.stages) > 1, "the first eigenvalue that is found must not be the largest"
    limit = next(step.iteration for step in steps if step.stage == 2) + 1
    with pytest.raises(pl_gev.ConvergenceError, match="not finished searching") as caught:
        solve(A, k=1, target=np.inf, max_iterations=limit)
    cut_short = caught.value.result
    assert (cut_short.status, cut_short.complete) == ("max_iterations", False)
    assert np.abs(np.linalg.eigvals(A) - cut_short.eigenvalues).min() < 1e-10


def test_an_ansatz_that_a_symmetry_confines_says_so():
    """It keeps the one particle that it starts with, and the lowest level has two."""
    H = qp.Z(0) + 0.8 * qp.Z(1) + 0.2 * (qp.X(0) @ qp.X(1) + qp.Y(0) @ qp.Y(1))

    def one_particle(weights, wires):
        qp.X(wires[0])
        qp.SingleExcitation(weights[0], wires)

    with pytest.warns(pl_gev.IncompleteWarning, match="symmetry"):
        result = solve(H, k=1, ansatz=pl_gev.Ansatz(one_particle, 1))
    assert (result.converged, result.complete) == (True, False)
    assert result.eigenvalues[0] == pytest.approx(np.linalg.eigvalsh(qp.matrix(H))[1])


def test_with_shots_a_miss_is_reported_and_does_not_steer():
    """Zero angles are the highest level, where no loss has a slope that few shots could see."""
    H = qp.Z(0) + 0.5 * qp.Z(1)
    phases = pl_gev.Ansatz(lambda weights, wires: qp.RZ(weights[0], wires[0]), 1)
    with pytest.warns(pl_gev.IncompleteWarning, match="with shots"):
        result = solve(H, k=1, ansatz=phases, shots=100)
    assert (result.converged, result.complete, result.restarts) == (True, False, 0)


@pytest.mark.parametrize("family", ["Hermitian", "complex", "general pencil"])
def test_with_shots_no_wrong_set_is_called_complete(family):
    for seed, target in enumerate(TARGETS):
        matrices = FAMILIES[family](np.random.default_rng(seed), 6)
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = solve(*matrices, k=1, target=target, max_shots=1e7, throw=False)
        tolerance = max(2 * result.error_bounds[0], 1e-3)
        if result.complete:
            assert are_best(result.eigenvalues, scipy.linalg.eigvals(*matrices), target, tolerance)
        elif result.converged:
            assert pl_gev.IncompleteWarning in [warning.category for warning in caught]


def test_a_singular_pencil_is_not_known_to_be_complete():
    A, B = np.array(reference.random_pencil(0, 12)) * (np.arange(12) > 0)
    with pytest.warns(pl_gev.SingularPencilWarning), pytest.warns(pl_gev.IncompleteWarning):
        assert solve(A, B, k=1).complete is None
