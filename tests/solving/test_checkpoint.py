"""Checkpoints, and saved results."""

import dataclasses
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg

import pl_gev

A, B = reference.random_pencil(0, 3)
SAVED = Path(__file__).parents[1] / "saved"


def run(path, a=A, **options):
    defaults = {"device": "model", "circuit": "direct", "seed": 0, "throw": False}
    return pl_gev.solve(a, B, checkpoint=path, **defaults | options)


def interrupt_at(iteration):
    def callback(step):
        if step.iteration == iteration:
            raise KeyboardInterrupt

    return callback


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"strategy": "joint"},
        {"gradient": "two-term"},
        {"optimizer": "paper", "max_iterations": 30},
        {"optimizer": qp.AdamOptimizer(0.1), "max_iterations": 30},
        {"max_shots": 1e5},
        {"max_shots": 1e5, "gradient": "two-term"},
        {"shots": 1000, "gradient": "spsa", "max_iterations": 30},
        {"layers": 1, "restarts": 1},
    ],
    ids=lambda options: "-".join(options),
)
def test_a_resumed_run_ends_as_the_uninterrupted_one(path, options):
    whole = run(None, **options)
    for iteration in (2, whole.iterations - 2):
        with pytest.raises(KeyboardInterrupt):
            run(path, callback=interrupt_at(iteration), **options)
    resumed = run(path, **options)
    np.testing.assert_array_equal(resumed.params, whole.params)
    np.testing.assert_array_equal(resumed.history, whole.history)
    assert (resumed.cost.circuits, resumed.cost.shots) == (whole.cost.circuits, whole.cost.shots)
    assert (resumed.iterations, resumed.status) == (whole.iterations, whole.status)


def test_scipys_bfgs_resumes_with_its_curvature(path):
    whole = run(None, optimizer="bfgs")
    with pytest.raises(KeyboardInterrupt):
        run(path, optimizer="bfgs", callback=interrupt_at(25))
    resumed = run(path, optimizer="bfgs")
    assert resumed.converged
    assert resumed.iterations <= whole.iterations + 5


def test_a_device_fault_loses_one_iteration_and_its_shots_still_count(path):
    class Flaky(qp.devices.DefaultQubit):
        batches = 0

        def execute(self, circuits, execution_config=None):
            self.batches += 1
            if self.batches == 5:
                raise ConnectionError("the queue is down")
            return super().execute(circuits, execution_config)

    before, after = [], []
    with pytest.raises(ConnectionError):
        run(path, device=Flaky(wires=5), shots=100, retries=0, callback=before.append)
    run(path, device="default.qubit", shots=100, max_iterations=6, callback=after.append)
    assert [step.iteration for step in before + after] == list(range(7))
    per_iteration = before[-1].cost.circuits - before[-2].cost.circuits
    assert after[0].cost.circuits == before[-1].cost.circuits + 2 * per_iteration


@pytest.mark.exact_seed
def test_a_killed_process_resumes(path):
    code = (
        "import os, sys, pl_gev, reference\n"
        "pl_gev.solve(*reference.random_pencil(0, 3), device='model', seed=0,"
        " checkpoint=sys.argv[1], callback=lambda step: step.iteration == 5 and os._exit(9))"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert (
        subprocess.run([sys.executable, "-c", code, path], env=environment, check=False).returncode
        == 9
    )
    steps = []
    assert run(path, callback=steps.append).converged
    assert steps[0].iteration == 6


def test_a_write_that_fails_leaves_the_old_file_whole(path, monkeypatch):
    run(path, max_iterations=3)
    before = path.read_bytes()

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(ValueError, match="No space left"):
        run(path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_a_finished_run_costs_nothing_more(path):
    first, again = run(path), run(path)
    np.testing.assert_array_equal(first.eigenvalues, again.eigenvalues)
    assert first.cost.circuits == again.cost.circuits


@pytest.mark.filterwarnings("ignore::pl_gev.IllConditionedWarning")
@pytest.mark.parametrize(
    ("tight", "loose"),
    [
        ({"max_iterations": 4}, {}),
        ({"max_shots": 1e4}, {"max_shots": 1e9}),
        ({"tol": 1e-3}, {"tol": 1e-20}),
    ],
    ids=str,
)
def test_a_run_goes_on_under_new_limits(path, tight, loose):
    first, unchanged, second = run(path, **tight), run(path, **tight), run(path, **loose)
    assert (unchanged.status, unchanged.loss) == (first.status, first.loss)
    assert unchanged.cost.shots <= tight.get("max_shots", 0)
    assert second.converged
    assert second.loss < first.loss / 10
    np.testing.assert_array_equal(second.history[: len(first.history)], first.history)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"a": A + 1e-9}, "different problem"),
        ({"strategy": "joint"}, "strategy='deflation'"),
        ({"optimizer": "bfgs"}, "optimizer='levenberg-marquardt'"),
        ({"balance": True}, "balance=False"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_and_kept(path, options, message):
    run(path, max_iterations=2)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        run(path, **options)
    assert path.read_bytes() == before


@pytest.mark.parametrize("strategy", ["joint", "deflation"])
def test_a_result_survives_saving_whole(path, strategy):
    result = pl_gev.solve(A, B * [1, 1, 0], device="model", strategy=strategy, seed=0)
    result.save(path)
    np.testing.assert_equal(
        dataclasses.asdict(pl_gev.Result.load(path)), dataclasses.asdict(result)
    )
    with np.load(path, allow_pickle=False) as archive:
        assert all(archive[name].dtype != object for name in archive)
    with pytest.raises(ValueError, match="holds a pl_gev result, not a checkpoint"):
        run(path)


def test_foreign_damaged_and_newer_files_are_refused_and_kept(path):
    run(None).save(path)
    whole = path.read_bytes()
    np.save(path.with_suffix(".npy"), A)
    for content in (
        b"",
        b"my notes",
        whole[: len(whole) // 2],
        path.with_suffix(".npy").read_bytes(),
    ):
        path.write_bytes(content)
        for load in (pl_gev.Result.load, run):
            with pytest.raises(ValueError, match="is damaged"):
                load(path)
        assert path.read_bytes() == content
    header = json.dumps({"format": "pl_gev result", "version": 99}).encode()
    np.savez(path.with_suffix(".npz"), header=np.frombuffer(header, dtype=np.uint8))
    with pytest.raises(ValueError, match=r"version 99.*upgrade"):
        pl_gev.Result.load(path.with_suffix(".npz"))
    with pytest.raises(ValueError, match="No such file"):
        pl_gev.Result.load(path.with_suffix(".missing"))


def test_a_device_given_by_name_is_opened_once_for_each_width(monkeypatch):
    opened, device = [], qp.device
    monkeypatch.setattr(qp, "device", lambda *a, **k: opened.append(k) or device(*a, **k))
    assert run(None, device="lightning.qubit").converged
    assert [len(options["wires"]) for options in opened] == [5, 3]


# The files in tests/saved were written by the release that introduced their format version.
# They must keep opening, so never write them again.
@pytest.mark.exact_seed
def test_a_version_1_result_opens():
    result = pl_gev.Result.load(SAVED / "result-v1.npz")
    assert reference.chordal_error(result.eigenvalues, scipy.linalg.eigvals(A, B)) < 1e-12
    assert pl_gev.Loss(result.stages[0], device="model")(result.stages[0].params) < 1e-26


@pytest.mark.filterwarnings("ignore::pl_gev.IllConditionedWarning")
@pytest.mark.parametrize(
    ("optimizer", "options"),
    [
        ("levenberg-marquardt", {}),
        ("bfgs", {}),
        ("quasi-newton", {}),
        ("paper", {"tol": 1e-3}),
        ("shot-newton", {"shots": 200}),
        ("shot-adaptive", {"shots": 200}),
    ],
)
@pytest.mark.exact_seed
def test_a_version_1_checkpoint_resumes(path, optimizer, options):
    path.write_bytes((SAVED / f"checkpoint-v1-{optimizer}.npz").read_bytes())
    steps = []
    assert run(path, optimizer=optimizer, callback=steps.append, **options).converged
    assert steps[0].iteration == 4


def test_a_version_2_result_opens_with_its_wires_target_and_ansatz():
    H = qp.Z("a") + 0.5 * qp.Z("b") + 0.8 * qp.X("a") @ qp.X("b") + 0.2j * qp.X("b")
    result = pl_gev.Result.load(SAVED / "result-v2.npz")
    assert (result.wire_order, result.target) == (("a", "b"), -1 + 1j)
    nearest = sorted(scipy.linalg.eigvals(qp.matrix(H)), key=lambda value: abs(value + 1 - 1j))
    assert np.allclose(result.eigenvalues, nearest[:2])
    assert np.allclose(pl_gev.measure_eigenvalues(result).eigenvalues, nearest[:2])


@pytest.mark.filterwarnings("ignore::pl_gev.IllConditionedWarning")
@pytest.mark.parametrize(
    ("name", "options"),
    [("shot-newton", {"shots": 200}), ("few", {"k": 1, "target": 0.5, "optimizer": "bfgs"})],
)
@pytest.mark.exact_seed
def test_a_version_2_checkpoint_resumes(path, name, options):
    path.write_bytes((SAVED / f"checkpoint-v2-{name}.npz").read_bytes())
    steps = []
    assert run(path, callback=steps.append, **options).converged
    assert steps[0].iteration == 4


SIX = reference.random_pencil(0, 6)
HERMITIAN = SIX[0][:3, :3] + SIX[0][:3, :3].conj().T


@pytest.mark.parametrize(
    ("name", "matrices", "options", "first_new_stage"),
    [
        ("search", SIX[:1], {}, 4),
        ("search-pencil", SIX, {"optimizer": "bfgs"}, 4),
        ("search-joint", [SIX[0][:4, :4]], {"strategy": "joint"}, 2),
    ],
)
@pytest.mark.filterwarnings("ignore::pl_gev.IncompleteWarning")
@pytest.mark.exact_seed
def test_a_version_2_search_keeps_the_columns_that_it_had(
    path, name, matrices, options, first_new_stage
):
    """Each was stopped after one or two columns. The first had all that it needs by then."""
    path.write_bytes((SAVED / f"checkpoint-v2-{name}.npz").read_bytes())
    options, steps = options | {"k": 2, "device": "model", "seed": 0, "checkpoint": path}, []
    pl_gev.solve(*matrices, callback=lambda step: not steps.append(step), throw=False, **options)
    assert [step.stage >= first_new_stage for step in steps] == [True] * (name != "search")
    result = pl_gev.solve(*matrices, **options)
    expected = np.sort(scipy.linalg.eigvals(*matrices))[:2]
    np.testing.assert_allclose(result.eigenvalues, expected, atol=1e-9)


@pytest.mark.exact_seed
def test_a_finished_version_2_search_with_shots_spends_nothing_more(path):
    path.write_bytes((SAVED / "checkpoint-v2-search-shots.npz").read_bytes())
    result = pl_gev.solve(HERMITIAN, k=2, device="model", max_shots=10**7, checkpoint=path)
    assert (result.cost.shots, result.iterations) == (9_999_988, 64)
    np.testing.assert_allclose(result.eigenvalues, [-3.62972951, -0.59928894], atol=1e-8)


def test_older_results_say_what_can_be_inferred_of_them():
    first, second = (pl_gev.Result.load(SAVED / f"result-v{version}.npz") for version in (1, 2))
    assert (first.complete, second.complete) == (True, None)
    for result in (first, second):
        assert (result.device, result.residuals) == (None, None)
        assert (result.optimizer, result.read_amplitudes) == ("levenberg-marquardt", True)
        assert "read amplitudes" in repr(result)


@pytest.mark.exact_seed
def test_a_version_3_result_opens_with_what_made_it():
    result = pl_gev.Result.load(SAVED / "result-v3.npz")
    assert (result.device, result.read_amplitudes, result.complete) == ("model", False, True)
    x, values = result.eigenvectors, result.eigenvalues
    np.testing.assert_allclose(values, np.sort(scipy.linalg.eigvals(*SIX))[:1], atol=1e-3)
    residuals = np.linalg.norm(SIX[0] @ x - SIX[1] @ x * values, axis=0)
    np.testing.assert_allclose(result.residuals, residuals, rtol=1e-6)


@pytest.mark.exact_seed
def test_a_version_3_search_resumes(path):
    path.write_bytes((SAVED / "checkpoint-v3-search.npz").read_bytes())
    steps = []
    options = {"k": 1, "device": "model", "optimizer": "bfgs", "callback": steps.append}
    assert pl_gev.solve(*reference.random_pencil(0, 8), checkpoint=path, **options).complete
    assert steps[0].iteration == 101


PAULI_SUM = qp.Z(0) + 0.5 * qp.Z(1) + qp.X(0) @ qp.X(1) + 0.3j * qp.X(0)
LOWEST_OF_SUM = np.sort(scipy.linalg.eigvals(qp.matrix(PAULI_SUM, wire_order=[0, 1])))[:1]


def test_a_version_3_result_of_the_expval_circuit_opens():
    result = pl_gev.Result.load(SAVED / "result-v3-expval.npz")
    assert (result.circuit, result.complete) == ("expval", True)
    np.testing.assert_allclose(result.eigenvalues, LOWEST_OF_SUM, atol=1e-9)
    x = result.eigenvectors
    np.testing.assert_allclose(qp.matrix(PAULI_SUM) @ x, LOWEST_OF_SUM * x, atol=1e-5)


@pytest.mark.exact_seed
def test_a_version_3_run_of_the_expval_circuit_resumes(path):
    path.write_bytes((SAVED / "checkpoint-v3-expval.npz").read_bytes())
    steps = []
    options = {"k": 1, "circuit": "expval", "device": "model", "callback": steps.append}
    result = pl_gev.solve(PAULI_SUM, checkpoint=path, **options)
    np.testing.assert_allclose(result.eigenvalues, LOWEST_OF_SUM, atol=1e-9)
    assert steps[0].iteration == 6
