"""IBM's real service, backend, Sampler and job classes, with a stand-in for their HTTP client.

The client is a mock of the real class, so nothing here can open a connection.
"""

import json
from functools import cache
from unittest import mock

import numpy as np
import pennylane as qp
import pytest
from job_service import Service, Trouble, hashed_bits

_STATUSES = {"throttled": 429, "denied": 403, "server error": 500}
# From IBM's registry of error codes.
_REASONS = {"fails": (5203, "Failed to run job."), "invalid": (1002, "Error in the validation.")}


def ibm(service=None, name="Manila", wires=5, **options):
    """qiskit.remote on an IBMBackend that is configured as a retired one was, and has no noise."""
    pytest.importorskip("pennylane_qiskit", reason="needs the qiskit extra")
    import qiskit_ibm_runtime as runtime
    from qiskit_ibm_runtime.api.clients import RuntimeClient

    service, described = service or Service(), _described(name)
    client, replies = mock.Mock(spec_set=[*dir(RuntimeClient), "_instance"]), _Replies(service)
    client.cloud_usage.return_value = {}
    client.backend_status.return_value = described.status().to_dict() | {"status_msg": "active"}
    for method in ("program_run", "job_get", "jobs_get", "job_results", "job_cancel"):
        getattr(client, method).side_effect = getattr(replies, method)
    account = object.__new__(runtime.QiskitRuntimeService)
    account._channel, account._active_api_client = "ibm_quantum_platform", client
    configurations = [_described(own).configuration() for own in ("Manila", "Lima")]
    account._backend_configs = {own.backend_name: own for own in configurations}
    account._api_clients = {}
    backend = runtime.IBMBackend(described.configuration(), account, client)
    backend._properties, backend._target = described.properties(), described.target
    return qp.device("qiskit.remote", wires=wires, backend=backend, **options), service


@cache
def _described(name):
    from qiskit_ibm_runtime import fake_provider

    return getattr(fake_provider, f"Fake{name}V2")()


class _Replies:
    def __init__(self, service):
        self._service = service

    def program_run(self, backend_name, params, job_tags, **options):
        pubs = params["pubs"]
        if sum(pub.size * pub.shots for pub in pubs) > 10**7:
            raise self._error(400)
        circuits = [
            (pub.circuit.size(), *row)
            for pub in pubs
            for row in pub.parameter_values.as_array().reshape(pub.size, -1).tolist()
        ]
        arguments = backend_name, circuits, pubs[0].shots, params | {"job": options}, job_tags
        job = self._answer("submit", lambda: self._service.accept("", *arguments))
        return {"id": job.name, "backend": backend_name}

    def job_get(self, job_id, exclude_params=True):
        job = self._answer("status", lambda: self._service.advance(self._job(job_id)))
        return self._described(job)

    def jobs_get(self, job_tags, **_):
        jobs = self._answer("search", lambda: list(self._service.jobs.values()))
        found = [self._described(job) for job in jobs if set(job_tags) <= set(job.labels)]
        return {"jobs": found, "count": len(found)}

    def job_cancel(self, job_id):
        def cancel():
            if not (job := self._job(job_id)).is_open:
                raise self._error(409)
            job.state = "ended" if self._service.runs_anyway else "cancelled"

        self._answer("cancel", cancel)

    def job_results(self, job_id):
        from qiskit_ibm_runtime import RuntimeEncoder

        job = self._answer("results", lambda: self._job(job_id))
        if job.fate == "deleted" or job.failed_circuits:
            return ""
        return json.dumps(self._sampled(job), cls=RuntimeEncoder)

    def _sampled(self, job):
        from qiskit import primitives
        from qiskit_aer import AerSimulator

        pubs = job.request["pubs"]
        if self._service.simulates:
            seed = {"seed_simulator": 1 + list(self._service.jobs).index(job.name)}
            sampler = primitives.BackendSamplerV2(backend=AerSimulator(), options=seed)
            return sampler.run(pubs).result()
        circuits, results = iter(job.circuits), []
        for pub in pubs:
            wires = pub.circuit.num_clbits
            bits = [hashed_bits(next(circuits), job.shots, wires) for _ in range(pub.size)]
            counted = primitives.BitArray.from_bool_array(np.array(bits, dtype=bool))
            results.append(
                primitives.SamplerPubResult(primitives.DataBin(c=counted, shape=pub.shape))
            )
        return primitives.PrimitiveResult(results)

    def _described(self, job):
        state = {
            "status": {"queued": "Queued", "cancelled": "Cancelled"}.get(job.state, "Completed")
        }
        if job.state == "ended" and job.failed_circuits:
            code, reason = _REASONS[job.fate]
            state = {"status": "Failed", "reason": reason, "reason_code": code}
        return {
            "id": job.name,
            "backend": job.backend,
            "state": state,
            "program": {"id": "sampler"},
        }

    def _job(self, name):
        if name not in self._service.jobs:
            raise self._error(404)
        return self._service.jobs[name]

    def _answer(self, kind, effect):
        try:
            return self._service.answer(kind, effect)
        except Trouble as trouble:
            status = _STATUSES.get(str(trouble), -1)
        raise self._error(status)

    def _error(self, status):
        from qiskit_ibm_runtime.api.exceptions import RequestsApiError

        return RequestsApiError(f"HTTP status {status}", status)
