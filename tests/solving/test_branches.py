"""A loop with init= follows each eigenvalue's branch."""

import numpy as np
import pennylane as qp
import pytest
import reference

import pl_gev

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def sweep(problems, **options):
    results = [None]
    for problem in problems:
        results.append(pl_gev.solve(*problem, init=results[-1], device="model", seed=0, **options))
    return results[1:]


@pytest.mark.parametrize("options", [{}, {"optimizer": "bfgs"}, {"strategy": "joint"}], ids=str)
def test_two_spins_with_gain_and_loss(options):
    spins = qp.X(0) + 0.6 * qp.X(1) + 0.25 * qp.X(0) @ qp.X(1)
    results = sweep(
        ([spins + 1j * g * (qp.Z(0) + 0.3 * qp.Z(1))] for g in np.arange(5) / 10), **options
    )
    assert np.abs(np.diff([result.eigenvalues for result in results], axis=0)).max() < 0.1


@pytest.mark.parametrize("mixed", [False, True])
def test_branches_that_cross_keep_their_slopes(generalized, mixed):
    X, Y = reference.random_pencil(0, 3, True) if mixed else [np.eye(3)] * 2
    Y = Y if generalized else np.linalg.inv(X)
    times = np.linspace(-0.95, 1.05, 6)
    problems = [[X @ np.diag([t, -t, 0.1 + 2 * t]) @ Y, X @ Y][: 1 + generalized] for t in times]
    results = sweep(problems)
    values = np.array([result.eigenvalues for result in results])
    np.testing.assert_allclose(np.diff(values, 2, axis=0), 0, atol=1e-9)
    last, (A, B) = results[-1], (*problems[-1], None)[:2]
    reference.assert_schur_form(A, B, last.T, last.S, last.Q, last.Z, 1e-11)
    np.testing.assert_allclose(
        pl_gev.measure_eigenvalues(last, device="model").eigenvalues, values[-1]
    )
