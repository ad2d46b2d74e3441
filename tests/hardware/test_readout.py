"""measure_eigenvalues(), against SciPy's eigenvalues and the scatter of repeated readouts."""

from dataclasses import replace

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
from hamiltonians import fermion_chain, givens_bricks
from matrices import hard_problems

import pl_gev
from pl_gev import measure_eigenvalues
from pl_gev._ansatz.user import as_unitary
from pl_gev._problems.marks import TRIANGLE

STRATEGIES = ["joint", "deflation"]
KINDS = pytest.mark.parametrize("generalized", [True, False], ids=["GEV", "EV"])


def train(A, B=None, **options):
    return pl_gev.solve(A, B, device="model", seed=0, **options)


def misreading(wires, seed=None, flip=0.08):
    """A device that reads 1 as 0 more often than 0 as 1, and differently on each wire."""

    def misread(measurement, **_):
        for wire in range(wires):
            qp.AmplitudeDamping(0.05 + 0.04 * wire, wire)
            qp.BitFlip(flip - 0.01 * wire, wire)

    model = qp.NoiseModel({}, meas_map={qp.noise.meas_eq(qp.probs): misread})
    return qp.add_noise(qp.device("default.mixed", wires=wires, seed=seed), model)


@KINDS
@pytest.mark.parametrize("size", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_exact_readout(strategy, size, generalized):
    A, B = reference.random_pencil(size, size, generalized)
    result = train(A, B, strategy=strategy)
    expected = reference.matched(result.eigenvalues, scipy.linalg.eigvals(A, B))
    for device in ("model", "lightning.qubit", "default.qubit"):
        readout = measure_eigenvalues(result, device=device)
        assert readout.eigenvalues == pytest.approx(expected, rel=1e-9)
        assert readout.alpha / readout.beta == pytest.approx(expected, rel=1e-9)
        assert readout.beta == pytest.approx(abs(result.beta), rel=1e-9)
        assert not readout.stderr.any()
        assert (readout.cost.circuits, readout.cost.shots) == (3 * len(result.stages), 0)


@pytest.mark.filterwarnings("ignore::pl_gev.IllConditionedWarning")
@pytest.mark.parametrize("name", hard_problems(5))
def test_hard_problems_read_out_as_they_were_solved(name):
    result = train(*hard_problems(5)[name], balance=True)
    readout = measure_eigenvalues(result)
    assert reference.chordal_distances(readout.eigenvalues, result.eigenvalues).trace() < 1e-7


def test_the_values_come_from_the_circuits():
    A, B = reference.random_pencil(0, 4)
    result = train(A, B, layers=2, max_iterations=1, throw=False)
    T, S = reference.factors(A, B, result.params)
    assert measure_eigenvalues(result).eigenvalues == pytest.approx(T.diagonal() / S.diagonal())


@KINDS
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_intervals_cover_the_truth(strategy, generalized):
    A, B = reference.random_pencil(1, 4, generalized)
    result = train(A, B, strategy=strategy)
    truth = reference.matched(result.eigenvalues, scipy.linalg.eigvals(A, B))
    readouts = [
        measure_eigenvalues(result, device="model", shots=50_000, seed=seed) for seed in range(200)
    ]
    ratios = np.array([abs(r.eigenvalues - truth) / r.stderr for r in readouts])
    assert 0.90 <= (ratios <= 1.96).mean() <= 0.99
    assert (ratios**2).mean(axis=0) == pytest.approx(1, abs=0.3)


def test_mitigation_undoes_misread_bits():
    result = train(*reference.random_pencil(2, 3))
    plain = measure_eigenvalues(result, device=misreading(5))
    mitigated = measure_eigenvalues(result, device=misreading(5), mitigate=True)
    assert reference.chordal_error(plain.eigenvalues, result.eigenvalues) > 0.03
    assert mitigated.eigenvalues == pytest.approx(result.eigenvalues, rel=1e-9)
    assert mitigated.cost.circuits == plain.cost.circuits + 2


def test_mitigated_errors_match_the_scatter():
    result, device = train(*reference.random_pencil(2, 2)), misreading(3, seed=0)
    readouts = [
        measure_eigenvalues(result, device=device, shots=10_000, mitigate=True) for _ in range(120)
    ]
    ratios = np.array([abs(r.eigenvalues - result.eigenvalues) / r.stderr for r in readouts])
    assert (ratios**2).mean() == pytest.approx(1, abs=0.2)


def test_a_dead_wire_is_reported_and_not_inverted():
    device = misreading(3, seed=0, flip=0.5)
    with pytest.warns(pl_gev.IllConditionedWarning, match="nothing was mitigated"):
        measure_eigenvalues(train([[1, 2], [3, 4]]), device=device, shots=5000, mitigate=True)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_an_infinite_eigenvalue(strategy):
    A, B = reference.random_pencil(3, 3)
    B[2] = B[0] + B[1]
    result = train(A, B, strategy=strategy)
    infinite = np.isinf(result.eigenvalues)
    assert infinite.sum() == 1
    assert (np.isinf(measure_eigenvalues(result).eigenvalues) == infinite).all()
    readout = measure_eigenvalues(result, shots=50_000, seed=0)
    assert (np.isinf(readout.stderr) == infinite).all()
    assert reference.chordal_error(readout.eigenvalues, result.eigenvalues) < 0.03


@pytest.mark.filterwarnings("ignore::pl_gev.SingularPencilWarning")
@pytest.mark.filterwarnings("ignore::pl_gev.IllConditionedWarning")
@pytest.mark.parametrize("shots", [None, 2000])
@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("a", "b", "expected"), [(0, None, 0), (0, 1, 0), (1, 0, np.inf), (0, 0, np.nan)]
)
def test_zero_matrices(a, b, expected, strategy, size, shots):
    A, B = reference.random_pencil(0, size)
    result = train(a * A, None if b is None else b * B, strategy=strategy)
    readout = measure_eigenvalues(result, shots=shots, seed=0)
    np.testing.assert_array_equal(readout.eigenvalues, [expected] * size)
    assert not np.isnan(readout.stderr).any()


@pytest.mark.parametrize(
    ("a", "b"), [(1e200, None), (1e-200, None), (1e200, 1e200), (1e-100, 1e100)]
)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_extreme_scales_keep_the_relative_error(strategy, a, b):
    A, B = reference.random_pencil(4, 3, generalized=b is not None)
    result = train(a * A, b and b * B, strategy=strategy)
    readout = measure_eigenvalues(result, shots=50_000, seed=0)
    assert (abs(readout.eigenvalues - result.eigenvalues) < 4 * readout.stderr).all()
    assert (readout.stderr < 0.1 * abs(result.eigenvalues)).all()


def test_a_loaded_result_and_a_seed_repeat_the_readout(tmp_path):
    result = train(*reference.random_pencil(5, 3))
    result.save(tmp_path / "result.npz")
    first, again, other = (
        measure_eigenvalues(r, shots=1000, seed=seed).eigenvalues
        for r, seed in [(result, 0), (pl_gev.Result.load(tmp_path / "result.npz"), 0), (result, 1)]
    )
    assert (first == again).all()
    assert (first != other).all()


def test_all_stages_are_one_batch_on_the_users_wires():
    result = train(*reference.random_pencil(6, 5))
    device = qp.device("lightning.qubit", wires=list("hgfedcba"), seed=0)
    with qp.Tracker(device) as tracker:
        readout = measure_eigenvalues(result, device=device, shots=20_000)
    assert (abs(readout.eigenvalues - result.eigenvalues) < 4 * readout.stderr).all()
    assert tracker.totals["batches"] == 1
    assert readout.cost.circuits == tracker.totals["executions"] == 12
    assert readout.cost.shots == tracker.totals["shots"]
    assert readout.cost.jobs == 1


def test_a_readout_shows_each_value_to_the_digits_of_its_error():
    values = np.array([1.23456 - 0.5j, np.inf, 4e7, np.nan])
    readout = pl_gev.Readout(
        values, np.array([0.0123, np.inf, 0, np.inf]), values, values, pl_gev.Cost(9, 4500, 1, 1)
    )
    assert repr(readout).splitlines() == [
        "<Readout: 4 eigenvalues, 1 job, 9 circuits, 4,500 shots",
        "  1.235-0.5j ± 0.012",
        "  inf ± inf",
        "  4e+07+0j",
        "  nan ± inf>",
    ]
    assert "<tr><td>1.235-0.5j</td><td>0.012</td></tr>" in readout._repr_html_()
    many = replace(readout, eigenvalues=np.ones(1000), stderr=np.ones(1000))
    assert repr(many).endswith("and 984 more>")


@pytest.mark.parametrize("device", ["model", "lightning.qubit"])
def test_values_come_in_the_results_order_and_idle_stages_are_skipped(device):
    result = train(*reference.random_pencil(6, 4))
    first, *others = result.stages
    chosen = replace(result, stages=(replace(first, positions=()), *others), _order=(2, 0))
    readout = measure_eigenvalues(chosen, device=device)
    assert readout.eigenvalues == pytest.approx(result.eigenvalues[[3, 1]], rel=1e-9)
    assert (readout.cost.circuits, readout.cost.jobs) == (6, 1)


@pytest.mark.parametrize("device", ["model", "lightning.qubit", "default.qubit"])
def test_a_stage_with_a_users_ansatz(device):
    A, ansatz = qp.matrix(fermion_chain(2), [0, 1]), givens_bricks(2)
    params = reference.random_angles(0, (1, *ansatz.shape))
    stage = replace(
        train(A, strategy="joint").stages[0],
        params=params,
        _choices=(as_unitary(ansatz, 2, None), TRIANGLE),
    )
    U = qp.matrix(ansatz.function, wire_order=[0, 1])(params[0], [0, 1])
    readout = measure_eigenvalues(replace(train(A), stages=(stage,)), device=device)
    assert readout.eigenvalues == pytest.approx((U.conj().T @ A @ U).diagonal(), abs=1e-9)


@pytest.mark.filterwarnings("ignore:.*defective or ill-conditioned")
@pytest.mark.parametrize("device", ["model", "lightning.qubit"])
def test_an_eigenvalue_that_too_few_shots_reach(device):
    result = train(np.diag([1, -1, 1e-6]), np.diag([2, 2, 1e-6]), strategy="joint")
    (faint,) = np.flatnonzero(abs(result.beta) < 1e-3)
    with pytest.warns(pl_gev.IllConditionedWarning, match=rf"Too few shots.*\[{faint}\]"):
        readout = measure_eigenvalues(result, device=device, shots=1000, seed=0)
    assert np.isnan(readout.eigenvalues[faint])
    assert readout.stderr[faint] == np.inf
    others, errors = np.delete([readout.eigenvalues, readout.stderr], faint, axis=1)
    assert (abs(abs(others) - 0.5) < 4 * errors.real).all()
    assert errors.real.max() < 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"result": np.eye(2)}, "what pl_gev.solve returns"),
        ({"shots": 0}, "shots must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"mitigate": "no"}, "mitigate must be True or False"),
        ({"retries": -1}, "retries must be"),
        ({"checkpoint": 3}, "checkpoint must be the path"),
        ({"device": "aer"}, "not known"),
        ({"device": qp.device("default.qubit", wires=2)}, "needs 3 wires"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        measure_eigenvalues(**{"result": train([[1, 2], [3, 4]])} | options)
