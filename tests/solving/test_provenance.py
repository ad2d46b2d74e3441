"""The answer comes from the optimizer's angles, and a result says what made it."""

import json
from collections import deque

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg

import pl_gev
from pl_gev._cli import main
from pl_gev._losses.on_model import ModelBackend
from pl_gev._optimizers import Bfgs
from pl_gev._strategies import guides, whole_spectrum

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHOTS = {"max_shots": 10**6, "tol": 1e-12}
RUNS = {
    "deflation": (4, {}),
    "joint": (4, {"strategy": "joint"}),
    "k": (12, {"k": 2, "target": 0.5}),
    "k, lowest": (12, {"k": 1}),
    "k, largest": (8, {"k": 1, "target": np.inf}),
    "k, joint": (4, {"k": 1, "strategy": "joint"}),
    "shots": (4, SHOTS),
    "shots, joint": (2, SHOTS | {"strategy": "joint"}),
    "shots and k": (8, SHOTS | {"k": 1}),
}
each_run = pytest.mark.parametrize(("size", "options"), RUNS.values(), ids=RUNS)


def solve(A, B=None, **options):
    defaults = {"circuit": "direct", "device": "model", "seed": 0, "throw": False}
    return pl_gev.solve(A, B, **defaults | options)


def comes_from_the_optimizer(A, B, **options):
    """Nothing supplies or polishes the angles, and nothing but the start is near an answer.

    With one iteration, the run must be far from done. With all of them, each stage's angles must
    be ones that the optimizer reported, and those angles must give the eigenvalues.
    """
    steps = []
    result = solve(A, B, callback=steps.append, **options)
    reported = [step.params for step in steps]
    trained = [stage for stage in result.stages if stage.size > 1]
    read_out = pl_gev.measure_eigenvalues(result, device="model").eigenvalues
    return (
        solve(A, B, max_iterations=1, **options).loss > 1e-6
        and steps[0].loss > 1e-6
        and all(any(np.array_equal(stage.params, seen) for seen in reported) for stage in trained)
        and np.allclose(read_out, result.eigenvalues, rtol=1e-9, atol=1e-9)
    )


@each_run
def test_the_answer_comes_from_the_optimizer(size, options, generalized):
    assert comes_from_the_optimizer(*reference.random_pencil(0, size, generalized), **options)


@pytest.mark.parametrize("how", ["supplies", "starts", "polishes"])
@pytest.mark.parametrize("k", [None, 1])
def test_that_check_fails_when_lapack_gives_a_column(monkeypatch, how, k):
    def with_lapack(train):
        def cheating(task):
            stage = task.stage
            block = stage.matrices[0, : stage.size, : stage.size]
            vector = scipy.linalg.lapack.zgeev(block)[2][:, 0]
            angles = stage._choices[0].angles_of(vector[None])
            if how == "starts":
                monkeypatch.setattr(stage._choices[0], "random_angles", lambda *_: angles)
                return train(task._replace(start=angles))
            if how == "polishes":
                train(task)
            return angles

        return cheating

    for module, name, place in ((whole_spectrum, "_deflate", 1), (guides, "train_guided", 0)):
        original = getattr(module, name)

        def patched(*arguments, original=original, place=place, **keywords):
            changed = [*arguments[:place], with_lapack(arguments[place]), *arguments[place + 1 :]]
            return original(*changed, **keywords)

        owner = "whole_spectrum" if place else "partial_spectrum"
        monkeypatch.setattr(f"pl_gev._strategies.{owner}.{name}", patched)
    A = reference.random_pencil(0, 12)[0]
    if how == "supplies":  # then there is no step at all
        assert solve(A, k=k).iterations == 0
    else:
        assert not comes_from_the_optimizer(A, None, k=k)


@each_run
def test_no_eigensolver_is_called(monkeypatch, size, options, generalized):
    """Neither through NumPy and SciPy, nor through LAPACK's own routines."""
    A, B = reference.random_pencil(0, size, generalized)
    kinds = ("ev", "ees", "ges", "svd", "sdd", "hrd", "seqr")
    for module in (scipy.linalg.lapack, scipy.linalg.lapack._flapack):
        for name in dir(module):
            if (
                name[0] in "sdcz"
                and any(kind in name[2:] for kind in kinds)
                and "gesv_" not in name + "_"
            ):
                monkeypatch.delattr(module, name)
    for name in ("eig", "eigvals", "eigh", "eigvalsh", "svd", "svdvals"):
        monkeypatch.delattr(np.linalg, name)
        monkeypatch.delattr(scipy.linalg, name)
    for name in ("schur", "qz", "ordqz", "hessenberg"):
        monkeypatch.delattr(scipy.linalg, name)
    assert solve(A, B, balance=True, **options).loss < (0.05 if "tol" in options else 1e-24)


GRADES = np.logspace(0, -4, 3)


@pytest.mark.parametrize(
    ("size", "options"),
    [
        *(RUNS[name] for name in ("shots", "shots, joint", "shots and k")),
        (8, SHOTS | {"k": 1, "target": 0.5}),
        (4, SHOTS | {"k": 1, "strategy": "joint"}),
        (3, SHOTS | {"gradient": "four-term", "max_shots": 10**5}),
        (3, SHOTS | {"balance": True}),
    ],
)
def test_with_shots_only_measured_values_steer(monkeypatch, tmp_path, size, options, generalized):
    """Given the same counts, a run on other matrices tries the same angles, also if resumed."""
    counts, replaying, sampler = deque(), False, np.random.default_rng(0)

    def replayed(measure):
        def wrapper(backend, stack):
            # Sampling draws more or fewer numbers by the chances, and must not shift the probes.
            shared, backend.rng = backend.rng, sampler
            try:
                seen = measure(backend, stack)
            finally:
                backend.rng = shared
            if replaying:
                return counts.popleft()
            counts.append(seen)
            return seen

        return wrapper

    for name in ("losses", "_frequencies"):
        monkeypatch.setattr(ModelBackend, name, replayed(getattr(ModelBackend, name)))
    courses = []
    for seed in range(2):
        A, B = reference.random_pencil(seed, size, generalized)
        if "balance" in options:
            A = GRADES[:, None] * A * GRADES
        steps, path = [], tmp_path / f"{seed}.npz"
        for budget in (options["max_shots"] // 4, options["max_shots"]):
            solve(A, B, **options | {"max_shots": budget}, checkpoint=path, callback=steps.append)
        courses.append([(step.stage, step.cost.shots, step.params.tolist()) for step in steps])
        replaying = True
    assert len(courses[0]) > 4
    assert courses[0] == courses[1]


@pytest.mark.parametrize(
    ("options", "device", "read_amplitudes"),
    [
        ({}, "model", True),
        ({"optimizer": "bfgs"}, "model", False),
        ({"gradient": "two-term"}, "model", False),
        ({"shots": 100}, "model", False),
        ({"device": "default.qubit", "gradient": "backprop"}, "default.qubit", False),
        ({"device": qp.device("lightning.qubit", wires=3)}, "lightning.qubit", False),
        (
            {"device": "lightning.qubit", "optimizer": "levenberg-marquardt"},
            "lightning.qubit",
            True,
        ),
    ],
)
def test_a_result_says_what_made_it(tmp_path, options, device, read_amplitudes):
    solve(*reference.random_pencil(0, 2), **options).save(tmp_path / "result.npz")
    result = pl_gev.Result.load(tmp_path / "result.npz")
    assert (result.device, result.read_amplitudes) == (device, read_amplitudes)
    assert f"device {device}" in repr(result)
    assert ("read amplitudes" if read_amplitudes else "read no amplitudes") in repr(result)


def test_a_warm_start_inherits_the_amplitudes_that_found_it():
    A = reference.random_pencil(0, 3)[0]
    result = solve(A + 1e-3, init=solve(A), optimizer="bfgs")
    assert result.read_amplitudes
    assert "set out from angles" in repr(result)


def test_a_takeover_is_printed_with_its_loss_and_the_way_to_forbid_it(tmp_path, monkeypatch):
    monkeypatch.setattr(Bfgs, "patience", lambda *_: -1)  # so that it is sure to stall
    H, S = reference.random_pencil(0, 3, True)
    options = {"device": "lightning.qubit", "checkpoint": tmp_path / "run.npz"}
    steps = []
    result = solve(H, S, callback=steps.append, **options)
    assert (result.optimizer, result.read_amplitudes) == ("bfgs+levenberg-marquardt", True)
    said = repr(result).split("took over at a loss of ")[1]
    assert said.split(",")[0] in {f"{step.loss:.1e}" for step in steps}
    assert 'optimizer="bfgs"' in said
    assert repr(solve(H, S, **options)).endswith(said)


def test_the_commands_json_says_it_too(tmp_path, capsys):
    (tmp_path / "A.txt").write_text("1 2\n3 4\n")
    for flags, expected in (([], True), (["--optimizer", "bfgs"], False)):
        main(["eig", str(tmp_path / "A.txt"), "--json", *flags])
        answer = json.loads(capsys.readouterr().out)
        assert (answer["device"], answer["read_amplitudes"]) == ("model", expected)
