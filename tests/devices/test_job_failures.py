"""When a job or a request fails: what is sent again, what is kept, and what the user is told."""

import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pennylane as qp
import pytest
import scipy.linalg
from braket_service import braket
from ibm_service import ibm
from job_checks import EXACT, PARAMS, PROVIDERS, TRAINING, A, B, assert_reads, make_loss, trained
from job_service import Service, totals

import pl_gev
from pl_gev import measure_eigenvalues
from pl_gev._base import storage
from pl_gev._base.ledger import Ledger
from pl_gev._devices.transient import is_transient, was_refused

SAVED = Path(__file__).parents[1] / "saved"


def hashing(fates=None, faults=None):
    return Service(fates, faults, simulates=False)


def told(caught):
    return " ".join([str(caught.value), *getattr(caught.value, "__notes__", [])])


@PROVIDERS
def test_a_job_that_fails_for_a_temporary_reason_is_sent_again_and_counted(provider, pauses):
    device, service = provider(hashing({0: "fails", 1: "fails"}))
    with qp.Tracker(device) as tracker:
        result = pl_gev.solve(A, B, device=device, **TRAINING)
    assert service.sent[0] == service.sent[1] == service.sent[2]
    assert totals(result.cost) == service.totals
    assert tuple(map(tracker.totals.get, ["batches", "executions", "shots"])) == service.totals
    assert pauses == [1, 4]


@PROVIDERS
@pytest.mark.parametrize(
    "faults",
    [
        {("submit", 0): "offline", ("submit", 1): "throttled"},
        {("submit", 0): "reply lost"},
        {("submit", 0): "server error"},
        {("status", 0): "offline", ("results", 0): "server error"},
    ],
    ids=["not arrived", "reply lost", "server error", "out of reach"],
)
def test_a_failed_request_makes_no_second_job(provider, faults):
    device, service = provider(Service(faults=faults))
    loss = make_loss(device)
    assert loss(PARAMS) == pytest.approx(EXACT, abs=0.08)
    assert not service.faults
    assert len(service.sent) == loss.circuits == 1


@PROVIDERS
def test_a_refused_submission_costs_nothing(provider):
    device, service = provider(Service(faults={("submit", 0): "denied"}))
    loss = make_loss(device)
    with pytest.raises(Exception, match=r"403|AccessDenied") as caught:
        loss(PARAMS)
    assert (service.requests["submit"], loss.circuits) == (1, 0)
    assert "Still with" not in told(caught)


@PROVIDERS
@pytest.mark.parametrize(
    ("fate", "retries", "sent", "reason"),
    [
        ("fails", 1, 2, "tried 2 times"),
        ("fails", 0, 1, "tried 1 time"),
        ("invalid", 5, 1, "Error in the validation|Too many gates"),
        ("cancelled", 5, 1, "was cancelled"),
    ],
)
def test_retries_end_with_the_reason(provider, fate, retries, sent, reason):
    device, service = provider(hashing(dict.fromkeys(range(9), fate)))
    try:
        raise ConnectionError("The caller's own, which must not make a failure look temporary.")
    except ConnectionError:
        with pytest.raises(Exception, match=reason):
            make_loss(device, retries=retries)(PARAMS)
    assert len(service.sent) == sent


@pytest.mark.parametrize("limit", ["max_jobs", "max_shots", "max_circuits"])
def test_retries_never_exceed_a_limit(limit):
    most = {"max_jobs": 3, "max_circuits": 150, "max_shots": 30_000}
    device, service = ibm(hashing(dict.fromkeys(range(999), "fails")))
    result = pl_gev.solve(A, B, device=device, retries=999, **TRAINING | {limit: most[limit]})
    assert result.status == limit
    assert totals(result.cost) == service.totals
    assert dict(zip(most, service.totals, strict=True))[limit] <= most[limit]


def test_only_the_failed_circuits_of_a_program_set_are_sent_again():
    device, service = braket(Service({0: "partly"}))
    readout = measure_eigenvalues(trained(), device=device, shots=600)
    assert_reads(readout, trained())
    assert service.sent == [(9, 600), (1, 600)]
    assert totals(readout.cost) == service.totals


def test_a_batch_that_a_limit_cuts_short_is_fetched_and_kept_for_a_larger_limit():
    def run(service, **options):
        device, _ = braket(service, program_sets=(6, 200_000))
        return pl_gev.solve(A, B, device=device, **TRAINING | small | options)

    small = {"max_iterations": 1, "max_shots": 3000}
    run(undisturbed := hashing())
    jobs, service = len(undisturbed.jobs), hashing({0: "partly"})
    with pytest.warns(UserWarning, match="max_shots leaves no room") as caught:
        short = run(service)
    assert (short.status, service.requests["results"]) == ("max_shots", jobs)
    path = re.search("checkpoint='(.*)'", str(caught.pop(UserWarning).message))[1]
    resumed = run(service, checkpoint=path, max_shots=10**7)
    assert service.sent[jobs:] == [(1, service.sent[0][1])]
    assert (totals(resumed.cost), resumed.iterations) == (service.totals, 1)


@pytest.mark.parametrize("on_disk", [False, True])
def test_when_the_last_of_eleven_jobs_fails_the_other_ten_are_kept(on_disk, tmp_path):
    options = {"shots": 500, "mitigate": True}
    options["checkpoint"] = tmp_path / "readout.npz" if on_disk else None
    device, service = braket(Service({10: "fails"}), program_sets=None)
    with pytest.raises(RuntimeError, match="job-10- failed"):
        measure_eigenvalues(trained(), device=device, **options)
    if on_disk:
        device, _ = braket(service, program_sets=None)
    readout = measure_eigenvalues(trained(), device=device, **options)
    assert_reads(readout, trained())
    assert totals(readout.cost) == service.totals == (12, 12, 6000)
    # A finished readout is kept only in a file.
    again = measure_eigenvalues(trained(), device=device, **options)
    assert len(service.sent) == (12 if on_disk else 23)
    assert (again.eigenvalues == readout.eigenvalues).all() == on_disk


def test_a_readouts_checkpoint_serves_no_other(tmp_path):
    options = {"checkpoint": tmp_path / "readout.npz"}
    measure_eigenvalues(trained(), shots=1000, **options)
    with pytest.raises(ValueError, match="different readout"):
        measure_eigenvalues(trained(), shots=2000, **options)


@pytest.mark.parametrize("runs_anyway", [False, True])
def test_ctrl_c_cancels_what_is_queued_and_forgets_it_only_once_that_is_confirmed(runs_anyway):
    service = Service(faults={("results", 1): "ctrl-c"})
    service.runs_anyway = runs_anyway
    device, _ = braket(service, program_sets=None, parallel=True, max_parallel=4)
    with pytest.raises(KeyboardInterrupt) as caught:
        measure_eigenvalues(trained(), device=device, shots=500)
    assert service.states == ["ended"] * 2 + ["cancelling"] * 3
    assert all(name in told(caught) for name in list(service.jobs)[1:])
    readout = measure_eigenvalues(trained(), device=device, shots=500)
    assert_reads(readout, trained())
    assert len(service.sent) == readout.cost.jobs == (9 if runs_anyway else 12)


@pytest.mark.parametrize("fault", [("status", "ctrl-c"), ("submit", "ctrl-c after")])
def test_ctrl_c_cancels_ibms_job(fault):
    device, service = ibm(Service(faults={(fault[0], 0): fault[1]}))
    with pytest.raises(KeyboardInterrupt):
        make_loss(device)(PARAMS)
    assert service.states == ["cancelled"]


@PROVIDERS
def test_a_run_with_no_checkpoint_is_rescued_and_finds_its_running_job(provider, tmp_path):
    whole = pl_gev.solve(A, B, device=provider(hashing())[0], **TRAINING)
    assert not list(tmp_path.iterdir())
    device, service = provider(hashing(faults={("results", n): "offline" for n in (2, 3, 4)}))
    with pytest.raises(Exception, match=r"Still with the provider: \S*job-2-") as caught:
        pl_gev.solve(A, B, device=device, **TRAINING)
    path = re.search("checkpoint='(.*)'", told(caught))[1]
    resumed = pl_gev.solve(A, B, device=device, checkpoint=path, **TRAINING)
    np.testing.assert_array_equal(resumed.params, whole.params)
    assert totals(resumed.cost) == totals(whole.cost) == service.totals


@pytest.fixture(params=[(ibm, "Lima"), (braket, "Emerald")], ids=["IBM", "AWS"])
def interrupted(request, tmp_path):
    """A run whose second job is queued, a way to resume it, and the name of another backend."""
    provider, other = request.param
    service = hashing({1: "slow"}, {("submit", 1): "reply lost"})
    options = TRAINING | {"checkpoint": tmp_path / "run.npz", "retries": 0, "max_shots": 50_000}

    def resume(name=None, **changes):
        device, _ = provider(service, **{"name": name} if name else {})
        return pl_gev.solve(A, B, device=device, **options | changes)

    with pytest.raises(Exception, match="no reply to its submission"):
        resume()
    service.faults["status", service.requests["status"]] = "denied"
    with pytest.raises(Exception, match=r"job-1- .queued or running"):
        resume()
    return service, resume, other


@pytest.mark.filterwarnings("error:The run has no more use")
def test_a_run_resumed_with_a_larger_budget_fetches_its_queued_job(interrupted):
    service, resume, _ = interrupted
    result = resume(max_shots=200_000, max_jobs=5)
    assert totals(result.cost) == service.totals
    assert service.states == ["ended"] * result.iterations


def test_a_run_resumed_on_another_backend_cancels_its_queued_job(interrupted):
    service, resume, other = interrupted
    with pytest.warns(UserWarning, match=r"may be billed: \S*job-1- .being cancelled"):
        result = resume(other)
    assert service.states[1] == "cancelled"
    assert totals(result.cost) == service.totals


def test_a_run_resumed_on_a_simulator_names_its_queued_job_each_time(interrupted, tmp_path):
    options = TRAINING | {"checkpoint": tmp_path / "run.npz", "device": "model"}
    for _ in range(2):
        with pytest.warns(UserWarning, match=r"may be billed: \S*job-1- .queued"):
            pl_gev.solve(A, B, **options)


@PROVIDERS
@pytest.mark.parametrize("loss", ["results", "job"])
def test_what_the_provider_has_lost_is_an_error_once_and_then_sent_again(provider, loss, tmp_path):
    options = TRAINING | {"checkpoint": tmp_path / "run.npz", "max_iterations": 1}
    device, service = provider(hashing({0: "deleted"}, {("results", 0): "denied"}))
    with pytest.raises(Exception, match=r"job-0- .finished"):
        pl_gev.solve(A, B, device=device, **options)
    if loss == "job":
        service.jobs = {"elsewhere": service.jobs.popitem()[1]}
    with pytest.raises(RuntimeError, match=r"no longer has|gone from S3|knows no"):
        pl_gev.solve(A, B, device=device, **options)
    assert len(service.sent) == 1
    result = pl_gev.solve(A, B, device=device, **options)
    assert totals(result.cost) == service.totals
    assert len(service.sent) == 1 + result.iterations


@pytest.mark.parametrize(
    ("status", "options"),
    [("stalled", {"shots": 1000}), ("max_shots", {"gradient": "four-term", "max_shots": 10**5})],
)
def test_a_finished_run_that_fell_short_costs_nothing_to_repeat(status, options, tmp_path):
    depolarize = qp.noise.partial_wires(qp.DepolarizingChannel, 0.03)
    model = qp.NoiseModel({qp.noise.op_in([qp.RY, qp.RZ]): depolarize})
    options = options | {"device": qp.add_noise(qp.device("default.mixed", seed=0), model)}
    options |= {"circuit": "direct", "tol": 1e-7, "seed": 0, "checkpoint": tmp_path / "run.npz"}
    matrix = scipy.linalg.block_diag(A, B)  # for two stages
    first, second = (pl_gev.solve(matrix, throw=False, **options) for _ in range(2))
    assert first.status == second.status == status
    assert totals(second.cost) == totals(first.cost)
    np.testing.assert_array_equal(second.eigenvalues, first.eigenvalues)
    assert pl_gev.estimate(matrix, **options).jobs == 0


@pytest.mark.parametrize("lost", [0, 2, -1])
def test_a_run_on_expectation_values_resumes_from_any_job(lost, tmp_path):
    options = {"k": 1, "circuit": "expval", "layers": 1, "shots": 50, "max_iterations": 3}
    options |= {"retries": 0, "seed": 0, "throw": False}
    H = qp.Z(0) + 0.5 * qp.X(0) + 0.3j * qp.Y(0)
    with warnings.catch_warnings(action="ignore"):  # of an answer that is made of random bits
        whole = pl_gev.solve(H, device=ibm(hashing())[0], **options)
        device, service = ibm(hashing(faults={("submit", lost % whole.cost.jobs): "reply lost"}))
        options["checkpoint"] = tmp_path / "run.npz"
        with pytest.raises(Exception, match="no reply to its submission"):
            pl_gev.solve(H, device=device, **options)
        resumed = pl_gev.solve(H, device=device, **options)
    np.testing.assert_array_equal(resumed.eigenvalues, whole.eigenvalues)
    assert totals(resumed.cost) == totals(whole.cost) == service.totals


def test_a_device_that_gives_nan_is_not_asked_for_ever():
    class Broken(qp.devices.DefaultQubit):
        def execute(self, circuits, execution_config=None):
            return [np.nan * found for found in super().execute(circuits, execution_config)]

    loss = make_loss(Broken(), None)
    with pytest.raises(ValueError, match="returned NaN"):
        loss(PARAMS)
    assert loss.circuits == 1


def test_a_simulator_that_fails_is_retried_and_its_tracker_told(pauses):
    class Flaky(qp.devices.DefaultQubit):
        calls = 0

        def execute(self, circuits, execution_config=None):
            self.calls += 1
            if self.calls == 1:
                raise ConnectionError
            return super().execute(circuits, execution_config)

    loss = make_loss(device := Flaky(), None)
    with qp.Tracker(device) as tracker:
        assert loss.batch([PARAMS] * 3) == pytest.approx([EXACT] * 3)
    assert (loss.circuits, tracker.totals["executions"], pauses) == (6, 6, [])


def test_a_job_that_its_plugin_hides_is_warned_of_when_it_is_cut_off():
    class Remote(qp.devices.Device):
        calls = 0

        def execute(self, circuits, execution_config=None):
            self.calls += 1
            if self.calls == 1:
                raise TimeoutError
            return qp.execute(circuits, qp.device("default.qubit", seed=0))

    Remote.__module__ = "a_plugin"
    loss = make_loss(Remote())
    with pytest.warns(UserWarning, match="may be billed all the same"):
        assert loss(PARAMS) == pytest.approx(EXACT, abs=0.08)
    assert loss.circuits == 2


def test_which_errors_pass_and_which_may_have_left_a_job():
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    botocore = pytest.importorskip("botocore.exceptions")
    import requests
    from qiskit_ibm_runtime.api.exceptions import RequestsApiError

    def from_ibm(status):
        outer = runtime.IBMRuntimeError("Failed to run program")
        outer.__context__ = RequestsApiError("", status)
        return outer

    def from_aws(status):
        return botocore.ClientError({"ResponseMetadata": {"HTTPStatusCode": status}}, "Create")

    unanswered = [requests.ReadTimeout(), botocore.EndpointConnectionError(endpoint_url="")]
    unanswered += [from_ibm(-1), from_ibm(503), from_aws(500)]
    lasting = [ValueError(), from_ibm(401), from_aws(400), runtime.RuntimeJobFailureError()]
    errors = [*unanswered, from_aws(429), *lasting]
    assert [*map(is_transient, errors)] == [True] * 6 + [False] * 4
    assert [*map(was_refused, errors)] == [False] * 5 + [True] * 5


# The keys in these files depend on the last bits of the gates, which another CPU may round
# otherwise. So the tests do not rely on their jobs being claimed.


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_readout_checkpoint_opens(version):
    data = storage.load(SAVED / f"readout-v{version}.npz", "readout checkpoint", version, dict)
    ledger = (
        Ledger.from_receipts(data["receipts"]) if version == 1 else Ledger.from_data(data["ledger"])
    )
    (record,) = ledger.unclaimed
    assert (record.circuits, record.shots, record.state) == (6, 120_000, "fetched")
    assert sum(len(table) for table in record.results) == 6


@pytest.mark.parametrize("version", [3, 4])
def test_a_released_checkpoint_keeps_its_running_job_and_its_cost(version, tmp_path):
    """Of four jobs on Braket, the third has failed in part and the fourth is out of reach."""
    path = shutil.copy(SAVED / f"checkpoint-v{version}-jobs.npz", tmp_path)
    saved = storage.load(path, "checkpoint", version, lambda data: data["cost"])
    options = TRAINING | {"device": "model", "max_iterations": 3}
    with pytest.warns(UserWarning, match=r"may be billed: \S*job-3- "):
        result = pl_gev.solve([[1, 2j], [2, -1]], checkpoint=path, **options)
    assert (saved["jobs"], result.cost.jobs, result.iterations) == (4, 5, 3)
