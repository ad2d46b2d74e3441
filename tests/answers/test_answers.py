"""Right eigenvalues, honest bounds and warnings, on hard, odd and published matrices."""

import json
import warnings

import numpy as np
import pytest
import reference
import scipy.linalg
from families import exact_eigenvalues
from matrices import hard_problems

import pl_gev

pytestmark = pytest.mark.filterwarnings(
    "ignore::pl_gev.IllConditionedWarning", "error::pl_gev.SingularPencilWarning"
)
STRATEGIES = pytest.mark.parametrize("strategy", ["joint", "deflation"])


def solve(A, B=None, **options):
    return pl_gev.solve(A, B, **{"device": "model", "seed": 0} | options)


def assert_eigenvectors(A, B, result):
    A, B = np.asarray(A), np.eye(len(A)) if B is None else np.asarray(B)
    a, b = np.linalg.norm(A) or 1, np.linalg.norm(B) or 1
    lengths = np.hypot(np.abs(result.alpha / a), np.abs(result.beta / b))
    alpha, beta = result.alpha / a / lengths, result.beta / b / lengths
    x, y = result.eigenvectors, result.left_eigenvectors.conj()
    np.testing.assert_allclose(np.linalg.norm([x, y], axis=1), 1)
    np.testing.assert_allclose(A / a @ x * beta, B / b @ x * alpha, atol=1e-12)
    np.testing.assert_allclose(A.T / a @ y * beta, B.T / b @ y * alpha, atol=1e-12)


@pytest.mark.parametrize("size", [2, 5, 12])
@pytest.mark.parametrize("name", hard_problems(2))
def test_classic_hard_problems(name, size):
    A, B = hard_problems(size)[name]
    result = solve(A, B, balance=True)
    reference.assert_schur_form(A, B, result.T, result.S, result.Q, result.Z, 2e-13)
    assert result.backward_error < 2e-13
    assert_eigenvectors(A, B, result)
    if name == "graded pencil":  # SciPy does not scale pencils, and gets this one wrong
        grades = np.logspace(0, -12, size)
        A, B = (matrix / grades[:, None] * grades for matrix in (A, B))
    # SciPy's small eigenvalues of a graded matrix are less accurate than these bounds.
    expected = (exact_eigenvalues if name == "graded" else scipy.linalg.eigvals)(A, B)
    reference.assert_within_bounds(result, expected)
    if not result.doubtful.any():
        assert reference.chordal_error(result.eigenvalues, expected) < 1e-9


def test_seeded_random_problems():
    for seed in range(64):
        A, B = reference.random_pencil(seed, 1 + seed % 16, seed // 16 % 2, real=seed // 32 % 2)
        result = solve(A, B, seed=seed)
        assert result.backward_error <= 1e-13
        reference.assert_within_bounds(result, scipy.linalg.eigvals(A, B))
        assert np.all(result.error_bounds < 1e-10 * (1 + np.abs(result.eigenvalues) ** 2))
        assert not result.doubtful.any()


@STRATEGIES
@pytest.mark.parametrize("size", [3, 5])
def test_padding_stays_hidden_beside_true_zero_and_infinite_eigenvalues(size, strategy):
    left, right = reference.random_pencil(0, size)
    alpha, beta = np.arange(size), np.r_[np.ones(size - 1), 0]
    A, B = left * alpha @ right, left * beta @ right
    result = solve(A, B, strategy=strategy)
    assert reference.chordal_error(result.eigenvalues, [*range(size - 1), np.inf]) < 1e-11
    assert np.isinf(result.eigenvalues).sum() == (result.beta == 0).sum() == 1
    reference.assert_schur_form(A, B, result.T, result.S, result.Q, result.Z)
    assert_eigenvectors(A, B, result)

    A = left * alpha @ np.linalg.inv(left)
    assert reference.chordal_error(solve(A, strategy=strategy).eigenvalues, alpha) < 1e-11


@STRATEGIES
@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_zero_matrix(size, strategy):
    zero, identity = np.zeros((size, size)), np.eye(size)
    for A, B, value in ((zero, None, 0), (zero, identity, 0), (identity, zero, np.inf)):
        result = solve(A, B, strategy=strategy)
        np.testing.assert_array_equal(result.eigenvalues, np.full(size, value))
        assert result.backward_error < 1e-13
        assert not result.doubtful.any()


@STRATEGIES
@pytest.mark.parametrize("balance", [False, True])
@pytest.mark.parametrize(
    ("a", "b"), [(1e-200, None), (1e200, None), (1e200, 1e200), (1e-200, 1), (1, 1e-200)]
)
def test_extreme_scales(a, b, strategy, balance):
    A, B = reference.random_pencil(0, 3, generalized=b is not None)
    scaled = (a * A, None if b is None else b * B)
    result, unit = solve(*scaled, strategy=strategy, balance=balance), a / (b or 1)
    assert reference.chordal_error(result.eigenvalues / unit, scipy.linalg.eigvals(A, B)) < 1e-12
    assert np.all((result.error_bounds / unit > 1e-17) & (result.error_bounds / unit < 1e-10))
    reference.assert_schur_form(*scaled, result.T, result.S, result.Q, result.Z)


def test_eigenvalues_beyond_the_floats_warn_and_survive_as_pairs():
    with pytest.warns(pl_gev.IllConditionedWarning, match="alpha and beta"):
        result = solve([[2e200]], [[1e-200]])
    assert (result.eigenvalues[0], result.alpha[0], result.beta[0]) == (np.inf, 2e200, 1e-200)


def test_balancing_recovers_entries_that_span_the_whole_range():
    values = pl_gev.eigvals([[1, 2e200], [2e-200, 1]])
    assert reference.chordal_error(values, [-1, 3]) < 1e-13


@pytest.mark.parametrize("size", [2, 3, 6, 16])
@pytest.mark.parametrize("name", ["jordan", "jordan, hidden", "jordan pencil"])
def test_a_defective_eigenvalue_is_doubtful_with_a_bound_of_the_right_order(name, size):
    with pytest.warns(pl_gev.IllConditionedWarning, match=f"{size} of {size} eigenvalues"):
        result = solve(*hard_problems(size)[name])
    assert result.doubtful.all()
    reference.assert_within_bounds(result, np.full(size, 2 if name == "jordan" else 1))
    assert np.all(result.error_bounds > 0.1 * 1e-16 ** (1 / size))
    if size < 16:
        assert np.all(result.error_bounds < 100 * 1e-14 ** (1 / size))


def test_a_sound_eigenvalue_beside_a_defective_one_is_not_doubted():
    basis = np.linalg.qr(reference.random_pencil(0, 3)[0])[0]
    result = solve(basis @ [[1, 1, 1], [0, 1, 1], [0, 0, 5]] @ basis.conj().T)
    sound = np.abs(result.eigenvalues - 5) < 1
    np.testing.assert_array_equal(result.doubtful, ~sound)
    assert result.error_bounds[sound] < 1e-11


@pytest.mark.parametrize("name", ["identity", "repeated", "ones", "proportional pencil"])
def test_repeated_eigenvalues_are_not_doubted_and_get_independent_vectors(name):
    result = solve(*hard_problems(9)[name])
    assert not result.doubtful.any()
    assert np.linalg.cond(result.eigenvectors) < 100


@pytest.mark.filterwarnings("ignore::pl_gev.SingularPencilWarning")
@pytest.mark.parametrize("seed", range(8))
def test_nearly_singular_pencils_have_flat_valleys_but_converge(seed):
    left, right = reference.random_pencil(seed, 9)
    grades, jordan, identity = np.logspace(0, -4, 9), np.eye(3, k=1), np.eye(3)
    blocks = [(identity, identity, jordan), (jordan, jordan, identity)]
    defective = [left * grades @ scipy.linalg.block_diag(*b) @ right * grades for b in blocks]
    graded = [grades[:, None] ** 3 * matrix / grades**3 for matrix in (left, right)]
    for pencil in (defective, graded):
        reference.assert_schur_form(*pencil, *pl_gev.qz(*pencil), 1e-12)


def test_balancing_a_sparse_pencil_does_not_run_away():
    """Scaling can shrink this B without limit and leave A as it is."""
    A, B = np.zeros((2, 6, 6))
    A[[0, 1, 1, 1, 2, 3, 4], [1, 1, 2, 4, 3, 1, 4]] = B[[2, 4, 4, 5], [5, 2, 5, 1]] = -1
    A[[1, 3, 5, 5, 5], [5, 2, 0, 2, 5]] = B[1, :2] = 1
    assert solve(A, B, balance=True).backward_error < 1e-13


def singular_pencils():
    left, right = reference.random_pencil(0, 3)
    yield np.zeros((2, 2)), np.zeros((2, 2))
    yield np.diag([1, 0]), np.diag([2, 0])
    yield left * [1, 2, 0] @ right, left * [3, 1, 0] @ right
    # No null vector in common: a 1 x 2 and a 2 x 1 Kronecker block.
    a, b = np.array([[0, 1, 0], [0, 0, 0], [0, 0, 1]]), np.array([[1, 0, 0], [0, 0, 1], [0, 0, 0]])
    yield a, b
    yield left @ a @ right, left @ b @ right


@STRATEGIES
@pytest.mark.parametrize("pencil", list(singular_pencils()))
def test_a_singular_pencil_warns_and_claims_no_accuracy(pencil, strategy):
    with pytest.warns(pl_gev.SingularPencilWarning, match="every z"):
        result = solve(*pencil, strategy=strategy)
    reference.assert_schur_form(*pencil, result.T, result.S, result.Q, result.Z, 1e-12)
    assert np.isinf(result.error_bounds).all()
    assert result.doubtful.all()


@pytest.mark.parametrize("diagonals", [([1, 2, 0], [3, 1, 0]), ([1, 2, 0, 0, 3], [3, 1, 0, 0, 1])])
def test_a_singular_pencil_whose_vectors_straddle_the_padding(diagonals):
    """From about one start in three they do, so this many starts meet the case on any CPU."""
    left, right = reference.random_pencil(0, len(diagonals[0]))
    pencil = [left * diagonal @ right for diagonal in diagonals]
    for seed in range(12):
        with pytest.warns(pl_gev.SingularPencilWarning):
            result = solve(*pencil, strategy="joint", seed=seed)
        reference.assert_schur_form(*pencil, result.T, result.S, result.Q, result.Z, 1e-11)


def test_a_regular_pencil_with_a_tiny_row_is_not_called_singular():
    A, B = reference.random_pencil(0, 3)
    rows = np.array([[1], [1e-30], [1]])
    assert (
        reference.chordal_error(pl_gev.eigvals(rows * A, rows * B), scipy.linalg.eigvals(A, B))
        < 1e-12
    )


@pytest.mark.parametrize("name", ["cases.json", "hard.json"])
def test_published_cases(shared, name):
    cases = json.loads((shared / "cases" / name).read_text(encoding="utf-8"))
    assert len(cases) >= 7
    for case in cases:
        A, B = (
            case[f"{m}_re"] and np.array(case[f"{m}_re"]) + 1j * np.array(case[f"{m}_im"])
            for m in "AB"
        )
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            values = pl_gev.eigvals(A, B)
        assert case["singular"] == any(w.category is pl_gev.SingularPencilWarning for w in caught)
        if not case["singular"]:
            scale = case["scale"]
            found = [value if np.isinf(value) else value / scale for value in values]
            expected = [np.inf if e is None else complex(*e) / scale for e in case["eigenvalues"]]
            assert reference.chordal_error(found, expected) <= case["tolerance"], case["name"]


def test_the_waveguide_pencil(shared):
    A, B = (pl_gev.read_matrix(shared / "files" / f"bfw{part}62.mtx") for part in "ab")
    result = solve(A, B, balance=True)
    reference.assert_schur_form(A, B, result.T, result.S, result.Q, result.Z, 1e-12)
    # Some of the bounds are below SciPy's own error.
    reference.assert_within_bounds(result, exact_eigenvalues(A + 0j, B))
