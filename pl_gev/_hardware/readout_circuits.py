"""The readout circuits, run on a PennyLane device, with a checkpoint for their jobs."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._base import storage
from pl_gev._base.cost import Meter
from pl_gev._devices.batches import Batch, digest
from pl_gev._devices.execution_options import ExecutionOptions
from pl_gev._devices.mitigation import Mitigator
from pl_gev._devices.opening import open_device
from pl_gev._hardware.bloch import Seen
from pl_gev._hardware.readout_samples import Samples
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage
from pl_gev.circuits import Registers, direct_circuit
from pl_gev.circuits._registers import Register

# The angles of RZ and then RY that turn X, Y and Z into Z.
_TURNS = np.array([[0, -1, 0], [-1, -1, 0]]) * np.pi / 2
_KIND, _FORMAT_VERSION = "readout checkpoint", 1


def sample_device(
    pencils: Sequence[Stage],
    device: Any,
    shots: int | None,
    rng: np.random.Generator,
    options: ExecutionOptions,
    checkpoint: Any,
) -> Samples:
    """Send every stage's circuits together. Smaller stages use the first of the same wires."""
    widest = max(pencils, key=lambda pencil: pencil.qubits)
    opened = open_device(device, Registers.direct(widest).wires, shots, rng)
    mitigator, wires = Mitigator(opened, options), Registers.direct(widest, opened.wires).wires
    with qp.QueuingManager.stop_recording():
        batches = [_readout_batch(pencil, wires) for pencil in pencils]
    name = digest(batches, opened.identity, opened.shots, options.mitigate)
    with _kept_meter(checkpoint, name) as meter:
        measured = mitigator.measure(batches, opened.shots, meter)
    seen = [
        Seen(frequencies.reshape(shape), squares.reshape(shape), pencil.positions, flips)
        for pencil, (frequencies, squares, flips) in zip(pencils, measured, strict=True)
        for shape in [(3, *pencil.matrices.shape)]
    ]
    return Samples(seen, opened.shots, opened.profile.precision, meter)


def _readout_batch(pencil: Stage, wires: Register) -> Batch:
    """The direct circuit, with the L qubit measured along X, Y and Z."""
    registers = Registers.direct(pencil, wires)
    tape = qp.tape.make_qscript(direct_circuit)(pencil.params, Setup.of(pencil), registers)
    turns = [qp.RZ(_TURNS[0], registers.L), qp.RY(_TURNS[1], registers.L)]
    return Batch.of([*tape.operations, *turns], registers.wires, 3)


@contextmanager
def _kept_meter(path: Any, readout: str) -> Iterator[Meter]:
    """A meter with the receipts in ``path``, which must be for the readout of this digest."""
    meter = Meter()
    if path is None:
        yield meter
        return

    def restore(data: dict[str, Any]) -> str:
        meter.receipts.restore(data["receipts"])
        return str(data["readout"])

    def save() -> None:
        data = {"readout": readout, "receipts": meter.receipts.saved()}
        storage.save(path, _KIND, _FORMAT_VERSION, data)

    if os.path.exists(path) and storage.load(path, _KIND, _FORMAT_VERSION, restore) != readout:
        raise ValueError(
            f"The checkpoint {path} is for a different readout. It was left as it is; pass the "
            "same result, device, shots and mitigation, or another checkpoint path."
        )
    meter.receipts.on_change = save
    save()  # a bad path fails before any shot is spent
    yield meter
    save()
