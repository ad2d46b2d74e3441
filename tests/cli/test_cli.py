"""The command line, mostly in this process, and as a real one where that matters."""

import io
import json
import os
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace

import matplotlib.image
import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.io
import scipy.linalg

import pl_gev
from pl_gev._base import choices
from pl_gev._cli import main

SHARED_FILES = Path(__file__).parents[3] / "shared" / "files"
A, B = reference.random_pencil(0, 3)
TEXTS = {
    "small.txt": "[1 2; 3 4]",
    "defective.txt": "[3 1 0; -1 1 0; 1 0 5]",
    "singular.txt": "[1 2; 2 4]",
    "zero.txt": "[0 0; 0 0]",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("A.npy", A)
    np.save("B.npy", B)
    for name, text in TEXTS.items():
        Path(name).write_text(text)


@pytest.fixture
def cli(capsys):
    def run(line):
        status = main(line.split())
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def values(pairs):
    return np.array([np.inf if pair is None else complex(*pair) for pair in pairs])


def table_rows(text):
    return [line.split() for line in text.split("\n\n")[0].splitlines()[1:]]


def process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, *arguments], text=True, check=False, **options)


def test_defaults_are_those_of_eig(cli):
    graded = A * np.outer([1, 1e4, 1e8], [1, 1e-4, 1e-8])
    np.save("graded.npy", graded)
    ran = cli("eig graded.npy B.npy --json")
    answer = strict_json(ran.out)
    assert (ran.status, answer["converged"]) == (0, True)
    expected = pl_gev.eigvals(graded, B)
    assert np.array_equal(values(answer["eigenvalues"]), expected)
    assert np.allclose(values(answer["alpha"]) / values(answer["beta"]), expected)


def test_table_is_sorted_and_shows_scipys_partner(cli):
    ran = cli("eig A.npy B.npy --check")
    assert (ran.status, ran.err, ran.out.isascii()) == (0, "", True)
    cells = np.array(table_rows(ran.out), dtype=float)
    expected = np.sort(scipy.linalg.eigvals(A, B))
    assert np.allclose(cells[:, 0] + 1j * cells[:, 1], expected, rtol=1e-10, atol=0)
    assert np.allclose(cells[:, 3] + 1j * cells[:, 4], expected, rtol=1e-10, atol=0)
    assert (cells[:, 5] <= cells[:, 2]).all()
    assert (cells[:, 2] < 1e-11).all()


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_partners_are_found_at_any_scale(cli, scale):
    np.save("scaled.npy", scale * reference.random_pencil(1, 6)[0])
    answer = strict_json(cli("eig scaled.npy --check --json").out)
    assert np.allclose(values(answer["eigenvalues"]) / values(answer["scipy_eigenvalues"]), 1)


def test_rounding_noise_is_not_printed(cli):
    rows = table_rows(cli("eig small.txt").out)
    assert [row[:2] for row in rows] == [["-0.372281323269", "0"], ["5.37228132327", "0"]]


def test_infinite_eigenvalue_is_inf_in_the_table_and_null_in_json(cli):
    answer = strict_json(cli("eig small.txt singular.txt --json --check").out)
    index = answer["eigenvalues"].index(None)
    assert answer["error_bounds"][index] is None
    assert answer["beta"][index] == [0, 0]
    assert answer["scipy_eigenvalues"][1 - index] == pytest.approx([1, 0])
    assert table_rows(cli("eig small.txt singular.txt").out)[-1] == ["inf", "inf"]


def test_standard_input_and_variables(cli, monkeypatch):
    scipy.io.savemat("model.mat", {"K": A, "M": np.eye(2) * 2})
    monkeypatch.setattr(sys, "stdin", io.StringIO("2 1\n1 2\n"))
    found = values(strict_json(cli("eig - model.mat:M --json").out)["eigenvalues"])
    assert np.allclose(np.sort(found.real), [0.5, 1.5])


@pytest.mark.parametrize(
    ("flags", "changed"),
    [
        ("--circuit paper", {"circuit": "paper"}),
        ("--layers 2", {"strategy": "joint"}),
        ("--strategy joint", {"strategy": "joint"}),
        ("--optimizer paper", {"strategy": "joint", "optimizer": "paper"}),
        ("--gradient four-term", {"gradient": "four-term"}),
        ("--shots 1e3", {}),
        ("--device lightning.qubit", {"device": "lightning.qubit"}),
    ],
)
def test_a_flag_changes_only_what_it_must(cli, flags, changed):
    answer = strict_json(cli(f"eig small.txt --json {flags}").out)
    expected = {"circuit": "direct", "device": "model", "strategy": "deflation"} | changed
    assert {key: answer[key] for key in expected} == expected
    assert (answer["cost"]["shots"] > 0) == ("--shots" in flags)
    exact = np.linalg.eigvals([[1, 2], [3, 4]])
    assert reference.chordal_error(values(answer["eigenvalues"]), exact) < 0.02


def test_seed_tolerance_and_budget_reach_the_solver(cli):
    def answer(flags):
        return strict_json(cli(f"eig A.npy --json {flags}").out)

    first, again, other = (answer(f"--max-shots 1e6 --seed {seed}") for seed in (1, 1, 2))
    assert first["eigenvalues"] == again["eigenvalues"] != other["eigenvalues"]
    assert 0 < first["cost"]["shots"] <= 10**6
    assert answer("--tol 1e-3")["iterations"] < answer("")["iterations"]


def test_doubtful_eigenvalues_are_marked_and_warned_of_in_one_line(cli):
    ran = cli("eig defective.txt")
    assert [row[-1] == "?" for row in table_rows(ran.out)] == [True, True, False]
    (line,) = ran.err.splitlines()
    assert line.startswith("pl-gev: warning: 2 of 3 eigenvalues are defective")
    assert "solve(" not in line


def test_singular_pencil_warns_and_keeps_json_clean(cli):
    ran = cli("eig singular.txt singular.txt --json --check --plot singular.png")
    assert strict_json(ran.out)["doubtful"] == [True, True]
    (line,) = ran.err.splitlines()
    assert line.startswith("pl-gev: warning: The pencil is singular")


def test_slow_run_warning_speaks_of_flags(cli, monkeypatch):
    monkeypatch.setattr("pl_gev._forecast.slow_runs._SLOW_SECONDS", 0)
    (line,) = cli("eig small.txt --circuit paper").err.splitlines()
    assert "--circuit direct" in line
    assert "--device" not in line  # it is the model already
    assert "--checkpoint PATH" in line


def test_unconverged_run_prints_and_saves_its_best(cli):
    ran = cli("eig A.npy --max-iterations 2 --out new/best.npz --plot best.svg")
    assert ran.status == 1
    assert len(table_rows(ran.out)) == 3
    assert "NOT CONVERGED (max_iterations)" in ran.out
    assert "raise --max-iterations, or loosen --tol. It would have met --atol" in ran.err
    assert pl_gev.Result.load("new/best.npz").iterations == 2
    picture = Path("best.svg").read_text()
    assert all(label in picture for label in ("Re λ", "Im λ", "Loss", "Not converged"))


@pytest.mark.parametrize("inputs", ["A.npy B.npy", "zero.txt", "small.txt zero.txt"])
def test_plot_is_drawn_without_complaint(cli, inputs):
    ran = cli(f"eig {inputs} --check --plot spectrum.PNG")
    assert (ran.status, ran.err) == (0, "")
    assert matplotlib.image.imread("spectrum.PNG")[..., :3].std() > 0.05


def test_plot_leaves_out_an_infinite_eigenvalue_that_noise_made_finite(cli):
    assert cli("eig small.txt singular.txt --max-shots 1e7 --plot spectrum.svg").status == 0
    assert "without 1 infinite" in Path("spectrum.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("eig", "required: A_FILE"),
        ("eig missing.txt", "missing.txt: there is no such file"),
        ("eig A.npy small.txt", "sizes must match"),
        ("eig - -", "only once"),
        ("eig A.npy --circuit other", "--circuit other is not known"),
        ("eig A.npy --device no.such.device", "no.such.device"),
        ("eig A.npy --gradient two-term", "Use --gradient four-term."),
        ("eig A.npy --shots 1.5", "not a whole number"),
        ("eig A.npy --max-shots 0", "--max-shots must be"),
        ("eig A.npy --tol nan", "--tol must be"),
        ("eig A.npy --checkpoint small.txt", "not a pl_gev checkpoint"),
        ("resources 4 A.npy", "either sizes"),
        ("resources -4", "size must be"),
        ("resources A.npy --standard", "sizes only"),
        ("resources --circuit other", "--circuit other is not known"),
        ("run no-such-config", "no-such-config"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(cli, line, message):
    ran = cli(line)
    assert (ran.status, ran.out) == (2, "")
    (only,) = ran.err.splitlines()
    assert only.startswith("pl-gev: error: ")
    assert message in only


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out small.txt/result.npz", "cannot be written"),
        ("--plot small.txt/plot.png", "cannot be written"),
        (f"--out {'x' * 300}", "cannot be written"),
        ("--out .", "ordinary file"),
        ("--out folder/", "ordinary file"),
        ("--out -", "ordinary file"),
        ("--plot plot.bmp", "no known format"),
        ("--plot plot", "no known format"),
        ("--out ./A.npy", "would overwrite an input"),
        ("--out link.npy", "would overwrite an input"),
        ("--checkpoint model.npz", "would overwrite an input"),
        ("--out same.png --plot same.png", "would overwrite the file of --out"),
    ],
    ids=lambda value: value[:30],
)
def test_outputs_are_checked_before_the_work(cli, monkeypatch, flags, message):
    np.savez("model.npz", M=B)
    os.link("A.npy", "link.npy")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr("pl_gev._cli.eig._solve", lambda *_: pytest.fail("the work began"))
    ran = cli(f"eig A.npy model.npz:M {flags}")
    assert ran.status == 2
    assert message in ran.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_file_redirected_to_standard_input_is_not_overwritten(cli, monkeypatch):
    with open("small.txt") as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert "would overwrite an input" in cli("eig - --out small.txt").err


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        (KeyboardInterrupt(), 130, "interrupted"),
        (RuntimeError("queue\nclosed"), 3, "RuntimeError: queue closed"),
        (BrokenPipeError("link lost"), 3, "link lost"),
    ],
)
def test_a_run_cut_short_names_its_checkpoint_and_resumes(cli, monkeypatch, fault, status, message):
    execute, calls = qp.devices.DefaultQubit.execute, []

    def failing(*arguments, **options):
        print("chatter from a plugin")
        calls.append(None)
        if len(calls) == 4:
            raise fault
        return execute(*arguments, **options)

    monkeypatch.setattr(qp.devices.DefaultQubit, "execute", failing)
    line = "eig small.txt --device default.qubit --tol 1e-8 --checkpoint run.npz --json"
    ran = cli(line)
    assert (ran.status, ran.out) == (status, "")
    assert message in ran.err.splitlines()[-1]
    assert "resume from the checkpoint run.npz" in ran.err
    assert strict_json(cli(line).out)["converged"]


def test_missing_package_is_the_users_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    ran = cli("eig small.txt --plot plot.png")
    assert ran.status == 2
    assert "matplotlib" in ran.err
    assert "Converged" in ran.out


def test_progress_shows_on_a_terminal_only(cli, monkeypatch):
    assert cli("eig small.txt").err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "loss" in cli("eig small.txt").err


def test_closed_pipe_is_quiet_and_the_result_is_still_saved():
    reader, writer = os.pipe()
    os.close(reader)
    ran = process("-m", "pl_gev", "eig", "A.npy", "--out", "result.npz", stdout=writer)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (141, "")
    assert pl_gev.Result.load("result.npz").converged


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", "numpy scipy pennylane"),
        ("--version", "numpy scipy pennylane"),
        ("eig --help", "numpy scipy pennylane"),
        ("eig A.npy --shots 1000", "pennylane matplotlib"),
        ("eig A.npy --check --plot spectrum.pdf", "pennylane"),
    ],
)
def test_slow_packages_are_not_imported(line, unwanted):
    script = (
        "import sys; from pl_gev._cli import main; status = main(sys.argv[1:]);"
        f"sys.exit(status or sorted(set({unwanted.split()}) & set(sys.modules)) or 0)"
    )
    ran = process("-c", script, *line.split(), env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (ran.returncode, ran.stderr) == (0, "")
    assert ran.stdout


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--k 2", [-(5**0.5), -1]),
        ("--target highest", [5**0.5]),
        ("-k 2 --target=-0.9+1i", [-1, -(5**0.5)]),
    ],
)
@pytest.mark.parametrize("text", ["ZI 1\nIZ 1\nXX 1\n", "1.0 [Z0] +\n(1+0j) [Z1] +\n1 [X0 X1]"])
def test_a_few_eigenvalues_of_a_pauli_sum(cli, text, flags, expected):
    Path("H.txt").write_text(text)
    answer = strict_json(cli(f"eig H.txt {flags} --json --check").out)
    for key in ("eigenvalues", "scipy_eigenvalues"):
        np.testing.assert_allclose(values(answer[key]), expected)
    assert answer["wire_order"] == [0, 1]
    assert answer["complete"] is True
    assert max(answer["residuals"]) < 1e-12
    assert "These are the eigenvalues" in cli(f"eig H.txt {flags}").out


def test_a_wide_pauli_sum_is_counted_but_not_solved_whole(cli):
    Path("H.txt").write_text(f"{'Z' * 30} 1\n{'X' * 30} 2j\n")
    rows = strict_json(cli("resources H.txt --layers 1 --json").out)
    assert [row["qubits"] for row in rows] == [60, 183, 183]
    ran = cli("eig H.txt")
    assert (ran.status, "--k" in ran.err) == (2, True)
    assert cli("eig H.txt --target nearest").status == 2


def test_estimate_foretells_the_cost_of_eig_with_the_same_flags(cli):
    flags = "A.npy B.npy --max-shots 1e6 --max-jobs 40 --json"
    told = strict_json(cli(f"estimate {flags}").out)
    spent = strict_json(cli(f"eig {flags}").out)["cost"]
    for unit in ("jobs", "shots"):
        assert spent[unit] / 2 <= told[unit] <= 2 * spent[unit]
    assert told["qpu_seconds"] == pytest.approx(2 * told["jobs"] + 0.35e-3 * told["shots"])
    assert "minutes of QPU time" in cli("estimate A.npy B.npy --max-shots 1e6").out


def test_estimate_runs_nothing_and_counts_what_mitigation_adds(cli, monkeypatch):
    monkeypatch.setattr(type(qp.device("default.mixed")), "execute", pytest.fail)
    line = "estimate small.txt --device default.mixed --max-iterations 3 --json"
    plain, folded = (strict_json(cli(line + more).out) for more in ("", " --mitigate zne"))
    assert folded["circuits"] >= 2 * plain["circuits"] > 0
    assert "--mitigate must be" in cli(f"{line} --mitigate all").err
    assert "--retries must be" in cli(f"{line} --retries -1").err


def test_help_and_version(cli):
    assert cli("--version").out == f"pl-gev {pl_gev.__version__}\n"
    bare = cli("")
    assert (bare.status, bare.err) == (2, cli("--help").out)
    described = "".join(cli("eig --help").out.split())
    names = (*choices.CIRCUITS, *choices.GRADIENTS, *choices.OPTIMIZERS, *choices.STRATEGIES)
    assert [name for name in names if name not in described] == []


def test_resources_without_arguments_compares_every_circuit(cli):
    ran = cli("resources")
    assert (ran.status, ran.err) == (0, "")
    rows = [line.split() for line in ran.out.split("4 x 4 pencil")[1].splitlines()[3:8]]
    assert len({tuple(row[:3]) for row in rows}) == 5
    assert [row[3] for row in rows] == ["5", "16", "16", "16", "16"]


@pytest.mark.parametrize(
    ("words", "problem", "standard"),
    [("3", 3, False), ("3 --standard", 3, True), ("A.npy B.npy", pl_gev.Problem(A, B), False)],
)
def test_resources_json_equals_the_function(cli, words, problem, standard):
    flags = "--layers 2 --gradient four-term --accuracy 0.1 --circuit paper --json"
    rows = strict_json(cli(f"resources {words} {flags}").out)
    assert len(rows) == 4
    for row in rows:
        options = {key: row.pop(key) for key in ("circuit", "marking", "controls", "standard")}
        counted = pl_gev.resources(problem, 2, gradient="four-term", accuracy=0.1, **options)
        assert (row, options["standard"]) == ({"size": 3, **asdict(counted)}, standard)


@pytest.mark.parametrize(("ok", "status"), [(True, 0), (False, 1)])
def test_run_passes_its_flags_on_and_prints_on_an_ascii_console(monkeypatch, ok, status):
    seen = {}

    def run(config, out, **options):
        seen.update(config=config, out=out, **options)
        return SimpleNamespace(ok=ok, report="σ = 1\n")

    monkeypatch.setattr(pl_gev.experiments, "run", run)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", newline="\n"))
    flags = ["--out", "results", "--workers", "2", "--scheduler", "address", "--quick"]
    assert main(["run", "my.toml", *flags]) == status
    assert sys.stdout.buffer.getvalue() == b"\\u03c3 = 1\n"
    assert seen == {
        "config": "my.toml",
        "out": "results",
        "workers": 2,
        "scheduler": "address",
        "quick": True,
        "progress": False,
    }


def test_run_a_shipped_config(cli):
    ran = cli("run reproduction-epsilon --quick --workers 1 --out results")
    assert ran.status == 0
    assert ran.out.strip()
    assert any(Path("results").iterdir())


@pytest.mark.skipif(not SHARED_FILES.is_dir(), reason="the published matrix files are absent")
@pytest.mark.parametrize(
    "names", ["Ybus.csv", "Ybus_14bus.txt", "ok_complex_general.mtx", "bfwa62.mtx bfwb62.mtx"]
)
def test_published_files(capsys, names):
    paths = [str(SHARED_FILES / name) for name in names.split()]
    assert main(["eig", *paths, "--json"]) == 0
    found = values(strict_json(capsys.readouterr().out)["eigenvalues"])
    expected = scipy.linalg.eigvals(*map(pl_gev.read_matrix, paths))
    assert reference.chordal_error(found, expected) < 1e-10
