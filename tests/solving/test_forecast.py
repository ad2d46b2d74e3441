"""The estimate of a run, against the run itself, and the warnings that quote it."""

import warnings

import numpy as np
import pennylane as qp
import pytest
import reference

import pl_gev

pytestmark = pytest.mark.filterwarnings("ignore::pl_gev.IllConditionedWarning")
ON_MODEL = {"circuit": "direct", "device": "model"}
PENCIL = reference.random_pencil(0, 2)


class Unknown(qp.devices.Device):
    """A device from a plugin of which nothing is known. It counts its jobs."""

    jobs = 0

    def execute(self, circuits, execution_config=None):
        self.jobs += 1
        return qp.device("default.qubit", seed=self.jobs).execute(circuits)


@pytest.mark.parametrize(
    ("size", "options"),
    [
        (2, {"shots": 1000}),
        (3, {"shots": 100}),
        (3, {"max_shots": 1e6}),
        (3, {"max_shots": 1e9}),
        (3, {"shots": 100, "max_jobs": 16}),
        (2, {"shots": 1000, "strategy": "joint"}),
        (2, {"max_shots": 1e9, "circuit": "paper"}),
        (2, {"shots": 100, "gradient": "two-term"}),
        (2, {"shots": 1000, "optimizer": "paper", "max_iterations": 50}),
        (4, {}),
        (4, {"optimizer": "bfgs"}),
        (3, {"gradient": "two-term"}),
    ],
    ids=str,
)
def test_the_estimate_is_within_a_factor_of_two_of_a_typical_run(size, options):
    ratios = []
    for seed in range(5):
        pencil = reference.random_pencil(seed, size)
        told = pl_gev.estimate(*pencil, **ON_MODEL | options)
        cost = pl_gev.solve(*pencil, seed=seed, throw=False, **ON_MODEL | options).cost
        shots = (cost.shots + 1) / (told.shots + 1)
        ratios.append([cost.jobs / told.jobs, cost.circuits / told.circuits, shots])
    # With few jobs one more batch doubles the shots, so a median would jump with the seeds.
    assert np.abs(np.log2(ratios).mean(axis=0)).max() < 1


@pytest.mark.parametrize("optimizer", ["auto", "shot-adaptive", "paper", qp.AdamOptimizer()])
def test_the_estimate_keeps_to_each_limit(optimizer):
    for name, most in {"jobs": 4, "circuits": 150, "shots": 30_000}.items():
        told = pl_gev.estimate(
            *PENCIL, shots=100, optimizer=optimizer, **ON_MODEL, **{f"max_{name}": most}
        )
        assert most / 2 < getattr(told, name) <= most


@pytest.mark.parametrize("circuit", ["direct", "paper"])
def test_gates_and_time_are_counted_without_running_anything(circuit):
    device, (A, B) = Unknown(wires=16), reference.random_pencil(0, 4)
    told = pl_gev.estimate(A, B, circuit=circuit, device=device, layers=2, max_shots=1e6)
    counted = pl_gev.resources(pl_gev.Problem(A, B), 2, circuit=circuit)
    assert device.jobs == 0
    assert told.two_qubit_gates == counted.two_qubit_gates
    assert told.qpu_seconds == pytest.approx(2 * told.jobs + 0.35e-3 * told.shots)


def test_the_estimate_reads_as_a_sentence():
    text = str(pl_gev.estimate(*PENCIL, max_shots=500_000, max_jobs=10, **ON_MODEL))
    assert text.startswith("About 10 jobs, 270 circuits and 500,000 shots, with up to ")
    assert text.endswith("3.2 minutes of QPU time.")


def test_the_estimate_of_a_resumed_run_is_what_is_still_to_come(tmp_path):
    options = ON_MODEL | {"checkpoint": tmp_path / "run.npz", "max_shots": 1e6, "seed": 0}
    A, B = reference.random_pencil(0, 3)
    first = pl_gev.solve(A, B, callback=lambda step: step.stage == 1, throw=False, **options)
    assert pl_gev.estimate(A, B, **options).shots == pytest.approx(1e6 - first.cost.shots, rel=0.01)


def test_an_unknown_device_warns_of_its_bill_before_the_first_job():
    device = Unknown(wires=3)
    figures = r"billed.*About [\d,]+ jobs.* shots.* two-qubit gates.* minutes of QPU time"
    with warnings.catch_warnings():
        warnings.simplefilter("error", pl_gev.SlowRunWarning)
        with pytest.raises(pl_gev.SlowRunWarning, match=figures):
            pl_gev.solve(*PENCIL, circuit="direct", device=device, shots=1000)
    assert device.jobs == 0


@pytest.mark.filterwarnings("error::pl_gev.SlowRunWarning")
@pytest.mark.parametrize("budget", [{"max_shots": 6000}, {"max_jobs": 2}, {"max_circuits": 60}])
def test_a_budget_silences_that_warning(budget):
    device = Unknown(wires=3)
    result = pl_gev.solve(
        *PENCIL, circuit="direct", device=device, shots=100, throw=False, **budget
    )
    assert 0 < result.cost.jobs == device.jobs


def test_a_long_simulation_names_its_jobs_and_shots_and_a_readable_time():
    with warnings.catch_warnings():
        warnings.simplefilter("error", pl_gev.SlowRunWarning)
        words = r"about [\d.,]+ (minutes|hours|days), for [\d,]+ jobs, .* and [\d,]+ shots"
        with pytest.raises(pl_gev.SlowRunWarning, match=words):
            pl_gev.solve(*reference.random_pencil(0, 4), device="default.qubit", max_shots=1e11)


def notices(size, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pencil = reference.random_pencil(0, size)
        pl_gev.solve(*pencil, callback=lambda step: True, throw=False, seed=0, **options)
    return [str(w.message) for w in caught if w.category is pl_gev.SlowRunWarning]


def test_a_sampled_run_on_the_default_circuit_says_once_what_the_direct_one_saves():
    (notice,) = notices(4, device="model", max_shots=10**9)
    paper, direct = (pl_gev.resources(4, circuit=name) for name in ("paper", "direct"))
    assert f"{direct.qubits} qubits in place of {paper.qubits} and 1/512 of the shots" in notice
    assert paper.shots_per_circuit >= 512 * direct.shots_per_circuit


def test_a_slow_run_on_the_default_circuit_says_how_long_the_direct_one_takes():
    with warnings.catch_warnings():
        warnings.simplefilter("error", pl_gev.SlowRunWarning)
        with pytest.raises(pl_gev.SlowRunWarning, match=r"seconds? in place of [\d.]+ minutes"):
            pl_gev.solve(*reference.random_pencil(0, 8))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_shots": 10**8, "circuit": "paper"},
        {"max_shots": 10**8, "marking": "comparator"},
        {"max_shots": 10**8, "k": 1},
    ],
)
def test_a_quick_run_or_a_chosen_circuit_gets_no_such_notice(options):
    assert notices(2, device="model", **options) == []
