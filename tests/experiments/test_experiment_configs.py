"""Configs: the shipped ones, every way to give matrices and rules, and faults in them."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import reference
import scipy.linalg
from experiment_checks import comparison, config, numbers, one, table

import pl_gev
from pl_gev.experiments import run
from pl_gev.experiments._config import load_config

SHIPPED = sorted((Path(__file__).parents[2] / "configs").glob("*.toml"))
MODEL = {"device": "model"}


def eigenvalues(directory, study="s"):
    rows = table(directory, study=study)
    return numbers(rows, "real") + 1j * numbers(rows, "imag")


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_quick_form_of_a_shipped_config_runs_by_name(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run(path.stem, quick=True, workers=1)
    assert done.ok, done.report
    assert done.directory == tmp_path / "runs" / f"{path.stem}-quick"
    for name, study in tomllib.loads(path.read_text())["studies"].items():
        assert table(done.directory, study=name)
        assert f"## {name}\n" in done.report
        has_figures = study["type"] not in ("solve", "cross-check")
        assert any((done.directory / name).glob("*.png")) == has_figures
    recorded = json.loads((done.directory / "run.json").read_text())["config"]
    assert load_config(recorded, quick=False).as_plain_data() == recorded


def test_quickstart_finds_scipys_eigenvalues_on_sixteen_qubits(tmp_path):
    (path,) = (path for path in SHIPPED if path.stem == "quickstart")
    given = tomllib.loads(path.read_text())["studies"]["pencil"]["problem"]
    A, B = (np.array(given[name], dtype=object).astype(complex) for name in "AB")
    done = run(path, tmp_path)
    found = eigenvalues(done.directory, "pencil")
    assert reference.chordal_error(found, scipy.linalg.eigvals(A, B)) < 1e-10
    for words in ("16 qubits on lightning.qubit", "SciPy", "loss:", "circuits:"):
        assert words in done.report


def test_matrix_files_are_relative_to_the_config_and_written_into_the_record(tmp_path):
    A, B = reference.random_pencil(0, 3)
    np.save(tmp_path / "A.npy", A)
    np.savez(tmp_path / "both.npz", K=A, M=B)
    (tmp_path / "mine.toml").write_text(
        'version = 1\n[studies.s]\ntype = "solve"\nsolver.device = "model"\n'
        'problem = { A = "A.npy", B = "both.npz:M" }'
    )
    first = run(tmp_path / "mine.toml", tmp_path / "first").directory
    assert reference.chordal_error(eigenvalues(first), scipy.linalg.eigvals(A, B)) < 1e-10
    (tmp_path / "A.npy").unlink()
    record = json.loads((first / "run.json").read_text())
    assert table(run(record["config"], tmp_path / "second").directory) == table(first)


def test_infinite_eigenvalues_are_matched(tmp_path):
    problem = {"A": [[1, "2 + 1i"], [3, 4]], "B": np.diag([1, 0])}
    rows = table(run(config(type="solve", problem=problem, solver=MODEL), tmp_path).directory)
    assert np.isinf(numbers(rows, "scipy_real")).sum() == 1
    assert numbers(rows, "chordal_error").max() < 1e-10


def test_a_solve_that_does_not_converge_is_not_ok(tmp_path):
    done = run(config(type="solve", solver=MODEL | {"max_iterations": 1}), tmp_path)
    assert not done.ok
    assert "max_iterations" in done.report


def test_warnings_of_a_trial_reach_the_report(tmp_path):
    problem = {"A": [[1, 0], [2, 0]], "B": [[3, 0], [1, 0]]}
    done = run(config(type="solve", problem=problem, solver=MODEL), tmp_path)
    assert "Warning in 1 of 1 trials: The pencil is singular" in done.report


def test_every_form_of_a_rule_gives_the_same_gradient(tmp_path):
    (tmp_path / "rules.py").write_text(
        "import pl_gev\ndef mine(evaluate, params):\n"
        "    return pl_gev.gradients.finite_diff(0.5)(evaluate, params)\n"
    )
    rules = [
        {"rule": "finite-diff", "step": 0.5},
        {"shifts": [0.5, -0.5], "weights": [1, -1], "name": "table"},
        {"function": f"{tmp_path / 'rules.py'}:mine"},
        pl_gev.gradients.finite_diff(0.5),
    ]
    rows = table(run(comparison(*rules, total_shots=None), tmp_path / "out", workers=1).directory)
    assert [row["gradient"] for row in rows] == [
        "finite-diff, step 0.5",
        "table",
        "mine",
        "finite-diff",
    ]
    # A central difference of a sinusoid is the derivative times sin(h) / h.
    expected = (1 - np.sin(0.5) / 0.5) * rows[0]["gradient_norm"]
    assert numbers(rows, "bias") == pytest.approx([expected] * 4)


def test_a_device_takes_options(tmp_path):
    device = {"name": "default.qubit", "options": {"wires": ["a", "b", "c"]}}
    rows = table(run(comparison("two-term", device=device, total_shots=None), tmp_path).directory)
    assert one(rows)["rms_error"] < 1e-12


SWEEP = {"type": "sweep", "vary": "layers", "values": [1], "solvers": {"a": MODEL}}
FAULTS = [
    ({"studies": {}}, "version: this key is required"),
    (config(type="solve") | {"version": 2}, "version: .*upgrade"),
    (config(type="solve") | {"sede": 1}, "'sede' is not known; choose one of .*'seed'"),
    ({"version": 1, "studies": {"../up": {"type": "solve"}}}, "should match pattern"),
    (config(type="solv"), "studies.s.type='solv' is not known; choose one of 'solve'"),
    (config(type="solve", solver={"layer": 3}), "s.solver: key='layer' .*'layers'"),
    (config(type="solve", solver={"layers": True}), "s.solver.layers: .*whole number"),
    (config(type="solve", solver={"circuit": "papr"}), "s.solver.circuit: .*'direct' or 'expval'"),
    (config(type="solve", solver={"optimizer": "bgfs"}), "optimizer='bgfs' .*'bfgs'"),
    (config(type="solve", solver={"device": "no.such"}), "studies.s: .*no.such"),
    (config(type="solve", solver=MODEL | {"gradient": "two-term"}, kind="EV"), "biased"),
    (config(type="solve", solver=MODEL, quick={"layer": 1}), "s.quick: key='layer'"),
    (config(type="solve", problem={"A": "absent.mtx"}), "s.problem.A: .*absent.mtx"),
    (config(type="solve", problem={"A": [[1, "x"], [1, 1]]}), "'x' is not a number"),
    (config(type="solve", problem={"A": [[1, 2]]}), "square"),
    (config(type="solve", problem={"A": [[1]], "B": np.eye(2)}), "sizes must match"),
    (config(type="solve", problem={"A": [[1]], "random": {}}), "either A"),
    (config(type="solve", problem={"A": [[1]]}, kind="GEV"), "needs B"),
    (config(type="epsilon", problem={"random": {"size": 3}}), "size of 2, 4, 8"),
    (config(type="epsilon", problem={"random": {"min_modulus": 1e9}}), "lower min_modulus"),
    (config(type="epsilon", epsilons=[0.1, 1e-3]), "a line needs two epsilons"),
    (config(type="shift-angle", shifts=[np.pi / 2]), "s.shifts: .*multiple of pi/2"),
    (config(type="training", gradients=["spsa"], solver=MODEL), "max_shots is required"),
    (config(**SWEEP | {"values": [1.5]}), "values must be a whole number"),
    (config(**SWEEP | {"vary": "depolarizing"}), "default.mixed"),
    (comparison("two_term"), "s.gradients.0: .*'two-term'"),
    (comparison("spsa", "spsa"), "'spsa' is listed twice"),
    (comparison("adjoint"), "cannot run with shots"),
    (comparison("two-term", total_shots=[5]), "less than one shot"),
    (comparison({"rule": "two-term", "shift": 1}), "shift applies to four-term only"),
    (comparison({"shifts": [1, -1], "weights": [1]}), "one finite weight for each"),
    (comparison({"function": "absent:rule"}), "cannot load 'absent:rule'"),
    (comparison(lambda evaluate, params: 0.0), "gradient from rule .* has shape"),
    ("quickstar", "no config file 'quickstar'.*quickstart"),
    (3, "config must be a path"),
]


@pytest.mark.parametrize(("faulty", "message"), FAULTS, ids=[text for _, text in FAULTS])
def test_a_fault_is_named_before_any_work_starts(faulty, message, tmp_path):
    with pytest.raises(ValueError, match=re.compile(message, re.DOTALL)):
        run(faulty, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_broken_toml_names_the_file_and_line(tmp_path):
    (tmp_path / "bad.toml").write_text("version = 1\nseed = \n")
    with pytest.raises(ValueError, match=r"bad\.toml is not valid TOML.*line 2"):
        run(tmp_path / "bad.toml")
