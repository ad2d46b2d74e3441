"""atol on the circuits that form the matrix."""

import numpy as np
import pytest
import reference
from hamiltonians import ising_ring, ring_layers

import pl_gev

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OPTIONS = {"device": "model", "optimizer": "bfgs", "seed": 0}


def residuals(A, B, result):
    x = result.eigenvectors
    return np.linalg.norm(A @ x - (x if B is None else B @ x) * result.eigenvalues, axis=0)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize(("size", "options"), [(4, {}), (3, {"strategy": "joint"}), (12, {"k": 2})])
def test_each_residual_is_below_it_at_less_cost(generalized, size, options, scale):
    A, B = reference.random_pencil(0, size, generalized)
    rough = pl_gev.solve(scale * A, B, atol=1e-3 * scale, **OPTIONS | options)
    assert residuals(scale * A, B, rough).max() < 1e-3 * scale
    assert rough.iterations < pl_gev.solve(scale * A, B, **OPTIONS | options).iterations


def test_a_huge_eigenvalue_takes_more_than_the_first_guess():
    A, B = reference.random_pencil(0, 4, True)
    B[:, 0] = B[:, 1] + 1e-4 * B[:, 0]
    assert residuals(A, B, pl_gev.solve(A, B, atol=1e-3, **OPTIONS)).max() < 1e-3


def test_one_below_rounding_is_not_met_unless_tol_is():
    A = reference.random_pencil(0, 3)[0]
    options = {"device": "model", "atol": 1e-25, "restarts": 0, "seed": 0}
    with pytest.raises(pl_gev.ConvergenceError, match="above atol=1e-25"):
        pl_gev.solve(A, **options)
    assert pl_gev.solve(A, tol=1e-10, **options).converged


def test_a_stall_names_the_atol_that_it_meets():
    options = OPTIONS | {"k": 1, "ansatz": ring_layers(2), "restarts": 0}
    with pytest.raises(pl_gev.ConvergenceError, match="It would have met atol=") as caught:
        pl_gev.solve(ising_ring(4), **options)
    atol = float(str(caught.value).split("atol=")[1].split(",")[0])
    assert atol / 2 < pl_gev.solve(ising_ring(4), atol=atol, **options).residuals[0] < atol


def test_with_shots():
    A = reference.random_pencil(0, 2)[0]
    result = pl_gev.solve(A, device="model", circuit="direct", shots=1000, atol=0.05, seed=0)
    assert residuals(A, None, result).max() < 0.05
