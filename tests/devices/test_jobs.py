"""What is sent to the providers' real clients: batches, options and limits."""

from unittest import mock

import pennylane as qp
import pytest
import reference
from braket_service import braket
from ibm_service import ibm
from job_checks import EXACT, PARAMS, PROVIDERS, TRAINING, A, B, assert_reads, make_loss, trained
from job_service import Service, totals

import pl_gev
from pl_gev import measure_eigenvalues


@PROVIDERS
def test_a_mitigated_readout_is_one_job(provider):
    device, service = provider()
    with qp.Tracker(device) as tracker:
        readout = measure_eigenvalues(trained(), device=device, shots=600, mitigate=True)
    assert_reads(readout, trained())
    assert totals(readout.cost) == service.totals == (1, 11, 6600)
    assert tuple(map(tracker.totals.get, ["batches", "executions", "shots"])) == service.totals


def test_ibm_gets_one_circuit_with_a_table_of_angles_and_the_devices_options():
    options = {"twirling": {"enable_gates": True}, "environment": {"job_tags": ["mine"]}}
    device, service = ibm(max_execution_time=60, **options)
    loss = make_loss(device, 4000)
    assert loss.value_and_gradient(PARAMS)[1] == pytest.approx(
        reference.gradient(A, B, PARAMS), abs=0.03
    )
    loss(PARAMS)
    first, second = service.jobs.values()
    assert [pub.size for pub in first.request["pubs"]] == [13]
    assert first.request["options"]["twirling"]["enable_gates"]
    assert first.request["job"]["max_execution_time"] == 60
    assert (second.labels[0], len(second.labels)) == ("mine", 2)


def test_a_session_attached_later_is_used():
    device, service = ibm()
    from qiskit_ibm_runtime import Session

    loss, session = make_loss(device), object.__new__(Session)
    session._service, session._backend = device.service, device.backend
    session._run = mock.Mock(
        side_effect=lambda options, **more: device.service._run(
            options=options | {"backend": device.backend}, **more
        )
    )
    device.update_session(session)
    loss(PARAMS)
    assert session._run.call_count == len(service.sent) == 1


def test_ibm_limits_the_executions_of_a_job_and_not_the_shots_of_a_circuit():
    device, service = ibm(Service(faults={("status", 0): "ctrl-c"}))
    assert device.backend.configuration().max_shots == 100_000
    with pytest.raises(ValueError, match="pass shots=10000000 or fewer"):
        make_loss(device, 10**7 + 1)
    with pytest.raises(KeyboardInterrupt):  # so that the shots need not be simulated
        make_loss(device, 3 * 10**6).value_and_gradient(PARAMS)
    assert service.sent == [(3, 3 * 10**6)]


@pytest.mark.parametrize(
    ("limits", "sizes"),
    [((100, 2000), [4, 4, 3]), ((6, 10**6), [6, 5]), (None, [1] * 11)],
    ids=["shots", "circuits", "no program sets"],
)
def test_batches_are_split_to_fit_brakets_limits(limits, sizes):
    device, service = braket(program_sets=limits)
    readout = measure_eigenvalues(trained(), device=device, shots=500, mitigate=True)
    assert_reads(readout, trained())
    assert service.sent == [(size, 500) for size in sizes]
    assert totals(readout.cost) == service.totals


def test_training_keeps_to_brakets_least_and_most_shots():
    device, service = braket(shots_range=(100, 1000), program_sets=(100, 900))
    result = pl_gev.solve(A, B, device=device, **TRAINING | {"shots": 50})
    assert totals(result.cost) == service.totals
    assert min(shots for _, shots in service.sent) >= 100
    with pytest.raises(ValueError, match="pass shots=900 or fewer"):
        make_loss(device, 901)


def test_exact_values_from_brakets_cloud_simulator(circuit):
    device, service = braket(name="sv1", shots_range=(0, 100_000), wires=10)
    loss = pl_gev.Loss(pl_gev.Problem(A, B), 1, circuit=circuit, device=device)
    with qp.Tracker(device) as tracker:
        assert loss.batch([PARAMS] * 2) == pytest.approx([EXACT] * 2, abs=1e-12)
    assert service.sent == [(1, 0)] * 2
    assert tracker.history["braket_task_id"] == list(service.jobs)


def test_exact_expectation_values_from_brakets_cloud_simulator_are_tasks_of_our_own():
    H = 2 + qp.Z("a") + 0.5 * qp.X("a") @ qp.Y("b") + 0.3j * qp.X("b")
    options = {"name": "sv1", "shots_range": (0, 100_000), "parallel": True, "wires": ["x", "y"]}
    device, service = braket(**options)
    on_braket, on_model = (
        pl_gev.Loss(pl_gev.Problem(H), 1, circuit="expval", k=1, device=own)
        for own in (device, "model")
    )
    params = reference.random_angles(0, on_model.shape)
    assert on_braket(params) == pytest.approx(on_model(params), abs=1e-12)
    jobs = len(service.jobs)
    service.fates[jobs] = "fails"
    with pytest.raises(RuntimeError, match="The device was busy"):
        on_braket(params)
    assert len(service.jobs) == on_braket.circuits == 2 * jobs


def test_verbatim_is_refused_where_the_native_gates_do_not_suffice():
    device, service = braket(verbatim=True)
    with pytest.raises(
        ValueError, match=r"CNOT, RX, RY, RZ, which it lacks. Open it without verbatim"
    ):
        make_loss(device)
    with pytest.raises(ValueError, match="removes those") as caught:
        make_loss(braket(service)[0], mitigate="zne")
    assert "verbatim" not in str(caught.value)
    assert not service.jobs


def test_verbatim_runs_where_they_do_and_the_plugin_retries_nothing():
    options = {"native_gates": ["rx", "ry", "rz", "cnot"], "verbatim": True, "parallel": True}
    device, service = braket(Service({0: "fails"}), program_sets=None, **options)
    loss = make_loss(device, retries=0)
    with pytest.raises(RuntimeError, match="The device was busy"):
        loss(PARAMS)
    (job,) = service.jobs.values()
    assert "#pragma braket verbatim" in job.circuits[0][0]
    assert loss.circuits == 1
