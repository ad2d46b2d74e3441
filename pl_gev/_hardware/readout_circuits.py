"""The readout circuits, run on a PennyLane device."""

from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._answers.result import Result
from pl_gev._devices.batches import Batch, digest
from pl_gev._devices.execution_options import ExecutionOptions
from pl_gev._devices.mitigation import Mitigator
from pl_gev._devices.opening import open_device
from pl_gev._hardware.bloch import Seen
from pl_gev._hardware.readout_checkpoint import kept_meter, may_centre
from pl_gev._hardware.readout_samples import Samples, readout_pencils
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage
from pl_gev.circuits import Registers, direct_circuit
from pl_gev.circuits._registers import Register

# The angles of RZ and then RY that turn X, Y and Z into Z.
_TURNS = np.array([[0, -1, 0], [-1, -1, 0]]) * np.pi / 2


def sample_device(
    result: Result,
    device: Any,
    shots: int | None,
    rng: np.random.Generator,
    options: ExecutionOptions,
    checkpoint: Any,
) -> Samples:
    """Send every stage's circuits together. Smaller stages use the first of the same wires."""
    widest = max((own for own, _ in readout_pencils(result, False)), key=lambda own: own.qubits)
    opened = open_device(device, Registers.direct(widest).wires, shots, rng)
    opened.check_gives_probabilities()
    is_noisy = bool(opened.shots) or opened.profile.noisy
    encoded = readout_pencils(result, centres=is_noisy and may_centre(checkpoint))
    pencils = [pencil for pencil, _ in encoded]
    mitigator, wires = Mitigator(opened, options), Registers.direct(widest, opened.wires).wires
    with qp.QueuingManager.stop_recording():
        batches = [_readout_batch(pencil, wires) for pencil in pencils]
    name = digest(batches, opened.identity, opened.shots, options.mitigate)
    with kept_meter(checkpoint, name) as meter:
        measured = mitigator.measure(batches, opened.shots, meter)
    seen = [
        Seen(frequencies.reshape(shape), squares.reshape(shape), pencil.positions, flips)
        for pencil, (frequencies, squares, flips) in zip(pencils, measured, strict=True)
        for shape in [(3, *pencil.matrices.shape)]
    ]
    return Samples(encoded, seen, opened.shots, opened.profile.precision, meter)


def _readout_batch(pencil: Stage, wires: Register) -> Batch:
    """The direct circuit, with the L qubit measured along X, Y and Z."""
    registers = Registers.direct(pencil, wires)
    tape = qp.tape.make_qscript(direct_circuit)(pencil.params, Setup.of(pencil), registers)
    turns = [qp.RZ(_TURNS[0], registers.L), qp.RY(_TURNS[1], registers.L)]
    return Batch.of([*tape.operations, *turns], registers.wires, 3)
