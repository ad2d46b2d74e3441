"""solve() on the expectation-value circuit, against SciPy."""

import json
import pickle
import tracemalloc
import warnings

import numpy as np
import pennylane as qp
import pytest
import scipy.linalg
from hamiltonians import (
    all_singles_doubles,
    excitations,
    ising_ring,
    molecule,
    ring_layers,
    sector_levels,
)
from pauli_sums import random_sum

import pl_gev
from pl_gev._cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
DISTANCES = {"lowest": np.real, "highest": lambda w: -w.real, np.inf: lambda w: -np.abs(w)}
DISTANCES[0.3 + 0.2j] = lambda w: np.abs(w - 0.3 - 0.2j)


def solve(*operators, **options):
    defaults = {"circuit": "expval", "device": "model", "seed": 0, "k": 1}
    return pl_gev.solve(*operators, **defaults | options)


def quietly(*operators, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return solve(*operators, throw=False, **options)


def problem(kind, seed=0, qubits=2):
    hermitian, letters = kind in ("Hermitian", "definite"), "IXZ" if kind == "symmetric" else "IXYZ"
    sums = [random_sum(seed, qubits, 12, hermitian, shift=30, letters=letters)]
    if kind in ("definite", "pencil"):
        sums.append(random_sum(seed + 99, qubits, 12, hermitian, shift=14))
    return zip(*sums, strict=True)


def nearest_errors(result, matrices):
    return np.abs(result.eigenvalues[:, None] - scipy.linalg.eigvals(*matrices)).min(axis=1)


KINDS = ["Hermitian", "symmetric", "general", "definite", "pencil"]


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_every_field_of_the_answer(kind, k):
    operators, matrices = problem(kind)
    result = quietly(*operators, k=k)
    A, B = (*matrices, np.eye(4))[:2]
    values, x, y = result.eigenvalues, result.eigenvectors, result.left_eigenvectors
    assert (result.converged, result.circuit, result.read_amplitudes) == (True, "expval", False)
    assert (nearest_errors(result, matrices) <= np.minimum(result.error_bounds, 1e-9)).all()
    assert (np.diff(values.real) >= 0).all()
    assert (np.linalg.norm(A @ x - B @ x * values, axis=0) <= result.residuals + 1e-7).all()
    assert result.residuals.max() < 1e-4
    np.testing.assert_allclose(np.linalg.norm([x, y], axis=1), 1)
    np.testing.assert_allclose(y.conj().T @ A, values[:, None] * (y.conj().T @ B), atol=1e-4)
    np.testing.assert_allclose(
        [A @ result.Z, B @ result.Z], result.Q @ [result.T, result.S], atol=1e-4
    )
    np.testing.assert_allclose(result.alpha / result.beta, values)
    np.testing.assert_allclose(pl_gev.measure_eigenvalues(result).eigenvalues, values, atol=1e-9)
    assert (kind in ("Hermitian", "definite")) == (not values.imag.any())

    state = qp.qnode(qp.device("default.qubit", wires=2))(
        lambda prepare: (prepare(), qp.state())[1]
    )
    np.testing.assert_allclose(state(result.eigenstate(k - 1)), x[:, -1], atol=1e-12)
    np.testing.assert_allclose(state(result.eigenstate(0, left=True)), y[:, 0], atol=1e-12)
    for which in "QZ":
        unitary = qp.matrix(result.unitary(which), wire_order=[0, 1])()
        np.testing.assert_allclose(unitary[:, :k], getattr(result, which), atol=1e-12)


@pytest.mark.parametrize("target", DISTANCES)
@pytest.mark.parametrize("kind", KINDS)
def test_no_wrong_set_passes_for_complete(kind, target):
    right = 0
    for seed in range(3):
        operators, matrices = problem(kind, seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = solve(*operators, k=1 + seed % 2, target=target, restarts=2, seed=seed)
        distance = DISTANCES[target]
        best = np.sort(distance(scipy.linalg.eigvals(*matrices)))[: 1 + seed % 2]
        is_right = np.allclose(distance(result.eigenvalues), best, atol=1e-5, rtol=0)
        assert result.complete is is_right
        assert [w.category for w in caught] == [pl_gev.IncompleteWarning] * (not is_right)
        right += is_right
    assert right


@pytest.mark.parametrize(("kind", "qubits"), [("Hermitian", 2), ("symmetric", 2), ("general", 1)])
def test_on_the_default_device_within_its_tracked_cost(kind, qubits):
    operators, matrices = problem(kind, qubits=qubits)
    device = qp.device("lightning.qubit", wires=qubits + 1)
    with qp.Tracker(device) as tracker:
        result = quietly(
            *operators, device=device, gradient="two-term", layers=qubits, atol=1e-2, restarts=0
        )
    assert (nearest_errors(result, matrices) < np.minimum(result.error_bounds, 1e-3)).all()
    assert result.cost.circuits == tracker.totals["simulations"]
    assert result.cost.jobs == tracker.totals["batches"]


def test_the_two_sided_value_is_of_second_order():
    ring = ising_ring(6)
    matrix = qp.matrix(ring, wire_order=range(6))
    exact = np.sort(scipy.linalg.eigvals(matrix))[0]
    result = solve(ring, ansatz=ring_layers(6), atol=0.1, device="lightning.qubit")
    x = result.eigenvectors[:, 0]
    assert abs(result.eigenvalues[0] - x @ matrix @ x / (x @ x)) < 1e-12
    assert abs(result.eigenvalues[0] - exact) < result.residuals[0] ** 2 < 0.1**2
    assert np.isclose(result.error_bounds[0], 2 * result.residuals[0] / abs(x @ x))
    assert "first order" in repr(result)


def test_a_device_without_a_spare_wire_gives_no_bound():
    (operator,), matrices = problem("symmetric")
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        result = solve(operator, device=qp.device("lightning.qubit", wires=2))
    assert "one more wire" in str(caught[0].message)
    assert nearest_errors(result, matrices) < 1e-5 < result.error_bounds == np.inf
    with pytest.raises(ValueError, match="did not find the left eigenvectors"):
        _ = result.left_eigenvectors


@pytest.mark.parametrize("device", ["model", "lightning.qubit"])
def test_no_array_of_the_matrixs_size_is_formed(device):
    """Fourteen free spins: a dense matrix would take 4 GB, and a sparse one 5 MB."""
    H = qp.sum(*(qp.Z(j) + 0.6j * qp.X(j) for j in range(14)))
    turns = pl_gev.Ansatz(lambda w, wires: [qp.RX(w[0] + np.pi, j) for j in wires], (1,))
    tracemalloc.start()
    with pytest.warns(pl_gev.IncompleteWarning, match="only up to 10 qubits"):
        result = pl_gev.solve(H, k=1, ansatz=turns, device=device, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**26
    assert (result.circuit, result.complete) == ("expval", None)
    assert abs(result.eigenvalues[0] + 14 * 0.8) < 1e-9
    assert "eigenvectors" not in vars(result)
    assert result.eigenvectors.shape == (2**14, 1)


def test_beyond_any_vector_the_eigenstate_is_still_a_circuit(tmp_path):
    pytest.importorskip("quimb")
    H = qp.Z(0) + qp.X(0) + qp.Z(39)
    turn = pl_gev.Ansatz(lambda weights, wires: qp.RY(weights[0], wires[0]), (1,))
    options = {"ansatz": turn, "states": ["0" * 39 + "1"], "wire_order": range(40)}
    quietly(H, circuit="auto", device="default.tensor", **options).save(tmp_path / "wide.npz")
    result = pl_gev.Result.load(tmp_path / "wide.npz")

    @qp.qnode(qp.device("default.tensor", wires=40))
    def energy():
        result.eigenstate(0)()
        return qp.expval(H)

    np.testing.assert_allclose([energy(), result.eigenvalues[0]], -1 - np.sqrt(2))
    with pytest.raises(ValueError, match="do not fit in memory"):
        _ = result.eigenvectors


@pytest.fixture(scope="module")
def hydrogen():
    return molecule(["H", "H"], 1.4), excitations([[0, 2], [1, 3]], [[0, 1, 2, 3]], layers=3)


@pytest.mark.parametrize("circuit", ["expval", "direct"])
def test_states_choose_a_sector_and_a_miss_outside_it_draws_no_warning(hydrogen, circuit):
    H, ansatz = hydrogen
    result = solve(H, k=None, states=[[1, 1, 0, 0], [1, 0, 0, 1]], ansatz=ansatz, circuit=circuit)
    np.testing.assert_allclose(result.eigenvalues, sector_levels(H, 2)[:2], atol=1e-9)
    assert (result.complete, result.restarts) == (False, 0)  # one electron has a lower level
    assert "in the sector of the states" in repr(result)
    again = solve(H, k=2, init=result, circuit=circuit)
    np.testing.assert_allclose(again.eigenvalues, result.eigenvalues, atol=1e-9)


@pytest.mark.parametrize("circuit", ["expval", "direct"])
def test_a_miss_inside_the_sector_does(circuit):
    """The ansatz reaches the upper level of X alone."""
    plus = pl_gev.Ansatz(lambda w, wires: (qp.Hadamard(0), qp.RZ(w[0], 1)), (1,))
    with pytest.warns(pl_gev.IncompleteWarning, match="lies in the sector"):
        solve(qp.X(0) + qp.Z(1), states=["00"], ansatz=plus, circuit=circuit, restarts=1)


def test_a_weak_ansatz_names_the_atol_that_it_meets():
    H, options = molecule(["H"] * 4, 1.7), {"ansatz": all_singles_doubles(4, 8)}
    with pytest.raises(pl_gev.ConvergenceError, match="each eigenvalue is within") as caught:
        solve(H, **options)
    assert caught.value.result.restarts == 1  # the second ended where the first had
    atol = float(str(caught.value).split("atol=")[1].split(",")[0])
    result = solve(H, atol=atol, **options)
    assert abs(result.eigenvalues[0] - sector_levels(H, 4)[0]) < 1.6e-3 < result.residuals[0] < atol


@pytest.mark.parametrize("tolerance", [{"atol": 1e-10}, {"tol": 1e-22}], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_a_tolerance_below_rounding_ends_the_run_and_says_so(kind, tolerance):
    operators, matrices = problem(kind, qubits=1)
    with pytest.raises(pl_gev.ConvergenceError, match="rounding hides") as caught:
        solve(*operators, restarts=20, **tolerance)
    assert caught.value.result.status == "stalled"
    assert caught.value.result.restarts < 10
    assert nearest_errors(caught.value.result, matrices) < 1e-9


@pytest.mark.parametrize(
    ("sites", "options", "circuit"),
    [
        (8, {}, "expval"),
        (7, {}, "direct"),
        (8, {"device": "model"}, "direct"),
        (11, {"device": "model"}, "expval"),
        (4, {"device": qp.device("lightning.qubit", wires=5)}, "expval"),
        (8, {"optimizer": "levenberg-marquardt"}, "direct"),
        (8, {"tol": 1e-20}, "direct"),
        (4, {"ansatz": None, "device": "model"}, "direct"),
    ],
)
def test_auto_takes_it_where_it_is_cheaper(sites, options, circuit):
    options = {"ansatz": ring_layers(1), "device": "lightning.qubit", "circuit": "auto"} | options
    assert quietly(ising_ring(sites), max_iterations=1, **options).circuit == circuit


def test_auto_keeps_to_the_circuit_of_a_checkpoint(tmp_path):
    options = {"ansatz": ring_layers(1), "checkpoint": tmp_path / "run.npz", "optimizer": "bfgs"}
    quietly(ising_ring(4), circuit="direct", max_iterations=1, **options)
    with pytest.raises(ValueError, match="different circuit"):
        solve(ising_ring(4), **options)
    options["checkpoint"] = tmp_path / "other.npz"
    quietly(ising_ring(4), max_iterations=1, **options)
    assert quietly(ising_ring(4), circuit="auto", max_iterations=2, **options).circuit == "expval"


@pytest.mark.parametrize("options", [{}, {"k": 1}, {"k": 1, "circuit": "expval"}])
def test_a_large_operator_without_an_ansatz_gets_an_example(options):
    with pytest.raises(ValueError, match=r"pl_gev\.solve\(H, k=1, ansatz=") as caught:
        pl_gev.solve(ising_ring(18), **options)
    if not options:
        example = str(caught.value).split("A first try is ")[1].split(". An")[0]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = eval(
                example.replace("200", "20"), {"pl_gev": pl_gev, "qp": qp, "H": ising_ring(8)}
            )
        assert result.eigenvalues[0].real < -8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": None}, "needs k"),
        ({"k": 5}, "more than the 4"),
        ({"strategy": "deflation"}, "never forms"),
        ({"balance": True}, "never forms"),
        ({"optimizer": "levenberg-marquardt"}, "levenberg-marquardt cannot"),
        ({"optimizer": "shot-newton", "shots": 10}, "shot-newton cannot"),
        ({"optimizer": qp.RotosolveOptimizer()}, "RotosolveOptimizer cannot"),
        ({"max_shots": 5}, "Measuring the answer alone needs max_shots"),
        ({"atol": -1}, "atol must be a positive"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        solve(*next(problem("general")), **options)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_any_scale_and_a_multiple_of_the_identity(scale):
    result = solve((qp.Z(0) + 0.6j * qp.X(0)) * scale)
    assert abs(result.eigenvalues[0] / scale + 0.8) < 1e-10
    assert abs(solve(qp.I(0) * (2j * scale)).eigenvalues[0] / scale - 2j) < 1e-10


@pytest.mark.parametrize("kind", ["Hermitian", "general", "pencil"])
def test_with_shots_the_bounds_hold_and_the_estimate_is_met(kind):
    operators, matrices = problem(kind)
    options = {"k": 1, "circuit": "expval", "device": "model", "max_shots": 10**7, "max_jobs": 300}
    result, told = quietly(*operators, **options), pl_gev.estimate(*operators, **options)
    assert nearest_errors(result, matrices) < min(result.error_bounds, 1.0)
    assert 0.9e7 < result.cost.shots <= 1e7
    assert result.cost.jobs <= 300
    np.testing.assert_allclose(
        [told.shots, told.jobs], [result.cost.shots, result.cost.jobs], rtol=0.1
    )
    readout = pl_gev.measure_eigenvalues(result, shots=2000, seed=0)
    exact = pl_gev.measure_eigenvalues(result, device="model").eigenvalues
    assert 0 < abs(readout.eigenvalues - exact) < 5 * readout.stderr < 0.1 * abs(exact)


@pytest.mark.parametrize("limit", ["max_circuits", "max_jobs", "max_iterations"])
def test_a_limit_holds_and_the_run_resumes(tmp_path, limit):
    operators, matrices = problem("general")
    options = {"checkpoint": tmp_path / "run.npz", "restarts": 0}
    cut = quietly(*operators, **options | {limit: 12})
    assert (cut.status, cut.converged) == (limit, False)
    assert getattr(cut.cost, limit.removeprefix("max_"), cut.iterations) <= 12
    whole, resumed = quietly(*operators, restarts=0), quietly(*operators, **options)
    np.testing.assert_allclose(resumed.eigenvalues, whole.eigenvalues, atol=1e-9)
    assert nearest_errors(resumed, matrices) < 1e-9
    assert quietly(*operators, **options).cost.circuits == resumed.cost.circuits


def test_a_finished_run_is_free_to_repeat_and_goes_on_with_other_terms(tmp_path):
    (H,), _ = problem("Hermitian")
    options = {"checkpoint": tmp_path / "run.npz", "layers": 2, "atol": 1e-3}
    first = quietly(H, max_shots=10**5, **options)
    assert quietly(H, max_shots=10**5, **options).cost.shots == first.cost.shots
    more = quietly(H, max_shots=10**8, **options)
    assert (first.status, more.cost.shots <= 10**8) == ("max_shots", True)
    assert more.residuals < first.residuals / 2

    options["checkpoint"] = tmp_path / "exact.npz"
    assert quietly(H, **options | {"atol": 1.0}).converged
    assert quietly(H, **options | {"atol": 1e-5}).residuals < 1e-5


def test_an_interrupted_run_with_shots_ends_as_an_unbroken_one(tmp_path):
    (A,), _ = problem("symmetric")
    options = {"max_shots": 10**6, "max_jobs": 20, "layers": 2}

    def interrupt(step):
        if step.iteration == 9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        quietly(A, checkpoint=tmp_path / "run.npz", callback=interrupt, **options)
    resumed = quietly(A, checkpoint=tmp_path / "run.npz", **options)
    np.testing.assert_allclose(resumed.params, quietly(A, **options).params)


def test_a_result_is_saved_pickled_exported_and_watched(tmp_path):
    operators, _ = problem("pencil")
    steps = []
    result = quietly(*operators, k=2, callback=steps.append, restarts=0)
    np.testing.assert_allclose(np.sort(steps[-1].eigenvalues), result.eigenvalues, atol=1e-5)
    result.save(tmp_path / "result.npz")
    for copy in (pl_gev.Result.load(tmp_path / "result.npz"), pickle.loads(pickle.dumps(result))):
        assert repr(copy) == repr(result)
        for name in ("eigenvectors", "left_eigenvectors", "Q", "Z", "T"):
            np.testing.assert_array_equal(getattr(copy, name), getattr(result, name))
    (stage,) = result.stages
    assert pl_gev.Loss(stage, circuit="expval")(stage.params) < 1e-13
    counted = pl_gev.resources(stage, circuit="expval")
    assert pl_gev.to_openqasm(result).count("\ncx ") == counted.two_qubit_gates


def test_from_the_command_line_and_a_config(tmp_path, capsys):
    (tmp_path / "H.txt").write_text("ZI 1\nIZ 1\nXX 1\n")
    flags = ["--circuit", "expval", "--ansatz", "StronglyEntanglingLayers", "--layers", "3"]
    assert (
        main(["eig", str(tmp_path / "H.txt"), *flags, "--states", "11", "--atol", "1e-4", "--json"])
        == 0
    )
    answer = json.loads(capsys.readouterr().out)
    assert (answer["circuit"], answer["complete"]) == ("expval", True)
    assert np.isclose(answer["eigenvalues"][0][0], -np.sqrt(5))
    assert main(["resources", str(tmp_path / "H.txt"), *flags, "--k", "2", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["qubits"] == 3

    shared = {"problem": {"A": str(tmp_path / "H.txt")}}
    solver = {"circuit": "expval", "states": ["11"], "atol": 1e-4, "device": "model"}
    rules = {"gradients": ["two-term"], "circuits": ["expval"], "repeats": 2, "k": 2}
    studies = {
        "levels": shared | {"type": "solve", "solver": solver},
        "rules": shared | rules | {"type": "gradient-error", "ansatz": "BasicEntanglerLayers"},
    }
    done = pl_gev.experiments.run({"version": 1, "studies": studies}, tmp_path / "run", workers=1)
    assert done.ok
    assert "-2.2360679" in done.report
    rows = np.genfromtxt(tmp_path / "run/rules/measurements.csv", delimiter=",", names=True)
    assert rows["bias"] < 1e-13 < rows["gradient_norm"]
    assert rows["circuits_per_gradient"] == 1 + 2 * 4 * 2
