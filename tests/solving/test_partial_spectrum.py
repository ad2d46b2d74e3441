"""k and target, against SciPy's whole spectrum."""

import dataclasses
import warnings

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
import scipy.sparse
from hamiltonians import hydrogen_atom, yang_lee
from searches import FAMILIES, TARGETS, are_best, lindbladian, search

import pl_gev


def solve(A, B=None, **options):
    return pl_gev.solve(A, B, **{"device": "model", "seed": 0} | options)


def assert_partial_schur_form(A, B, result, tolerance=1e-11):
    k, B = len(result.eigenvalues), np.eye(len(A)) if B is None else B
    assert result.Q.shape == result.Z.shape == result.left_eigenvectors.shape == (len(A), k)
    for basis in (result.Q, result.Z):
        np.testing.assert_allclose(basis.conj().T @ basis, np.eye(k), atol=1e-13)
    for given, factor in ((A, result.T), (B, result.S)):
        assert not np.tril(factor, -1).any()
        assert np.linalg.norm(given @ result.Z - result.Q @ factor) < tolerance * np.linalg.norm(
            given
        )
    x, y, scale = (
        result.eigenvectors,
        result.left_eigenvectors.conj(),
        np.linalg.norm(A) * np.linalg.norm(B),
    )
    assert np.abs(A @ x * result.beta - B @ x * result.alpha).max() < tolerance * scale
    assert np.abs(A.T @ y * result.beta - B.T @ y * result.alpha).max() < 100 * tolerance * scale


@pytest.mark.parametrize("target", [0.5 - 0.3j, "lowest", "highest", np.inf])
def test_the_best_three_of_random_problems(target, generalized):
    for seed in range(4):
        A, B = reference.random_pencil(seed, 11 + 3 * seed, generalized, real=seed % 2)
        result, spectrum = solve(A, B, k=3, target=target, seed=seed), scipy.linalg.eigvals(A, B)
        assert_partial_schur_form(A, B, result)
        errors = np.abs(result.eigenvalues[:, None] - spectrum).min(axis=1)
        assert np.all(errors <= result.error_bounds)
        assert np.all(result.error_bounds < 1e-9 * (1 + np.abs(result.eigenvalues) ** 2))
        assert (result.target, result.circuit, result.doubtful.any()) == (target, "direct", False)
        assert are_best(result.eigenvalues, spectrum, target)
        assert result.complete is True


@pytest.mark.parametrize(
    ("optimizer", "largest"), [("auto", 48), ("bfgs", 12), ("quasi-newton", 12)]
)
@pytest.mark.parametrize("family", FAMILIES)
def test_a_slice_of_the_campaign(family, optimizer, largest):
    """benchmarks/campaign.py runs two thousand for each optimizer."""
    for seed, target in enumerate(TARGETS):
        outcome = search(family, target, seed, largest, device="model", optimizer=optimizer)
        assert outcome[:3] == (True, True, False), (seed, target)


def test_the_hydrogen_atom_with_default_arguments():
    H, S = hydrogen_atom()
    result = pl_gev.solve(H, S, k=1, seed=0)
    assert result.eigenvalues[0] == pytest.approx(scipy.linalg.eigvalsh(H, S)[0], abs=1e-9)
    assert result.complete


@pytest.mark.parametrize("optimizer", ["auto", "bfgs"])
@pytest.mark.parametrize("name", ["fields", "Hubbard"])
def test_the_lowest_levels_of_operators_with_symmetries(name, optimizer):
    H = qp.spin.fermi_hubbard("chain", [3], hopping=1.0, coulomb=4.0)
    if name == "fields":
        H = qp.sum(*((1 + j / 4) * qp.Z(j) for j in range(5)))
    matrix = qp.matrix(H)
    basis = np.linalg.qr(reference.random_pencil(0, len(matrix))[0])[0]
    # In another basis no zero splits the matrix into blocks.
    for A in (H, basis @ matrix @ basis.conj().T):
        found = solve(A, k=2, optimizer=optimizer).eigenvalues
        np.testing.assert_allclose(found, np.linalg.eigvalsh(matrix)[:2], atol=1e-9)


@pytest.mark.parametrize("optimizer", ["auto", "bfgs", "quasi-newton"])
def test_the_gap_of_a_liouvillian(optimizer):
    H = 0.7 * (qp.X(0) + qp.X(1)) + 0.3 * (qp.Z(0) + qp.Z(1)) + qp.Z(0) @ qp.Z(1)
    jumps = [qp.matrix((qp.X(j) - 1j * qp.Y(j)) / 8**0.5, wire_order=[0, 1]) for j in (0, 1)]
    found = solve(lindbladian(qp.matrix(H), jumps), k=2, target="highest", optimizer=optimizer)
    np.testing.assert_allclose(found.eigenvalues.real, [0, -0.331095], atol=1e-6)
    np.testing.assert_allclose(np.abs(found.eigenvalues.imag), [0, 1.751973], atol=1e-6)


def test_a_hermitian_matrix_takes_k_columns_and_a_small_one_its_whole_spectrum():
    X = reference.random_pencil(0, 24)[0]
    for target in (0.5, "lowest", "highest", np.inf):
        assert len(solve(X + X.conj().T, k=3, target=target).stages) == 3
    small = X[:5, :5]
    assert solve(small, k=3).cost.circuits == solve(small).cost.circuits


def test_a_chemistry_ansatz_starts_near_hartree_fock():
    geometry = np.array([[0, 0, 0], [0, 0, 1.4]])
    H, wires = qp.qchem.molecular_hamiltonian(qp.qchem.Molecule(["H", "H"], geometry))
    excitations, filled = qp.qchem.excitations(2, wires), qp.qchem.hf_state(2, wires)
    ansatz = pl_gev.Ansatz(lambda w, wires: qp.AllSinglesDoubles(w, wires, filled, *excitations), 3)
    for seed in range(4):
        steps = []
        result = solve(H, k=1, ansatz=ansatz, seed=seed, callback=steps.append)
        assert 0 < np.abs(steps[0].params).max() < 0.1
        assert result.eigenvalues[0] == pytest.approx(np.linalg.eigvalsh(qp.matrix(H))[0])
        assert result.complete


@pytest.mark.parametrize("target", [0.5j, "lowest", np.inf])
def test_one_circuit_goes_on_until_none_is_missed(target, generalized):
    A, B = reference.random_pencil(2, 4, generalized)
    result = solve(A, B, k=1, target=target, strategy="joint")
    assert are_best(result.eigenvalues, scipy.linalg.eigvals(A, B), target)
    assert result.complete


@pytest.mark.parametrize("strategy", ["deflation", "joint"])
@pytest.mark.parametrize(("size", "k"), [(1, 1), (2, 1), (2, 2), (3, 3), (5, 4)])
def test_small_sizes_and_all_of_them(size, k, strategy, generalized):
    A, B = reference.random_pencil(size, size, generalized)
    result = solve(A, B, k=k, target=0.2, strategy=strategy)
    assert are_best(result.eigenvalues, scipy.linalg.eigvals(A, B), 0.2)
    assert_partial_schur_form(A, B, result)


def test_the_cost_grows_with_k_and_the_size_limit_with_it():
    A = np.diag(np.arange(160.0)) + 0.3 * reference.random_pencil(0, 160)[0] / 160
    result = solve(A, k=2, target=80.2)
    assert are_best(result.eigenvalues, scipy.linalg.eigvals(A), 80.2)
    assert len(result.stages) <= 6
    with pytest.raises(ValueError, match=r"size limit is 128.*with k="):
        solve(A)
    for huge in (scipy.sparse.eye_array(2**20), yang_lee(30)):
        with pytest.raises(ValueError, match="too large"):
            solve(huge, k=1)


def test_a_conjugate_pair_far_from_the_real_axis():
    """The Brusselator at its Hopf bifurcation, and a PT-symmetric ring."""
    one = np.eye(12)
    second = 13**2 / 0.51302**2 * (np.eye(12, k=1) + np.eye(12, k=-1) - 2 * one)
    A = np.block([[0.008 * second + 4.45 * one, 4 * one], [-5.45 * one, 0.004 * second - 4 * one]])
    assert are_best(solve(A, k=2, target="highest").eigenvalues, scipy.linalg.eigvals(A), "highest")
    low = solve(yang_lee(7), k=2).eigenvalues
    np.testing.assert_allclose(np.sort(low.imag), [-1.18515068, 1.18515068], atol=1e-8)
    np.testing.assert_allclose(low.real, -4.33884854, atol=1e-8)


@pytest.mark.parametrize("shift", [0, 5])
def test_the_lowest_modes_of_a_definite_pencil(shift):
    neighbours = np.eye(20, k=1) + np.eye(20, k=-1)
    M = (4 * np.eye(20) + neighbours) / 6
    K = 2 * np.eye(20) - neighbours - shift * M
    np.testing.assert_allclose(solve(K, M, k=2).eigenvalues, scipy.linalg.eigvalsh(K, M)[:2])


def test_repeated_exact_and_infinite_targets():
    left, right = reference.random_pencil(0, 7)
    basis = np.linalg.qr(left)[0]
    result = solve(basis * [1, 1, 1, 2, 3, 4, 5] @ basis.conj().T, k=2, target=1)
    np.testing.assert_allclose(result.eigenvalues, 1)
    assert result.error_bounds.max() < 1e-10
    A, B = left * np.arange(1, 8) @ right, left * [1, 1, 1, 1, 1, 1, 0] @ right
    np.testing.assert_allclose(solve(A, B, k=2, target=np.inf).eigenvalues, [np.inf, 6])
    np.testing.assert_allclose(solve(A, B, k=2, target="highest").eigenvalues, [6, 5])
    np.testing.assert_array_equal(solve(np.zeros((3, 3)), k=2).eigenvalues, 0)


@pytest.mark.parametrize("seed", range(3))
def test_a_stable_system_with_constraints_has_no_unstable_eigenvalue(seed):
    left, right = reference.random_pencil(seed, 7, real=True)
    A = left * [-1, -2, -3, -4, 1, 1, 1] @ right
    B = left @ scipy.linalg.block_diag(np.eye(4), np.eye(3, k=1)) @ right
    result = solve(A, B, k=2, target="highest")
    np.testing.assert_allclose(result.eigenvalues, [-1, -2], atol=1e-9)
    assert_partial_schur_form(A, B, result)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pl_gev.IllConditionedWarning)
        largest = solve(A, B, k=4, target=np.inf)
    np.testing.assert_allclose(largest.eigenvalues, [np.inf, np.inf, np.inf, -4], atol=1e-9)


def test_half_of_a_jordan_block_is_doubtful_and_within_its_bound():
    basis = np.linalg.qr(reference.random_pencil(0, 6)[0])[0]
    A = basis @ (np.diag([0, 0, 0, 3, 4, 5.0]) + np.eye(6, k=1)) @ basis.conj().T
    with pytest.warns(pl_gev.IllConditionedWarning), pytest.warns(pl_gev.IncompleteWarning):
        result = solve(A, k=1, target=0)
    assert abs(result.eigenvalues[0]) <= result.error_bounds[0] < 0.1


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_the_target_is_in_the_users_units(scale):
    A, B = reference.random_pencil(1, 5)
    found = solve(scale * A, B, k=1, target=scale * 1j).eigenvalues / scale
    assert are_best(found, scipy.linalg.eigvals(A, B), 1j)


def test_a_balanced_result_is_in_the_users_basis(generalized):
    A, B = reference.random_pencil(2, 6, generalized)
    grades = np.logspace(0, 6, 6)
    graded = [None if m is None else grades[:, None] * m / grades for m in (A, B)]
    result = solve(*graded, k=2, target=0, balance=True)
    assert are_best(result.eigenvalues, scipy.linalg.eigvals(A, B), 0)
    assert_partial_schur_form(*graded, result, 1e-9)


@pytest.mark.parametrize("options", [{}, {"gradient": "four-term"}, {"circuit": "paper"}], ids=str)
def test_on_a_device_with_true_counts_and_a_readout(options, generalized):
    A, B = reference.random_pencil(3, 3 if options.get("circuit") != "paper" else 2, generalized)
    device = qp.device("lightning.qubit", wires=10 if options.get("circuit") else 4 + generalized)
    with qp.Tracker(device) as tracker:
        result = solve(A, B, k=1, target=1, device=device, **options)
    assert are_best(result.eigenvalues, scipy.linalg.eigvals(A, B), 1)
    assert result.cost.circuits == tracker.totals["executions"]
    np.testing.assert_allclose(pl_gev.measure_eigenvalues(result).eigenvalues, result.eigenvalues)


def test_with_shots():
    H = qp.Z(0) + 0.7 * qp.Z(1) + 0.4 * qp.X(0) @ qp.X(1) + 0.1j * qp.Y(0)
    result = solve(H, k=1, max_shots=1e8, throw=False)
    assert result.cost.shots <= 1e8
    assert are_best(result.eigenvalues, scipy.linalg.eigvals(qp.matrix(H)), "lowest", 0.03)


def test_with_shots_a_search_that_cannot_fit_is_refused_at_once():
    with pytest.raises(ValueError, match=r"GiB of memory.*fewer angles"):
        solve(np.eye(1024, k=1), k=1, shots=1000)


def test_scipys_sigma_is_pointed_to_target():
    A = reference.random_pencil(0, 4)[0]
    with pytest.warns(UserWarning, match=r"pass target=5\.2"):
        solve(A, k=2, sigma=5.2, throw=False)
    for shift in (0, -1.5, 2j):
        with pytest.raises(ValueError, match=f"pass target={shift}"):
            solve(A, k=2, sigma=shift)
    with warnings.catch_warnings(action="error"):
        solve(A, k=2, sigma=1e-9, target="lowest")


@pytest.mark.parametrize(
    ("sites", "options"),
    [(2, {}), (4, {}), (2, {"ansatz": qp.StronglyEntanglingLayers, "layers": 3})],
)
def test_checkpoints_saved_results_and_warm_starts(tmp_path, sites, options):
    H, path = yang_lee(sites) + 0.1 * qp.Z(0), tmp_path / "run.npz"
    whole, steps = solve(H, k=2, **options), []
    solve(H, k=2, checkpoint=path, max_iterations=whole.iterations // 2, throw=False, **options)
    with pytest.raises(ValueError, match="target='lowest'"):
        solve(H, k=2, target=1, checkpoint=path, **options)
    resumed = solve(H, k=2, checkpoint=path, callback=steps.append, **options)
    np.testing.assert_allclose(resumed.eigenvalues, whole.eigenvalues)
    np.testing.assert_allclose(steps[-1].eigenvalues, whole.eigenvalues)
    assert steps[0].iteration >= whole.iterations // 2
    whole.save(path)
    loaded = pl_gev.Result.load(path)
    np.testing.assert_equal(dataclasses.asdict(loaded), dataclasses.asdict(whole))
    assert are_best(solve(H, k=2, init=loaded).eigenvalues, whole.eigenvalues, "lowest")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k must be a whole number"),
        ({"k": 5}, "more than the 4"),
        ({"target": "smallest"}, "target must be"),
        ({"target": np.nan}, "target must be"),
        ({"target": -np.inf}, '"lowest"'),
        ({"k": 1, "init": np.zeros(14)}, "pass a Result"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        solve(np.eye(4), **options)


def test_transcorrelated_molecules(shared):
    from pl_gev._files import read_input

    folder = shared / "hamiltonians"
    for line in (folder / "SOURCES.tsv").read_text(encoding="utf-8").splitlines()[1:]:
        name, *_, lowest = line.split("\t")
        result = solve(read_input(folder / name), k=1, target="lowest")
        assert result.eigenvalues[0] == pytest.approx(float(lowest), abs=1e-10)
