"""Braket's real plugin, SDK and botocore, with a stand-in that answers their HTTP requests.

It answers each request before botocore would send it, so nothing here can open a connection.
"""

import io
import json
import re
from functools import cache
from urllib.parse import unquote, urlsplit

import numpy as np
import pennylane as qp
import pytest
from job_service import Service, Trouble, hashed_bits

_PROGRAM, _PROGRAM_SET = "braket.ir.openqasm.program", "braket.ir.openqasm.program_set"
_TASKS = "arn:aws:braket:eu-north-1:000000000000:quantum-task/"
_ERRORS = {
    "throttled": (429, "ThrottlingException"),
    "denied": (403, "AccessDeniedException"),
    "server error": (500, "InternalServiceException"),
    "unknown": (404, "ResourceNotFoundException"),
    "conflict": (409, "ConflictException"),
    "invalid": (400, "ValidationException"),
    "deleted": (404, "NoSuchKey"),
}


def braket(
    service=None,
    name="Garnet",
    shots_range=(1, 20_000),
    program_sets=(100, 200_000),
    native_gates=("cz", "prx"),
    **options,
):
    """braket.aws.qubit. ``program_sets`` is the most circuits, and shots, in one.

    The defaults are the values of IQM's Garnet. The name "sv1" gives a simulator.
    """
    pytest.importorskip("braket.pennylane_plugin", reason="needs the braket extra")
    import boto3
    import botocore.session
    from botocore.config import Config
    from braket.aws import AwsSession

    service, core = service or Service(), botocore.session.Session()
    core.register_component("data_loader", _loader())
    core.register("before-send", _Replies(service, name, shots_range, program_sets, native_gates))
    # botocore's own retries would hide the faults.
    config = Config(retries={"total_max_attempts": 1})
    boto = boto3.Session("none", "none", region_name="eu-north-1", botocore_session=core)
    boto.resource = cache(boto.resource)  # the SDK would make one for each result
    device = qp.device(
        "braket.aws.qubit",
        device_arn=f"arn:aws:braket:eu-north-1::device/qpu/iqm/{name}",
        aws_session=AwsSession(boto, config=config),
        s3_destination_folder=("amazon-braket-tests", "tasks"),
        **{"wires": 5, "poll_interval_seconds": 0.001} | options,
    )
    return device, service


@cache
def _loader():
    """Shared, since reading the descriptions of the services is most of the time for a session."""
    from botocore.loaders import create_loader

    return create_loader()


@cache
def _simulator():
    from braket.default_simulator import StateVectorSimulator

    return StateVectorSimulator()


class _Body(io.BytesIO):
    def stream(self, **_):
        yield self.getvalue()


class _Replies:
    def __init__(self, service, name, shots_range, program_sets, native_gates):
        self._service, self._name, self._native_gates = service, name, native_gates
        self._shots_range, self._program_sets = shots_range, program_sets

    def __call__(self, request, event_name, **_):
        from botocore.awsrequest import AWSResponse
        from botocore.exceptions import ReadTimeoutError

        operation, path = event_name.rpartition(".")[2], unquote(urlsplit(request.url).path)
        name = _TASKS + path.removesuffix("/cancel").removesuffix("/results.json").split("/")[-1]
        kind, effect = {
            "GetDevice": (None, self._device),
            "CreateQuantumTask": ("submit", lambda: self._create(json.loads(request.body))),
            "GetQuantumTask": ("status", lambda: self._status(self._job(name))),
            "CancelQuantumTask": ("cancel", lambda: self._cancel(self._job(name))),
            "GetObject": ("results", lambda: self._results(self._job(name))),
        }[operation]
        status, headers = 200, {}
        try:
            body = json.dumps(self._service.answer(kind, effect) if kind else effect())
        except Trouble as trouble:
            if str(trouble) not in _ERRORS:
                raise ReadTimeoutError(endpoint_url=request.url) from None
            status, code = _ERRORS[str(trouble)]
            headers, body = {"x-amzn-errortype": code}, json.dumps({"message": str(trouble)})
            if operation == "GetObject":
                body = f"<Error><Code>{code}</Code><Message>{trouble}</Message></Error>"
        headers["content-length"] = str(len(body))
        return AWSResponse(request.url, status, headers, _Body(body.encode()))

    def _device(self):
        described = json.loads(_simulator().properties.json())
        described["service"]["shotsRange"] = self._shots_range
        described["action"][_PROGRAM]["supportedPragmas"].append("verbatim")
        action = described["action"].pop(_PROGRAM_SET)
        if self._program_sets:
            circuits, shots = self._program_sets
            limits = {"maximumExecutables": circuits, "maximumTotalShots": shots}
            described["action"][_PROGRAM_SET] = action | limits
        is_simulator = self._name == "sv1"
        if not is_simulator:
            described["braketSchemaHeader"]["name"] = (
                "braket.device_schema.iqm.iqm_device_capabilities"
            )
            described["action"] = {k: v for k, v in described["action"].items() if "openqasm" in k}
            connectivity = {"fullyConnected": True, "connectivityGraph": {}}
            described["paradigm"] = {"qubitCount": 20, "connectivity": connectivity}
            described["paradigm"]["nativeGateSet"] = self._native_gates
        return {
            "deviceName": self._name,
            "deviceType": "SIMULATOR" if is_simulator else "QPU",
            "deviceCapabilities": json.dumps(described),
        }

    def _create(self, request):
        """A client token that was seen before gives the task that it made then."""
        action = json.loads(request["action"])
        circuits = _circuits_in(action)
        shots = request["shots"] // len(circuits)
        most_circuits, most_shots = self._program_sets if "programs" in action else (1, shots)
        in_range = self._shots_range[0] <= shots <= self._shots_range[1]
        if not in_range or len(circuits) > most_circuits or request["shots"] > most_shots:
            raise Trouble("invalid")
        labels = [request["clientToken"]]
        job = next((job for job in self._service.jobs.values() if job.labels == labels), None)
        if job and job.request != request:
            raise Trouble("conflict")
        job = job or self._service.accept(_TASKS, self._name, circuits, shots, request, labels)
        return {"quantumTaskArn": job.name}

    def _status(self, job):
        self._service.advance(job)
        is_set, status = "programs" in json.loads(job.request["action"]), job.state.upper()
        if job.state == "ended":
            status = "FAILED" if job.failed_circuits else "COMPLETED"
        return {
            "quantumTaskArn": job.name,
            "status": status,
            "actionMetadata": {"actionType": _PROGRAM_SET if is_set else _PROGRAM},
            "outputS3Bucket": job.request["outputS3Bucket"],
            "outputS3Directory": f"tasks/{job.name.removeprefix(_TASKS)}",
            **({"failureReason": _failure(job)["failureReason"]} if status == "FAILED" else {}),
        }

    def _cancel(self, job):
        if not job.is_open:
            raise Trouble("conflict")
        job.state = "cancelling"
        return {"quantumTaskArn": job.name, "cancellationStatus": "CANCELLING"}

    def _results(self, job):
        if job.fate == "deleted":
            raise Trouble("deleted")
        action = json.loads(job.request["action"])
        if "programs" not in action:
            return self._run(job, job.circuits[0])
        circuits, programs = iter(enumerate(job.circuits)), []
        for program in action["programs"]:
            entries = [
                self._entry(job, index, *next(circuits))
                for index in range(len(_circuits_in(program, True)))
            ]
            programs.append(
                {"executableResults": entries, "source": program, "additionalMetadata": {}}
            )
        metadata = {"id": job.name, "deviceId": self._name, "requestedShots": job.request["shots"]}
        metadata["programMetadata"] = [
            {"executables": [{}] * len(program["executableResults"])} for program in programs
        ]
        metadata["totalFailedExecutables"] = len(job.failed_circuits)
        metadata["successfulShots"] = job.shots * (len(job.circuits) - len(job.failed_circuits))
        return _schema("program_set_task_result", programResults=programs, taskMetadata=metadata)

    def _entry(self, job, index, place, circuit):
        if place in job.failed_circuits:
            return _schema(
                "program_set_executable_failure", inputsIndex=index, failureMetadata=_failure(job)
            )
        found = self._run(job, circuit)
        kept = {name: found[name] for name in ("measurements", "measuredQubits")}
        return _schema("program_set_executable_result", inputsIndex=index, **kept)

    def _run(self, job, circuit):
        from braket.ir.openqasm import Program

        source, inputs = circuit
        program = Program(source=source, inputs=dict(inputs))
        result = _schema(
            "gate_model_task_result",
            taskMetadata={"id": job.name, "shots": job.shots, "deviceId": self._name},
            additionalMetadata={"action": json.loads(program.json())},
        )
        found = self._service.simulates and _simulator().run(program, shots=job.shots)
        if not job.shots:
            types = [
                {"type": json.loads(own.type.json()), "value": np.real(own.value).tolist()}
                for own in found.resultTypes
            ]
            return result | {"resultTypes": types}
        wires = int(re.search(r"qubit\[(\d+)", source)[1])
        bits = (
            np.array(found.measurements, int) if found else hashed_bits(circuit, job.shots, wires)
        )
        result.update(measurements=bits.tolist(), measuredQubits=list(range(bits.shape[1])))
        return result | {"resultTypes": _probabilities(source, bits)}

    def _job(self, name):
        if name not in self._service.jobs:
            raise Trouble("unknown")
        return self._service.jobs[name]


def _circuits_in(action, in_set=False):
    """The source and the inputs of each."""
    if "programs" in action:
        return [own for program in action["programs"] for own in _circuits_in(program, True)]
    inputs = action["inputs"] or {}
    rows = zip(*inputs.values(), strict=True) if in_set else [inputs.values()]
    return [(action["source"], tuple(sorted(zip(inputs, row, strict=True)))) for row in rows]


def _probabilities(source, bits):
    """The result type that the program asks for, if it does."""
    line = next((line for line in source.splitlines() if "result probability" in line), None)
    if line is None:
        return []
    targets = [int(number) for number in re.findall(r"\d+", line)]
    outcomes = bits[:, targets] @ 2 ** np.arange(len(targets))[::-1]
    shares = np.bincount(outcomes, minlength=2 ** len(targets)) / len(bits)
    return [{"type": {"type": "probability", "targets": targets}, "value": shares.tolist()}]


def _failure(job):
    if "invalid" in job.fate:
        return {"failureReason": "Too many gates.", "retryable": False, "category": "COMPILATION"}
    return {"failureReason": "The device was busy.", "retryable": True, "category": "DEVICE"}


def _schema(name, **fields):
    return {"braketSchemaHeader": {"name": f"braket.task_result.{name}", "version": "1"}, **fields}
