"""Jobs on the providers' real classes: their limits, their failures, and what is paid for."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pennylane as qp
import pytest
import reference
from providers import braket, ibm, totals

import pl_gev
from pl_gev import measure_eigenvalues
from pl_gev._base import storage
from pl_gev._base.cost import Receipts
from pl_gev._devices import jobs
from pl_gev._devices.jobs import is_transient

A, B = reference.random_pencil(3, 2)
PARAMS = reference.random_angles(4, (2, 1, 1, 3))
EXACT = reference.loss(A, B, PARAMS)
TRAINING = {"circuit": "direct", "shots": 200, "max_iterations": 3, "throw": False, "seed": 0}
TRAINING |= {"max_shots": 10**6}
PROVIDERS = pytest.mark.parametrize(
    "provider", [ibm, lambda faults: braket(faults, program_sets=(100, 10**6))], ids=["IBM", "AWS"]
)


@pytest.fixture(autouse=True)
def pauses(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(jobs, "sleep", (pauses := []).append)
    return pauses


@pytest.fixture(scope="module")
def trained():
    return pl_gev.solve(*reference.random_pencil(0, 4), device="model", seed=0)


def make_loss(device, shots=1000, **options):
    return pl_gev.Loss(
        pl_gev.Problem(A, B), 1, circuit="direct", device=device, shots=shots, **options
    )


def assert_reads(readout, result):
    assert (abs(readout.eigenvalues - result.eigenvalues) < 4.5 * readout.stderr).all()
    assert np.isfinite(readout.stderr).all()


@PROVIDERS
def test_a_mitigated_readout_is_one_job(provider, trained):
    device, service = provider(None)
    with qp.Tracker(device) as tracker:
        readout = measure_eigenvalues(trained, device=device, shots=3000, mitigate=True)
    assert_reads(readout, trained)
    assert totals(readout.cost) == service.totals == (1, 11, 33_000)
    assert tuple(map(tracker.totals.get, ["batches", "executions", "shots"])) == service.totals


def test_ibm_gets_one_circuit_with_a_table_of_angles_and_the_devices_options():
    device, service = ibm(twirling={"enable_gates": True}, max_execution_time=60)
    gradient = make_loss(device, 4000).value_and_gradient(PARAMS)[1]
    assert gradient == pytest.approx(reference.gradient(A, B, PARAMS), abs=0.03)
    assert [pub.size for pub in service.inputs["pubs"]] == [13]
    assert service.inputs["options"]["twirling"]["enable_gates"]
    assert service.options["max_execution_time"] == 60


def test_a_session_attached_later_is_used():
    from unittest import mock

    device, service = ibm()
    from qiskit_ibm_runtime import Session

    loss, session = make_loss(device), object.__new__(Session)
    session._service, session._backend = device.service, device.backend
    session._run = mock.Mock(side_effect=device.service._run)
    device.update_session(session)
    loss(PARAMS)
    assert session._run.call_count == len(service.sent) == 1


def test_ibms_ten_million_executions_a_job():
    device, service = ibm({0: [KeyboardInterrupt()]})
    with pytest.raises(ValueError, match="pass shots=10000000 or fewer"):
        make_loss(device, 10**7 + 1)
    with pytest.raises(KeyboardInterrupt):  # so that the shots need not be simulated
        make_loss(device, 3 * 10**6).value_and_gradient(PARAMS)
    assert service.sent == [(3, 3 * 10**6)]


@pytest.mark.parametrize(
    ("limits", "sizes"),
    [((100, 10_000), [4, 4, 3]), ((6, 10**6), [6, 5]), (None, [1] * 11)],
    ids=["shots", "circuits", "no program sets"],
)
def test_batches_are_split_to_fit_brakets_limits(limits, sizes, trained):
    device, service = braket(program_sets=limits)
    readout = measure_eigenvalues(trained, device=device, shots=2500, mitigate=True)
    assert_reads(readout, trained)
    assert service.sent == [(size, 2500) for size in sizes]
    assert totals(readout.cost) == service.totals


def test_training_keeps_to_brakets_least_and_most_shots():
    device, service = braket(shots_range=(100, 1000), program_sets=(100, 900))
    result = pl_gev.solve(A, B, device=device, **TRAINING | {"shots": 50})
    assert totals(result.cost) == service.totals
    assert min(shots for _, shots in service.sent) >= 100
    with pytest.raises(ValueError, match="pass shots=900 or fewer"):
        make_loss(device, 901)


def test_exact_values_from_brakets_cloud_simulator(circuit):
    device, service = braket(shots_range=(0, 1000), kind="SIMULATOR", wires=10)
    loss = pl_gev.Loss(pl_gev.Problem(A, B), 1, circuit=circuit, device=device)
    assert loss.batch([PARAMS] * 2) == pytest.approx([EXACT] * 2, abs=1e-12)
    assert service.sent == [(1, 0)] * 2


@PROVIDERS
@pytest.mark.parametrize("fault", ["failed", (ConnectionError(),)], ids=["failed", "refused"])
def test_a_failed_job_is_sent_again_and_counted(provider, fault, pauses):
    device, service = provider({0: [fault], 1: [fault]})
    with qp.Tracker(device) as tracker:
        result = pl_gev.solve(A, B, device=device, **TRAINING)
    assert service.sent[0] == service.sent[1] == service.sent[2]
    assert totals(result.cost) == service.totals
    assert tuple(map(tracker.totals.get, ["batches", "executions", "shots"])) == service.totals
    assert pauses == [1, 4]


@PROVIDERS
def test_a_job_that_is_out_of_reach_is_not_sent_again(provider):
    device, service = provider({0: [ConnectionError(), TimeoutError()]})
    assert make_loss(device)(PARAMS) == pytest.approx(EXACT, abs=0.08)
    assert len(service.sent) == 1


@pytest.mark.parametrize(
    ("fault", "retries", "sent"), [("failed", 1, 2), ("failed", 0, 1), ((KeyError(),), 5, 1)]
)
def test_retries_end(fault, retries, sent):
    device, service = ibm({number: [fault] for number in range(9)})
    with pytest.raises(Exception, match=f"tried {sent} time" if fault == "failed" else None):
        make_loss(device, retries=retries)(PARAMS)
    assert len(service.sent) == sent


@pytest.mark.parametrize("limit", ["max_jobs", "max_shots", "max_circuits"])
def test_retries_never_exceed_a_limit(limit):
    most = {"max_jobs": 3, "max_circuits": 150, "max_shots": 30_000}
    device, service = ibm({number: ["failed"] for number in range(999)})
    result = pl_gev.solve(A, B, device=device, retries=999, **TRAINING | {limit: most[limit]})
    assert result.status == limit
    assert totals(result.cost) == service.totals
    assert dict(zip(most, service.totals, strict=True))[limit] <= most[limit]


def test_only_the_failed_circuits_of_a_program_set_are_sent_again(trained):
    device, service = braket({0: ["partly"]}, program_sets=(100, 10**6))
    readout = measure_eigenvalues(trained, device=device, shots=3000)
    assert_reads(readout, trained)
    assert service.sent == [(9, 3000), (1, 3000)]
    assert totals(readout.cost) == service.totals


@pytest.mark.parametrize("on_disk", [False, True])
def test_when_the_last_of_eleven_jobs_fails_the_other_ten_are_kept(on_disk, trained, tmp_path):
    options = {"shots": 2000, "mitigate": True, "retries": 0}
    options["checkpoint"] = tmp_path / "readout.npz" if on_disk else None
    device, service = braket({10: ["failed"]})
    with pytest.raises(RuntimeError, match="job-10 failed"):
        measure_eigenvalues(trained, device=device, **options)
    if on_disk:
        device, service = braket()
    before = len(service.sent)
    readout = measure_eigenvalues(trained, device=device, **options)
    assert_reads(readout, trained)
    assert len(service.sent) == before + 1
    assert readout.cost.circuits == 11
    # A finished readout is kept only in a file.
    again = measure_eigenvalues(trained, device=device, **options)
    assert len(service.sent) == before + (1 if on_disk else 12)
    assert (again.eigenvalues == readout.eigenvalues).all() == on_disk


def test_a_readouts_checkpoint_serves_no_other(trained, tmp_path):
    options = {"checkpoint": tmp_path / "readout.npz"}
    measure_eigenvalues(trained, shots=1000, **options)
    with pytest.raises(ValueError, match="different readout"):
        measure_eigenvalues(trained, shots=2000, **options)


def test_a_version_1_readout_checkpoint_opens():
    # Its keys depend on the last bits of the gates, which another CPU may round otherwise.
    path, receipts = Path(__file__).parents[1] / "saved" / "readout-v1.npz", Receipts()
    saved = storage.load(path, "readout checkpoint", 1, lambda data: data["receipts"])
    receipts.restore(saved)
    (receipt,) = (receipts.take(entry["key"]) for entry in saved)
    assert (receipt.circuits, receipt.shots, receipt.complete) == (6, 120_000, True)


def test_ctrl_c_cancels_what_is_queued_and_keeps_what_has_finished(trained):
    device, service = braket({2: [KeyboardInterrupt()]}, parallel=True, max_parallel=4)
    with pytest.raises(KeyboardInterrupt):
        measure_eigenvalues(trained, device=device, shots=2000)
    assert service.cancelled == ["job-2", "job-3", "job-4", "job-5"]
    assert_reads(measure_eigenvalues(trained, device=device, shots=2000), trained)
    assert len(service.sent) == 6 + 7


def test_ctrl_c_cancels_ibms_job():
    device, service = ibm({0: [KeyboardInterrupt()]})
    with pytest.raises(KeyboardInterrupt):
        make_loss(device)(PARAMS)
    assert service.cancelled == ["job-0"]


def test_a_run_with_no_checkpoint_is_rescued_and_finds_its_running_job(tmp_path):
    whole = pl_gev.solve(A, B, device=ibm()[0], **TRAINING)
    assert not list(tmp_path.iterdir())
    device, service = ibm({2: [ConnectionError()] * 3})
    with pytest.raises(ConnectionError) as caught:
        pl_gev.solve(A, B, device=device, **TRAINING)
    notes = " ".join(caught.value.__notes__)
    assert "Still with the provider: job-2" in notes
    path = re.search("checkpoint='(.*)'", notes)[1]
    resumed = pl_gev.solve(A, B, device=device, checkpoint=path, **TRAINING)
    np.testing.assert_array_equal(resumed.params, whole.params)
    assert totals(resumed.cost) == totals(whole.cost) == service.totals


def test_a_resumed_run_sends_only_the_jobs_that_its_step_still_lacks(tmp_path):
    options = TRAINING | {"checkpoint": tmp_path / "run.npz", "retries": 1, "max_iterations": 1}
    device, first = braket({2: ["failed"], 3: ["failed"]})
    with pytest.raises(RuntimeError, match="tried 2 times"):
        pl_gev.solve(A, B, device=device, **options)
    device, second = braket()
    resumed = pl_gev.solve(A, B, device=device, **options)
    assert totals(resumed.cost) == tuple(np.add(first.totals, second.totals))
    whole = pl_gev.solve(A, B, device=braket()[0], **options | {"checkpoint": None})
    assert resumed.cost.jobs == whole.cost.jobs + 2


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


def test_which_errors_pass():
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    botocore = pytest.importorskip("botocore.exceptions")
    import requests
    from qiskit_ibm_runtime.api.exceptions import RequestsApiError

    def wrapped(inner):
        outer = runtime.IBMRuntimeError("Failed to run program")
        outer.__context__ = inner
        return outer

    def from_aws(code):
        return botocore.ClientError({"Error": {"Code": code}}, "CreateQuantumTask")

    passing = [requests.ReadTimeout(), wrapped(RequestsApiError("busy", 503))]
    passing += [from_aws("ThrottlingException"), botocore.EndpointConnectionError(endpoint_url="")]
    lasting = [
        ValueError(),
        wrapped(RequestsApiError("who?", 401)),
        from_aws("ValidationException"),
    ]
    lasting += [runtime.RuntimeJobMaxTimeoutError(), runtime.RuntimeInvalidStateError("cancelled")]
    assert list(map(is_transient, passing + lasting)) == [True] * 4 + [False] * 5
