"""pl_gev.liouvillian, against QuTiP's and against the master equation itself."""

import numpy as np
import pennylane as qp
import pytest
import scipy.linalg
from hamiltonians import driven_chain
from pauli_sums import random_sum

import pl_gev


def test_it_is_qutips_matrix():
    qutip = pytest.importorskip("qutip")
    (H, h), *jumps = (random_sum(seed, 2, hermitian=seed == 0) for seed in range(3))
    theirs = qutip.liouvillian(qutip.Qobj(h), [qutip.Qobj(matrix) for _, matrix in jumps])
    ours = pl_gev.liouvillian(H, [jump for jump, _ in jumps])
    np.testing.assert_allclose(pl_gev.Problem(ours).A, theirs.full(), atol=1e-12)


@pytest.mark.parametrize(
    ("H", "jumps"),
    [
        (qp.Y("b"), [qp.Projector([1], "a") @ qp.X("a")]),
        (qp.Y("b") + qp.I("a"), []),
        (None, qp.CRX(0.3, ["b", "a"])),
        (qp.I("b").pauli_rep + qp.Z("b").pauli_rep, (own for own in [0.5 * qp.Y("a")])),
    ],
)
def test_it_acts_on_the_columns_of_rho_as_the_master_equation_does(H, jumps):
    jumps = [jumps] if isinstance(jumps, qp.operation.Operator) else list(jumps)
    rho = np.random.default_rng(0).normal(size=(4, 4))
    h = np.zeros((4, 4)) if H is None else qp.matrix(H, wire_order=["a", "b"])
    change = -1j * (h @ rho - rho @ h)
    for jump in (qp.matrix(own, wire_order=["a", "b"]) for own in jumps):
        rate = jump.conj().T @ jump
        change += jump @ rho @ jump.conj().T - (rate @ rho + rho @ rate) / 2
    matrix = pl_gev.Problem(pl_gev.liouvillian(H, jumps[0] if len(jumps) == 1 else iter(jumps))).A
    np.testing.assert_allclose(matrix @ rho.ravel("F"), change.ravel("F"), atol=1e-14)


def test_the_gap_and_the_steady_state():
    """The tutorial on open systems does the same on the default device."""
    L = pl_gev.liouvillian(*driven_chain(2))
    result = pl_gev.solve(L, k=2, target="highest", device="model", seed=0)
    np.testing.assert_allclose(result.eigenvalues.real, [0, -0.331095], atol=1e-6)
    rho = result.eigenvectors[:, 0].reshape(4, 4, order="F")
    assert result.complete
    assert scipy.linalg.ishermitian(rho / rho.trace(), atol=1e-9)
    assert scipy.linalg.eigvalsh(rho / rho.trace()).min() > 0


@pytest.mark.parametrize(
    ("H", "jumps", "message"),
    [
        (qp.Z(0), [0.5], r"jumps\[0\] must be a PennyLane operator.*got float"),
        (qp.Z(0), [qp.X(0), np.eye(2)], r"jumps\[1\].*pauli_decompose"),
        (qp.Z(0), "decay", "got str"),
        (np.eye(2), [], "H must be"),
        (None, [], "act on no wire"),
        (qp.Z(0), [qp.FermiA(0)], "jordan_wigner"),
    ],
)
def test_bad_input(H, jumps, message):
    with pytest.raises(ValueError, match=message):
        pl_gev.liouvillian(H, jumps)
