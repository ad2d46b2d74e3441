"""eigs, against the meanings that SciPy documents."""

import warnings

import numpy as np
import pytest
import reference
import scipy.linalg
import scipy.sparse.linalg
from families import exact_eigenvalues
from hamiltonians import cantilever
from searches import are_best, markov

import pl_gev

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def merit(w, which, sigma=None, part=None, real=False):
    """From SciPy's docstring, sorted with the most wanted first."""
    if sigma is not None:
        plain, mirrored = 1 / (w - sigma), 1 / (w - np.conj(sigma))
        w = (
            plain
            if not real
            else (plain - mirrored) / 2j
            if part == "i"
            else (plain + mirrored) / 2
        )
    size = {"M": abs(w), "R": w.real, "I": abs(w.imag) if real else w.imag}[which[1]]
    return np.sort(size if which[0] == "S" else -size)


@pytest.mark.parametrize(
    ("real", "sigma", "part"),
    [
        *((real, sigma, None) for real in (False, True) for sigma in (None, 0.3, 0.3 - 1j)),
        (True, 0.3, "r"),
        (True, 0.3 + 1j, "i"),
    ],
)
@pytest.mark.parametrize("which", ["LM", "SM", "LR", "SR", "LI", "SI"])
def test_which_sigma_and_oppart(which, real, sigma, part):
    A = reference.random_pencil(4, 14, real=real)[0]
    values, vectors = pl_gev.eigs(
        scipy.sparse.csr_array(A), 3, sigma=sigma, which=which, OPpart=part
    )
    np.testing.assert_allclose(A @ vectors, vectors * values, atol=1e-10)
    found, expected = (merit(w, which, sigma, part, real) for w in (values, np.linalg.eigvals(A)))
    np.testing.assert_allclose(found, expected[:3], atol=1e-9)
    assert np.linalg.matrix_rank(vectors) == 3


@pytest.mark.parametrize("part", ["r", "i"])
def test_a_complex_sigma_on_a_large_real_matrix_gives_what_arpack_does(part):
    A = np.random.default_rng(0).normal(size=(130, 130))
    theirs = scipy.sparse.linalg.eigs(A, 4, sigma=1 + 4j, OPpart=part, ncv=60, v0=np.ones(130))[0]
    ours = pl_gev.eigs(A, 4, sigma=1 + 4j, OPpart=part)[0]
    assert reference.chordal_error(ours, theirs) < 1e-8
    with pytest.raises(ValueError, match=r"astype\(complex\)"):
        pl_gev.eigs(A, 4, sigma=1 + 4j, which="LR")


def test_the_dtype_says_whether_a_problem_is_real():
    R = reference.random_pencil(4, 6, real=True)[0]
    heights = np.linalg.eigvals(R).imag
    np.testing.assert_allclose(pl_gev.eigs(R + 0j, 2, which="SI")[0].imag, np.sort(heights)[:2])
    found = np.abs(pl_gev.eigs(R, 2, which="SI")[0].imag)
    np.testing.assert_allclose(found, np.sort(np.abs(heights))[:2], atol=1e-12)


@pytest.mark.parametrize("k", [1, 6])
def test_the_largest_of_a_random_matrix_and_a_markov_chain(k):
    rng = np.random.default_rng(1)
    for A in (rng.normal(size=(64, 64)), *markov(rng, 40)):
        assert are_best(pl_gev.eigs(A, k)[0], np.linalg.eigvals(A), np.inf)


def test_pencils_whose_masses_differ_widely():
    values, _ = pl_gev.eigs(np.diag([200.0, 20, 2, 1000]), 1, M=np.diag([1.0, 50, 2, 500]))
    assert values == pytest.approx([200])
    K, M = cantilever(12)
    np.testing.assert_allclose(pl_gev.eigs(K, 3, M, which="SR")[0], scipy.linalg.eigvalsh(K, M)[:3])


def test_the_least_positive_eigenvalues_by_a_shift():
    X = np.random.default_rng(10).normal(size=(10, 10))
    levels = np.linalg.eigvalsh(X + X.T)
    found = pl_gev.eigs(X + X.T, 2, sigma=0, which="LR")[0]
    np.testing.assert_allclose(found, levels[levels > 0][:2])


def test_the_smallest_of_graded_matrices():
    grades = np.logspace(0, -10, 8)
    graded = grades[:, None] * np.random.default_rng(0).normal(size=(5, 8, 8)) * grades
    for A in (scipy.linalg.companion([0.04, -5e15, -0.2, 0.5]), *graded):
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = np.abs(pl_gev.eigs(A, 2, which="SM")[0])
        expected = np.sort(np.abs(exact_eigenvalues(A)))[:2]
        np.testing.assert_allclose(found, expected, rtol=1e-3 if caught else 1e-9)


def test_a_mass_matrix_and_no_vectors():
    A, B = reference.random_pencil(5, 4)
    values = pl_gev.eigs(A, 2, B, 1j, return_eigenvectors=False)
    assert are_best(values, scipy.linalg.eigvals(A, B), 1j)
    assert len(pl_gev.eigs(A)[0]) == 4


@pytest.mark.parametrize("library", ["jax.numpy", "torch", "numpy"])
def test_sigma_and_target_may_be_any_librarys_scalar(library):
    shift, A = pytest.importorskip(library).asarray(2.25), np.diag([1.0, 2, 3, 4])
    assert pl_gev.eigs(A, 1, sigma=shift)[0] == pytest.approx([2])
    assert pl_gev.solve(A, target=shift, device="model").eigenvalues == pytest.approx([2])


def test_a_linear_operator_is_given_flat_vectors():
    def filtered(v):
        return np.fft.ifft(np.arange(1, 9) * np.fft.fft(v).ravel())

    operator = scipy.sparse.linalg.LinearOperator((8, 8), filtered)
    np.testing.assert_allclose(pl_gev.eigs(operator, 2)[0], [8, 7])
    np.testing.assert_allclose(np.sort(pl_gev.eigvals(operator).real), np.arange(1, 9))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"which": "LA"}, "which='LA' is not known"),
        ({"sigma": np.inf}, "one finite number"),
        ({"sigma": [1, 2]}, "one finite number"),
        ({"sigma": np.array([1, 2])}, "one finite number"),
        ({"OPpart": "r"}, "real A with a sigma"),
        ({"OPpart": "r", "sigma": 1, "M": 1j * np.eye(4)}, "real A with a sigma"),
        ({"OPpart": "i", "sigma": 1}, "needs a complex sigma"),
        ({"OPpart": "x", "sigma": 1j}, "OPpart='x' is not known"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        pl_gev.eigs(np.eye(4), 1, **options)


def test_a_set_that_cannot_be_put_in_order_draws_a_warning():
    basis = np.linalg.qr(reference.random_pencil(0, 6)[0])[0]
    A = basis @ (np.diag([0, 0, 0, 3, 4, 5.0]) + np.eye(6, k=1)) @ basis.conj().T
    with warnings.catch_warnings(record=True, action="always") as caught:
        pl_gev.eigs(A, 1, sigma=0)
    assert {w.category for w in caught} == {pl_gev.IllConditionedWarning, pl_gev.IncompleteWarning}


def test_warnings_speak_only_of_what_eigs_has(monkeypatch):
    monkeypatch.setattr("pl_gev._forecast.slow_runs._SLOW_SECONDS", 0)
    disorder = np.diag(np.random.default_rng(0).normal(size=24))
    with warnings.catch_warnings(record=True, action="always") as caught:
        pl_gev.eigs(disorder + 30 * np.eye(24, k=1) + np.eye(24, k=-1) / 30, 20)
    assert pl_gev.SlowRunWarning in [warning.category for warning in caught]
    for word in ("checkpoint", "circuits", "balance", "Q, Z"):
        assert not [warning for warning in caught if word in str(warning.message)]
