"""With shots or noise, a multiple of the identity, or of B, in A costs nothing."""

import shutil
from pathlib import Path

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
import scipy.optimize

import pl_gev
from pl_gev._base import storage

pytestmark = pytest.mark.filterwarnings("ignore::pl_gev.IllConditionedWarning")
SAVED = Path(__file__).parents[1] / "saved"
SAMPLED = {"device": "model", "circuit": "direct", "max_shots": 10**7, "seed": 0, "throw": False}
#: Its eigenvalues lie well apart, and it is nearly normal.
A = np.diag([-1, 1j, 1]) + 0.2 * reference.random_pencil(0, 3)[0]
B = np.eye(3) + 0.1 * reference.random_pencil(0, 3)[1]


def distances(found, expected):
    table = abs(found[:, None] - expected)
    return table[scipy.optimize.linear_sum_assignment(table)]


@pytest.mark.parametrize("shift", [100, -30j])
@pytest.mark.parametrize("options", [{}, {"strategy": "joint"}, {"k": 1}], ids=str)
def test_a_large_shift_costs_no_accuracy_in_training_or_readout(generalized, shift, options):
    pencil = [A + shift * B, B] if generalized else [A + shift * np.eye(3)]
    expected = np.sort(scipy.linalg.eigvals(*pencil))[: options.get("k")]
    result = pl_gev.solve(*pencil, **SAMPLED | options)
    assert distances(result.eigenvalues, expected).max() < 0.03
    for device in ("model", "lightning.qubit"):
        readout = pl_gev.measure_eigenvalues(result, device=device, shots=20_000, seed=0)
        assert (abs(readout.eigenvalues - result.eigenvalues) < 4.5 * readout.stderr).all()
        assert readout.stderr.max() < 0.1
        np.testing.assert_allclose(readout.alpha / readout.beta, readout.eigenvalues)


def test_a_result_keeps_the_papers_definition():
    shifted = A + 100 * np.eye(3)
    result = pl_gev.solve(shifted, **SAMPLED)
    first = result.stages[0]
    np.testing.assert_allclose(first.matrices[0, :3, :3] * first.scales[0], shifted)
    lower = np.tril(result.Q.conj().T @ shifted @ result.Z, -1)
    assert result.loss == pytest.approx((np.linalg.norm(lower) / np.linalg.norm(shifted)) ** 2)


def test_a_large_trace_does_not_make_an_untrained_run_look_converged():
    result = pl_gev.solve(A + 1000 * np.eye(3), init="zeros", **SAMPLED | {"max_shots": 10})
    assert result.loss < 1e-6
    assert not result.converged


def test_exact_values_under_noise_are_centred_too():
    depolarize = qp.noise.partial_wires(qp.DepolarizingChannel, 1e-5)
    model = qp.NoiseModel({qp.noise.op_in([qp.RY]): depolarize})
    device, matrix = (
        qp.add_noise(qp.device("default.mixed"), model),
        np.array([[101, 1], [0.5, 99]]),
    )
    result = pl_gev.solve(matrix, circuit="direct", device=device, seed=0)
    assert distances(result.eigenvalues, scipy.linalg.eigvals(matrix)).max() < 0.03


def test_single_entries_are_read_out_about_the_centre_of_the_whole():
    values = np.array([99.0, 100.5, 101.0])
    result = pl_gev.solve(np.diag(values), device="model", seed=0)
    readout = pl_gev.measure_eigenvalues(result, shots=10_000, seed=0)
    assert (abs(readout.eigenvalues - result.eigenvalues) < 4.5 * readout.stderr).all()
    assert 0 < readout.stderr.max() < 0.05


@pytest.mark.parametrize("strategy", ["deflation", "joint"])
def test_a_multiple_of_b_is_all_centre(strategy):
    result = pl_gev.solve(np.pi * B, B, strategy=strategy, **SAMPLED)
    assert result.converged
    np.testing.assert_allclose(result.eigenvalues, np.pi)


@pytest.mark.parametrize(("version", "is_centred"), [(3, False), (4, True)])
def test_a_checkpoint_resumes_as_it_was_trained(version, is_centred, tmp_path):
    """At any angles the loss of this matrix is below 0.005, unless it is centred."""
    matrix = np.array([[31, 2j, 0.5], [2, 29, 1], [0.3, -1, 30]])
    path = shutil.copy(SAVED / f"checkpoint-v{version}-large-trace.npz", tmp_path)
    result = pl_gev.solve(matrix, checkpoint=path, **SAMPLED | {"max_shots": 10**6})
    assert result.iterations > 3
    assert (result.history.max() > 0.03) == is_centred
    assert (storage.load(path, "checkpoint", 4, dict)["settings"]["centred"]) == is_centred
