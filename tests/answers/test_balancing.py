"""Badly scaled, graded and non-reciprocal matrices."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
from families import exact_eigenvalues, matched_errors
from matrices import hatano_nelson, released_problems

import pl_gev
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._preconditioning.blocks import diagonal_blocks

pytestmark = pytest.mark.filterwarnings("error::pl_gev.IllConditionedWarning")
COMPANION = scipy.linalg.companion([0.04, -5e15, -0.2, 0.5])


def solve(A, B=None, **options):
    return pl_gev.solve(A, B, **{"device": "model", "circuit": "direct", "seed": 0} | options)


def relative_error(found, exact):
    return matched_errors(found, np.asarray(exact, dtype=complex))[0].max()


def scaled(*matrices, balanced=None):
    return Scaled(np.array(matrices, dtype=complex), balanced)


@pytest.mark.parametrize("hoppings", [(1.9, 0.1), (0.1, 1.9), (1e120, 1e-120), (1e-9, 1)])
def test_open_chains_in_either_direction(hoppings, generalized):
    A, exact = hatano_nelson(24, *hoppings)
    B = np.eye(24) if generalized else None
    assert relative_error(pl_gev.eigvals(A, B), exact) < 1e-13
    reference.assert_within_bounds(solve(A, B), exact)


def test_the_schur_form_of_a_long_chain_survives_its_balancing(generalized):
    A, B = hatano_nelson(40, 1.9, 0.1)[0], np.eye(40) if generalized else None
    result = solve(A, B)
    reference.assert_schur_form(A, B, result.T, result.S, result.Q, result.Z)
    np.testing.assert_allclose(result.alpha / result.beta, result.eigenvalues)
    measured = pl_gev.measure_eigenvalues(result, device="model")
    np.testing.assert_allclose(measured.eigenvalues, result.eigenvalues)


def test_factors_that_balancing_has_spoiled_are_reported_to_those_who_get_them():
    A = hatano_nelson(40, 3, 1e-4)[0] + np.diag(3 * np.cos(np.arange(40.0) ** 2))
    with pytest.warns(pl_gev.IllConditionedWarning, match="pass balance=False"):
        assert solve(A).backward_error > 1e-6
    assert relative_error(pl_gev.eigvals(A), exact_eigenvalues(A)) < 1e-11


def test_a_toeplitz_matrix_with_unequal_bands():
    A = sum(np.eye(30, k=k) * 3.0**k * c for k, c in ((-1, 1), (0, 0.5), (1, -0.7), (2, 0.4)))
    assert relative_error(pl_gev.eigvals(A), exact_eigenvalues(A)) < 1e-11


@pytest.mark.parametrize("turn", [np.array, np.transpose, np.flip])
def test_roots_of_1e17_and_1e_minus_8(turn):
    exact = exact_eigenvalues(COMPANION)
    result = solve(turn(COMPANION))
    assert relative_error(result.eigenvalues, exact) < 1e-13
    assert np.all(result.error_bounds < 1e-12 * np.abs(result.eigenvalues))
    reference.assert_within_bounds(result, exact)


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [2, 4, 0, 3, 1]])
@pytest.mark.parametrize("form", ["both sides", "rows", "masses"])
def test_each_eigenvalue_of_a_graded_matrix_to_its_own_size(form, order):
    core, grades = scipy.linalg.toeplitz([4.0, 1, -1, 0.5, 1]), 1e-6 ** np.array(order)
    A, B = {
        "both sides": (grades[:, None] * core * grades, None),
        "rows": (grades[:, None] * core, None),
        "masses": (core, np.diag(grades)),
    }[form]
    assert relative_error(pl_gev.eigvals(A, B), exact_eigenvalues(A, B)) < 1e-12


def test_graded_stages_train_on_a_device_and_read_out():
    result = solve(COMPANION, device="lightning.qubit")
    assert relative_error(result.eigenvalues, exact_eigenvalues(COMPANION)) < 1e-8
    measured = pl_gev.measure_eigenvalues(result, device="default.qubit")
    np.testing.assert_allclose(measured.eigenvalues, result.eigenvalues, rtol=1e-10)


def test_a_graded_run_can_be_saved_resumed_and_started_from(tmp_path):
    whole = solve(COMPANION)
    with warnings.catch_warnings(action="ignore"):
        solve(COMPANION, checkpoint=tmp_path / "run", callback=lambda s: s.stage == 1, throw=False)
    whole.save(tmp_path / "result")
    for options in (
        {"checkpoint": tmp_path / "run"},
        {"init": pl_gev.Result.load(tmp_path / "result")},
        {"init": whole.params},
    ):
        assert relative_error(solve(COMPANION, **options).eigenvalues, whole.eigenvalues) < 1e-13


def test_balancing_costs_the_eigenvectors_nothing():
    """Both have vectors with tiny entries just where undoing the balancing magnifies them."""
    disordered = hatano_nelson(24, 3, 0.01)[0] + np.diag(3 * np.cos(np.arange(24.0) ** 2))
    nearly_triangular = np.diag([1.0, 2, 3, 4]) + np.eye(4, k=1) + 1e-32 * np.eye(4, k=-3)
    for A in (disordered, nearly_triangular):
        values, left, right = pl_gev.eig(A, left=True)
        assert relative_error(values, exact_eigenvalues(A)) < 1e-12
        np.testing.assert_allclose(A @ right, right * values, atol=1e-12)
        np.testing.assert_allclose(A.T @ left, left * values.conj(), atol=1e-12)
    assert solve(nearly_triangular, balance=True).backward_error < 1e-14


@pytest.mark.parametrize("subdiagonal", [1, 1e-3])
def test_hessenberg_forms_that_balancing_could_harm_or_help(subdiagonal):
    A = scipy.linalg.hessenberg(reference.random_pencil(0, 30, real=True)[0])
    A *= np.where(np.eye(30, k=-1), subdiagonal, 1)
    assert relative_error(pl_gev.eigvals(A), exact_eigenvalues(A)) < 1e-11


def test_well_scaled_matrices_and_pauli_sums_are_left_alone():
    hops = [(1.3, j, j + 1) for j in range(5)] + [(0.7, j + 1, j) for j in range(5)]
    chain = qp.jordan_wigner(sum(t * qp.FermiC(i) * qp.FermiA(j) for t, i, j in hops))
    ring = sum(qp.Z(j) + qp.X(j) @ qp.X((j + 1) % 8) + 0.4j * qp.X(j) for j in range(8))
    problems = [[qp.matrix(chain)], [qp.matrix(ring)], reference.random_pencil(0, 6)]
    for problem in [*problems, reference.random_pencil(0, 256), [np.diag([1e-9, 1, 1e9])]]:
        found = scaled(*problem)
        assert not found.balanced
        assert not np.any(found.balancing)


@pytest.mark.parametrize("size", [24, 300])
def test_the_default_decides_on_just_what_true_gives(size, generalized):
    problem = [hatano_nelson(size, 1.9, 0.1)[0], np.diag(1.0 + np.arange(size) % 3)]
    problem = problem[: 1 + generalized]
    decided, asked = scaled(*problem), scaled(*problem, balanced=True)
    assert decided.balanced
    np.testing.assert_array_equal(decided.working, asked.working)
    ratios = np.abs(decided.working[0].diagonal(1) / decided.working[0].diagonal(-1))
    assert np.abs(np.log2(ratios).cumsum()).max() < 4


def test_large_pencils_are_told_singular_or_not():
    dense = reference.random_pencil(0, 200)
    sparse = np.array([hatano_nelson(200, 1, 1)[0], np.eye(200)])
    for pencil in (np.array(dense), sparse):
        assert not scaled(*pencil).singular
        pencil[:, :, 7] = pencil[:, :, 8]
        assert scaled(*pencil).singular


def test_blocks_leave_only_zeros_below_them_and_cannot_be_split():
    rng = np.random.default_rng(0)
    for _ in range(50):
        matrix = rng.random((1, 12, 12)) < 0.12
        blocks = diagonal_blocks(matrix)
        order = np.concatenate([block.rows for block in blocks])
        label = np.repeat(range(len(blocks)), [len(block.rows) for block in blocks])
        assert not matrix[0][np.ix_(order, order)][label[:, None] > label].any()
        for block in blocks:
            steps = block.of(matrix)[0] + np.eye(len(block.rows))
            assert np.linalg.matrix_power(steps, 12).all()


@pytest.mark.parametrize("name", released_problems())
def test_a_released_checkpoint_resumes_with_its_own_balancing_and_stages(name, tmp_path):
    """Three of its four stages are closed, so it converges only if their angles still fit."""
    A, B, _ = released_problems()[name]
    saved = Path(__file__).parents[1] / "saved" / f"checkpoint-v1-{name}.npz"
    steps = []
    with warnings.catch_warnings(action="ignore", category=pl_gev.IllConditionedWarning):
        result = solve(A, B, checkpoint=shutil.copy(saved, tmp_path), callback=steps.append)
    assert {step.stage for step in steps} == {3}
    assert [stage.size for stage in result.stages] == [5, 4, 3, 2]
    assert result.loss < 1e-26
    reference.assert_within_bounds(result, exact_eigenvalues(A, B))
