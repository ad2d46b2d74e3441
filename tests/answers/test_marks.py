"""Which eigenvalues are doubtful, and a slice of the comparison with SciPy."""

import warnings

import numpy as np
import pytest
import scipy.linalg
from families import FAMILIES, draw, exact_eigenvalues, judge, matched_errors

import pl_gev

BADLY_SCALED = [[1, 0, 1e-4], [1, 1, 1e-2], [1e4, 1e2, 1]]
PATH = np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]])
SHOTS = {"circuit": "direct", "shots": 1000}


def solve(A, **options):
    """Also checks that the warning counts the marks."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = pl_gev.solve(A, **{"device": "model", "seed": 0} | options)
    counts = [str(w.message).split()[0] for w in caught if "ill-conditioned" in str(w.message)]
    assert counts == [str(result.doubtful.sum())] * int(result.doubtful.any())
    return result


@pytest.mark.parametrize("options", [{}, {"balance": False}, {"strategy": "joint"}, SHOTS])
@pytest.mark.parametrize(
    "A", [BADLY_SCALED, scipy.linalg.companion([0.04, -5e15, -0.2, 0.5]), [[1, 1], [1, 1.001]]]
)
def test_an_eigenvalue_with_no_right_digit_is_marked(A, options):
    result = solve(A, **options)
    errors, partners = matched_errors(result.eigenvalues, exact_eigenvalues(A))
    assert result.doubtful[partners][errors > 0.5].all()
    assert result.doubtful[result.error_bounds >= np.abs(result.eigenvalues)].all()


def test_with_shots_a_badly_scaled_matrix_is_right_or_all_doubtful():
    exact = exact_eigenvalues(BADLY_SCALED)
    assert matched_errors(solve(BADLY_SCALED, **SHOTS).eigenvalues, exact)[0].max() < 0.2
    assert solve(BADLY_SCALED, balance=False, **SHOTS).doubtful.all()


@pytest.mark.parametrize("balance", [None, False])
def test_wilkinsons_polynomial(balance):
    A = scipy.linalg.companion(np.poly(np.arange(1.0, 21)))
    result = solve(A, balance=balance)
    errors, partners = matched_errors(result.eigenvalues, exact_eigenvalues(A))
    assert result.doubtful[partners][errors > 1e-8].all()


@pytest.mark.parametrize("options", [{}, {"optimizer": "bfgs"}, {"strategy": "joint"}, SHOTS])
def test_a_true_zero_is_not_marked(options):
    assert not solve(PATH, **options).doubtful.any()


@pytest.mark.parametrize("balance", [False, True])
@pytest.mark.parametrize("link", [0, 1e-20])
def test_a_weak_link_lifts_the_zero_of_a_chain_to_a_value_without_digits(link, balance):
    A = 8 * np.eye(7, k=1) + np.eye(7, k=-1) / 8 + link * np.eye(7, k=-6)
    result = solve(A, balance=balance)
    assert result.doubtful[np.abs(result.eigenvalues).argmin()] == (link > 0)


def test_exact_eigenvalues_are_not_doubted_for_the_size_of_their_neighbours():
    stiff = [[-1e8, 1, 0], [1e8, -1 - 2**-10, 2**-20], [0, 2**-10, -(2**-20)]]
    for A in (np.diag([1e20, 1, 1, 0]), [[1, 1e120], [0, 2]], stiff):
        assert not solve(A).doubtful.any()


def test_a_tiny_eigenvalue_with_few_digits_is_marked_in_a_well_scaled_matrix():
    assert solve([[1, 1], [1, 1 + 2**-42]]).doubtful.sum() == 1
    assert not solve([[1, 1], [1, 1 + 2**-20]]).doubtful.any()


def test_an_eigenvalue_that_underflows_is_no_true_zero():
    assert solve([[1e300, 1], [1, 1e-299]]).doubtful.sum() == 1


@pytest.mark.parametrize("family", FAMILIES)
def test_seeded_problems_against_exact_eigenvalues(family):
    """benchmarks/accuracy.py runs two thousand of each."""
    for seed in range(15):
        name, A, B, exact = draw(family, seed)
        verdict = judge(A, B, exact)
        assert not verdict.outside_bound, (name, seed)
        assert not verdict.worse_unmarked, (name, seed)
