"""Reading out a result of the expectation-value circuit."""

from typing import Any

import numpy as np

from pl_gev._answers.measured import two_sided_values
from pl_gev._answers.result import Result
from pl_gev._base.cost import Meter
from pl_gev._devices.execution_options import ExecutionOptions
from pl_gev._hardware.readout_checkpoint import kept_meter
from pl_gev._loss_circuits.expval import check_pauli_sums, circuit_to_read
from pl_gev._losses.expval_backend import ExpvalBackend
from pl_gev._losses.opening import open_backend
from pl_gev._problems.criteria import Moment, Reading
from pl_gev._problems.pauli_algebra import IDENTITY
from pl_gev._problems.pauli_pencil import PauliPencil
from pl_gev._problems.setup import Setup


def measure_by_expectations(
    result: Result,
    device: Any,
    shots: int | None,
    rng: np.random.Generator,
    options: ExecutionOptions,
    checkpoint: Any,
) -> tuple[np.ndarray, np.ndarray, Meter]:
    """The values y†Ax / y†Bx and their standard errors. Without a left vector y, it is x or Bx."""
    (stage,), columns = result.stages, result._columns
    assert columns
    pencil = PauliPencil(check_pauli_sums(stage._pauli_sums), stage.qubits)
    left, params = IDENTITY if columns.left is not None else pencil.b, stage.params
    if columns.left is not None and not pencil.is_hermitian:
        params = np.concatenate([params, columns.left_params])
    reading = Reading([Moment(left, pencil.a), Moment(left, pencil.b)], params, columns.conjugate)
    backend = open_backend(circuit_to_read(Setup.of(stage), reading), device, shots, rng, options)
    assert isinstance(backend, ExpvalBackend)
    name = reading.digest + repr((backend.name, backend.shots, options.mitigate))
    with kept_meter(checkpoint, name) as backend.meter:
        values, _ = two_sided_values(backend.measure(params), columns.right)
    values = pencil.in_user_units(values.real + 0j if pencil.is_hermitian else values)
    return values[0], values[1:].std(axis=0) * bool(backend.shots), backend.meter
