"""The studies of gradient rules, training and scaling, against theory and the reference."""

import numpy as np
import pytest
import reference
from experiment_checks import comparison, config, numbers, one, table

from pl_gev.experiments import run

A, B = reference.random_pencil(1, 2)
PENCIL = {"A": A, "B": B}
RANDOM = {"random": {"size": 2, "ensemble": "normal"}}


def angles(sides, layers):
    """The point at which the studies take gradients when the config's seed is 0."""
    return reference.random_angles([0, 0, 1], (sides, layers, 1, 3))


def shifted_losses(B, params, shift):
    steps = shift * np.eye(params.size).reshape(-1, *params.shape)
    return np.array([reference.loss(A, B, params + step) for step in steps])


@pytest.mark.parametrize(("device", "repeats"), [("model", 400), ("lightning.qubit", 60)])
def test_variance_at_equal_shots_is_binomial(device, repeats, tmp_path):
    study = comparison("two-term", "four-term", problem=PENCIL, device=device, repeats=repeats)
    study["studies"]["s"]["total_shots"] = [6500]
    rows = table(run(study, tmp_path, workers=1).directory)
    assert numbers(rows, "circuits_per_gradient").tolist() == [13, 25]
    assert numbers(rows, "shots_per_circuit").tolist() == [500, 260]
    losses = np.array([shifted_losses(B, angles(2, 1), s) for s in (np.pi / 2, -np.pi / 2)])
    expected = (losses * (1 - losses)).sum() / 4 / 500
    assert rows[0]["variance"] == pytest.approx(expected, rel=2.5 / np.sqrt(repeats))
    assert rows[1]["variance"] > 4 * rows[0]["variance"]
    for row in rows:
        assert row["bias"] < 3 * row["bias_floor"]
        spread = row["variance"] * (1 - 1 / repeats)
        assert row["rms_error"] ** 2 == pytest.approx(row["bias"] ** 2 + spread)


def test_the_two_term_rules_bias_on_ev_is_measured(tmp_path):
    study = comparison("two-term", problem={"A": A}, kinds=["EV"], total_shots=[10**12])
    row, params = one(table(run(study, tmp_path).directory)), angles(1, 1)
    ahead, behind = (shifted_losses(None, params, s) for s in (np.pi / 2, -np.pi / 2))
    bias = (ahead - behind) / 2 - reference.gradient(A, None, params).ravel()
    assert row["bias"] == pytest.approx(np.linalg.norm(bias), rel=1e-3)


def test_variance_against_shift_follows_the_prediction(tmp_path):
    study = config(type="shift-angle", problem=RANDOM, layers=2, shifts=[0.3, 2.2], repeats=400)
    rows = table(run(study, tmp_path, workers=1).directory)
    assert numbers(rows, "variance") == pytest.approx(numbers(rows, "predicted"), rel=0.15)
    curve = table(tmp_path, "predicted")
    for circuit in ("paper", "direct"):
        best, paper, equidistant = (
            one(rows, circuit=circuit, choice=choice)["predicted"]
            for choice in ("best", "paper", "equidistant")
        )
        assert equidistant < best < paper
        assert best <= min(row["predicted"] for row in curve if row["circuit"] == circuit)


def test_both_wrong_gradients_are_wrong_and_their_remedies_right(tmp_path):
    run(config(type="wrong-gradients", problem=PENCIL, layers=1), tmp_path, workers=1)
    for row in table(tmp_path, "errors"):
        error = row["relative_error"]
        assert error > 1e-4 if row["way"] == "wrong" else error < 1e-12
    right = [row for row in table(tmp_path) if row["way"] == "right"]
    exact = [reference.gradient(A, None, angles(1, 1)), reference.gradient(A, B, angles(2, 1))]
    assert numbers(right, "found") == pytest.approx(np.concatenate(exact).ravel(), abs=1e-12)


def test_training_keeps_to_its_budget_and_shows_the_biased_rule(tmp_path):
    solver = {"device": "model", "optimizer": "shot-adaptive", "layers": 2, "max_shots": 10**7}
    study = config(
        type="training",
        problem=RANDOM,
        kinds=["EV"],
        gradients=["four-term", "two-term"],
        repeats=5,
        solver=solver | {"tol": 1e-12},
    )
    assert numbers(table(run(study, tmp_path, workers=1).directory), "shots").max() <= 10**7
    finals = table(tmp_path, "final")
    error = {(row["circuit"], row["gradient"]): row["error_median"] for row in finals}
    assert error["direct", "four-term"] < min(0.005, error["paper", "four-term"])
    assert error["direct", "two-term"] > 10 * error["direct", "four-term"]
    ends = [row for row in table(tmp_path, "curves") if row["shots"] == 10**7]
    assert numbers(ends, "error_median").tolist() == numbers(finals, "error_median").tolist()


def sweep(tmp_path, vary, values, solver, problem=RANDOM):
    study = {"vary": vary, "values": values, "solvers": {"a": solver}, "problem": problem}
    done = run(config(type="sweep", kinds=["EV"], repeats=1, **study), tmp_path, workers=1)
    assert done.ok, done.report
    return table(tmp_path)


def test_too_few_layers_cannot_triangularise(tmp_path):
    few, enough = sweep(tmp_path, "layers", [1, 6], {"device": "model"}, {"random": {}})
    assert few["error"] > 1e-2 > 1e-10 > enough["error"]


def test_larger_problems_cost_more_circuits(tmp_path):
    small, large = sweep(tmp_path, "size", [2, 5], {"device": "model", "gradient": "four-term"})
    assert max(small["error"], large["error"]) < 1e-7
    assert large["circuits"] > 5 * small["circuits"]


def test_depolarising_noise_raises_the_error(tmp_path):
    solver = {"device": "default.mixed", "circuit": "direct", "restarts": 0}
    clean, noisy = sweep(tmp_path, "depolarizing", [0, 0.05], solver)
    assert clean["error"] < 1e-6 < 1e-4 < noisy["error"]
