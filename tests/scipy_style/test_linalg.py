import inspect

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
import scipy.sparse

import pl_gev
from pl_gev._scipy_style import dense

A, B = reference.random_pencil(0, 5, real=True)


@pytest.mark.parametrize("name", ["eig", "eigvals", "schur", "qz"])
def test_arguments_come_in_scipys_order(name):
    ours, theirs = (
        [argument.lower() for argument in inspect.signature(getattr(module, name)).parameters]
        for module in (pl_gev, scipy.linalg)
    )
    assert set(theirs) <= set(ours)
    if name == "eigvals":  # SciPy 1.18 put overwrite_b in the middle; ours keeps the older order
        theirs = [argument for argument in theirs if argument != "overwrite_b"]
    assert ours[: len(theirs)] == theirs


@pytest.mark.parametrize("homogeneous", [False, True])
@pytest.mark.parametrize("right", [False, True])
@pytest.mark.parametrize("left", [False, True])
def test_eig_returns_what_scipy_does(left, right, homogeneous, generalized):
    b = B if generalized else None
    options = {"left": left, "right": right, "homogeneous_eigvals": homogeneous}
    ours, theirs = pl_gev.eig(A, b, **options), scipy.linalg.eig(A, b, **options)
    assert type(ours) is type(theirs)
    if not (left or right):
        ours, theirs = [ours], [theirs]
    assert [part.shape for part in ours] == [part.shape for part in theirs]
    found, expected = (w[0] / w[1] if homogeneous else w for w in (ours[0], theirs[0]))
    order = np.abs(found[:, None] - expected).argmin(axis=1)
    np.testing.assert_allclose(found, expected[order], atol=1e-12)
    for mine, scipys in zip(ours[1:], theirs[1:], strict=True):
        overlaps = np.abs((mine.conj() * scipys[:, order]).sum(axis=0))
        np.testing.assert_allclose(overlaps, np.linalg.norm(scipys[:, order], axis=0))


def test_schur_and_qz():
    T, Z = pl_gev.schur(A)
    reference.assert_schur_form(A, None, T, np.eye(5), Z, Z)
    reference.assert_schur_form(A, B, *pl_gev.qz(A, B, output="complex"))


def test_answers_are_deterministic_and_inputs_are_kept():
    a, b = A.copy(), B.copy()
    first = pl_gev.eig(a, b, right=False, overwrite_a=True, overwrite_b=True, check_finite=False)
    np.testing.assert_array_equal(first, pl_gev.eigvals(scipy.sparse.csr_array(A), B))
    np.testing.assert_array_equal([a, b], [A, B])


def test_warnings_point_at_the_callers_line():
    with pytest.warns(pl_gev.SingularPencilWarning) as caught:
        pl_gev.eigvals([[0]], [[0]])
    assert [warning.filename for warning in caught] == [__file__]


def test_options_that_cannot_be_honoured_are_refused_by_name():
    with pytest.raises(ValueError, match="output='real'"):
        pl_gev.schur(A, "real")
    with pytest.raises(ValueError, match="output='real'"):
        pl_gev.qz(A, B, output="real")
    with pytest.raises(ValueError, match="b is None"):
        pl_gev.qz(A, None)
    with pytest.raises(ValueError, match="NaN"):
        pl_gev.eigvals([[np.nan]], check_finite=False)
    assert pl_gev.schur(1j * A, output="real")[0].dtype == complex  # as in SciPy


def test_real_input_has_real_eigenvalues_and_conjugate_neighbours(generalized):
    for seed in range(5):
        a, b = reference.random_pencil(seed, 10, generalized, real=True)
        (w, left, right), expected = pl_gev.eig(a, b, left=True), scipy.linalg.eigvals(a, b)
        assert np.isreal(w).sum() == np.isreal(expected).sum()
        assert reference.chordal_error(w, expected) < 1e-12
        upper = np.flatnonzero(w.imag > 0)
        for part in (w, left, right):
            assert not part[..., np.isreal(w)].imag.any()
            np.testing.assert_array_equal(part[..., upper + 1], part[..., upper].conj())
        b = np.eye(10) if b is None else b
        np.testing.assert_allclose(a @ right, b @ right * w, atol=1e-13 * np.abs(w).max())


@pytest.mark.filterwarnings("ignore::pl_gev.IllConditionedWarning")
@pytest.mark.parametrize("coupling", [0, 1])
@pytest.mark.parametrize("size", [2, 3, 5])
def test_repeated_real_eigenvalues_keep_good_vectors(size, coupling):
    basis = np.linalg.qr(reference.random_pencil(0, size + 1, real=True)[0])[0]
    a = basis @ scipy.linalg.block_diag(np.eye(size) + coupling * np.eye(size, k=1), 3) @ basis.T
    w, x = pl_gev.eig(a)
    np.testing.assert_array_equal(np.sort(w), np.sort(w.conj()))
    np.testing.assert_allclose(a @ x, x * w, atol=1e-13)
    assert coupling or (np.isreal(w).all() and np.linalg.cond(x) < 100)


def test_a_defective_infinite_eigenvalue_keeps_null_vectors_of_b():
    left, right = np.random.default_rng(0).integers(-4, 5, (2, 6, 6))
    a, b = left @ right, left @ scipy.linalg.block_diag(np.eye(4, k=1), 1, 2) @ right
    w, x = pl_gev.eig(a, b)
    assert np.isinf(w).sum() == 4
    np.testing.assert_allclose(b @ x[:, np.isinf(w)], 0, atol=1e-9)


def test_a_narrow_pair_is_not_made_real():
    np.testing.assert_allclose(
        pl_gev.eigvals([[1, 1e-12], [-1e-12, 1]]).imag, [1e-12, -1e-12], 0.01
    )


def test_the_result_behind_eig_is_whole(generalized):
    b = B if generalized else None
    result = dense.solved(A, b)
    np.testing.assert_array_equal(result.eigenvalues, pl_gev.eigvals(A, b))
    np.testing.assert_allclose(result.alpha / result.beta, result.eigenvalues, rtol=1e-12)
    reference.assert_schur_form(A, b, result.T, result.S, result.Q, result.Z)
    measured = pl_gev.measure_eigenvalues(result, device="model")
    np.testing.assert_allclose(measured.eigenvalues, result.eigenvalues)
    alpha, beta = pl_gev.eigvals(A, b, homogeneous_eigvals=True)
    np.testing.assert_array_equal(alpha / beta, result.eigenvalues)


def test_stacks_broadcast():
    a = np.random.default_rng(0).normal(size=(3, 1, 2, 2))
    b = np.array([np.eye(2), [[2, 1], [0, 1]]])
    w, x = pl_gev.eig(a, b)
    assert (w.shape, x.shape) == ((3, 2, 2), (3, 2, 2, 2))
    np.testing.assert_allclose(a @ x, b @ x * w[..., None, :], atol=1e-13)
    T, S, Q, Z, counts = pl_gev.qz(a.tolist(), scipy.sparse.csr_array(b[1]), sort="lhp")
    np.testing.assert_allclose(Q @ T @ Z.conj().mT, a, atol=1e-13)
    np.testing.assert_allclose((Q @ S @ Z.conj().mT)[2, 0], b[1], atol=1e-13)
    np.testing.assert_array_equal(
        counts, (np.linalg.eigvals(np.linalg.inv(b[1]) @ a).real < 0).sum(-1)
    )


@pytest.mark.parametrize("shape", [(0, 0), (2, 0, 0), (0, 3, 3)])
def test_empty_input(shape):
    a = np.zeros(shape)
    assert [part.shape for part in pl_gev.eig(a, a)] == [shape[:-1], shape]
    assert pl_gev.eigvals(a, homogeneous_eigvals=True).shape == (*shape[:-2], 2, shape[-1])
    assert [part.shape for part in (*pl_gev.schur(a), *pl_gev.qz(a, a))] == [shape] * 6


def test_a_fault_in_a_stack_names_its_place():
    stack = np.ones((3, 2, 2))
    with pytest.raises(ValueError, match="stacks that broadcast"):
        pl_gev.eigvals(stack, stack[:2])
    stack[2, 0, 1] = np.nan
    with pytest.raises(ValueError, match=r"A\[2\]\[0, 1\] is NaN"):
        pl_gev.eigvals(stack)


def test_qz_takes_either_names_and_gives_s_a_real_diagonal():
    ours, scipys = pl_gev.qz(a=A, b=1j * B), pl_gev.qz(A=A, B=1j * B)
    np.testing.assert_array_equal(ours, scipys)
    for beta in (ours[1].diagonal(), pl_gev.eigvals(A, B, homogeneous_eigvals=True)[1]):
        np.testing.assert_array_equal(beta, np.abs(beta))
    with pytest.raises(ValueError, match="both a and A"):
        pl_gev.qz(A, B, A=A)


SELECTIONS = {
    "lhp": lambda w: w.real < 0,
    "rhp": lambda w: w.real >= 0,
    "iuc": lambda w: abs(w) <= 1,
    "ouc": lambda w: abs(w) > 1,
    np.isreal: lambda w: abs(w.imag) < 1e-10,
}


@pytest.mark.parametrize("sort", SELECTIONS)
def test_sort_puts_the_selected_eigenvalues_first(sort, generalized):
    if generalized:
        T, S, Q, Z, count = pl_gev.qz(A, B, sort=sort)
    else:
        T, Z, count = pl_gev.schur(A, sort=sort)
        S, Q = np.eye(5), Z
    b = B if generalized else None
    reference.assert_schur_form(A, b, T, S, Q, Z)
    assert count == SELECTIONS[sort](scipy.linalg.eigvals(A, b)).sum()
    np.testing.assert_array_equal(SELECTIONS[sort](np.diag(T) / np.diag(S)), np.arange(5) < count)
    np.testing.assert_array_equal(np.diag(S), np.abs(np.diag(S)))


def test_sort_by_alpha_and_beta_and_what_is_refused():
    _, S, _, _, count = pl_gev.qz(A, B * [1, 1, 1, 0, 0], sort=lambda alpha, beta: beta != 0)
    assert count == 3
    np.testing.assert_array_equal(np.diag(S) != 0, [True] * 3 + [False] * 2)
    for sort in ("left", 1, lambda real, imaginary: True):
        with pytest.raises(ValueError, match="sort must be"):
            pl_gev.schur(A, sort=sort)


def test_operators_with_a_wire_order():
    H = qp.X("b") @ qp.Z("a") + 0.5j * qp.Y("a") + 0.3 * qp.Z("b")
    matrix = qp.matrix(H, wire_order=["b", "a"])
    for operator in (H, H.pauli_rep):
        w, x = pl_gev.eig(operator, wire_order=["b", "a"])
        np.testing.assert_allclose(matrix @ x, x * w, atol=1e-13)
        T, Z = pl_gev.schur(operator, wire_order=["b", "a"])
        reference.assert_schur_form(matrix, None, T, np.eye(4), Z, Z)
    assert pl_gev.eigvals(H, wire_order=["a", "b", "c"]).shape == (8,)
