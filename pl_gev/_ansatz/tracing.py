"""Recording a quantum function: its gates, and how their angles follow from the weights."""

import inspect
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._ansatz.gates import FIXED, ROTATIONS
from pl_gev._ansatz.recorded import Recorded
from pl_gev._base.arrays import dagger
from pl_gev._base.gate import Gate

_IDLE = ("Identity", "Barrier", "Snapshot")
_ROUNDING = 1e-10
_NOT_LINEAR = (
    "The ansatz must queue the same gates for all weights, with angles that are linear in them, "
    "but {}. Let the weights be the angles themselves; for a general gate use qp.ArbitraryUnitary."
)


class NotUnitary(ValueError):
    """Something in a circuit does not decompose into unitary gates."""


def record(
    function: Callable[..., Any], shape: tuple[int, ...], qubits: int, layers: int
) -> Recorded:
    """It takes a few calls, and one more for each weight if several drive one gate."""
    count, rng = math.prod(shape), np.random.default_rng(0)
    # Away from zero, where a decomposition might drop a gate.
    base, check = rng.uniform(0.2, 1, count), rng.uniform(-7, 7, count)
    outline, angles = _run(function, base.reshape(shape), qubits)

    def change(step: np.ndarray) -> np.ndarray:
        other, turned = _run(function, (base + step).reshape(shape), qubits)
        if other != outline:
            raise ValueError(_NOT_LINEAR.format("its gates change from call to call"))
        return turned - angles

    # Raising weight j by j + 1 tells which one drives a gate, if only one does.
    factors, marked, expected = (
        change(np.ones(count)),
        change(np.arange(1.0, count + 1)),
        change(check),
    )
    drivers = np.rint(marked / np.where(factors, factors, 1)).astype(int).clip(1, count) - 1
    matrix = np.zeros((count, len(angles)))
    matrix[drivers, np.arange(len(angles))] = factors
    if not np.allclose(check @ matrix, expected, rtol=0, atol=_ROUNDING):
        matrix = np.array([change(step) for step in np.eye(count)])
    # Each weight goes far both ways, past any wrapping, clipping or absolute value.
    for step in (check, *np.outer([1, -1], check + np.copysign(20, check))):
        errors = np.abs(step @ matrix - change(step))
        if (wrong := np.flatnonzero(errors > _ROUNDING * count)).size:
            name = [name for name, _ in outline if name in ROTATIONS][wrong[0]]
            raise ValueError(_NOT_LINEAR.format(f"the angle of a {name} in it is not"))
    return Recorded(qubits, shape, *_as_data(outline, matrix, angles, base), layers)


def fixed_gates(operations: list[Any], wires: list[Any]) -> tuple[Gate, ...]:
    """Their decomposition, with each wire's place among ``wires`` for its qubit."""
    places, found = {wire: place for place, wire in enumerate(wires)}, []
    for gate in (gate for operation in operations for gate in _unitary_gates(operation, True)):
        angle = gate.data[0] if gate.data else None
        if angle is not None and (np.ndim(angle) or not np.isfinite(angle) or np.imag(angle)):
            raise NotUnitary(f"a {gate.name} whose angle is not one real number")
        qubits = () if gate.name == "GlobalPhase" else tuple(map(places.__getitem__, gate.wires))
        found.append(Gate(gate.name, qubits, None if angle is None else float(np.real(angle))))
    return tuple(found)


def _as_data(
    outline: list[Any], matrix: np.ndarray, angles: np.ndarray, base: np.ndarray
) -> tuple[list[list], list[list], list[float]]:
    listing, links, offsets = list[list](), list[list](), list[float]()
    rotations = zip(matrix.T, angles.tolist(), strict=True)
    for name, qubits in outline:
        column, angle = next(rotations) if name in ROTATIONS else (np.zeros(1), None)
        factors = {int(j): _snap(column[j]) for j in np.flatnonzero(np.abs(column) > _ROUNDING)}
        if not factors or angle is None:
            listing.append([name, qubits, None, angle])
            continue
        listing.append([name, qubits, len(offsets), None])
        links += [[weight, len(offsets), factor] for weight, factor in factors.items()]
        offsets.append(_snap(angle - sum(base[j] * factor for j, factor in factors.items())))
    if not links:
        raise ValueError("No gate of the ansatz depends on its weights, so nothing can be trained.")
    return listing, links, offsets


def _snap(value: float) -> float:
    """The simple fraction that ``value`` is but for rounding, if there is one."""
    simple = float(Fraction(value).limit_denominator(1024))
    return simple if abs(simple - value) < 1e-13 else float(value)


def _run(function: Any, weights: np.ndarray, qubits: int) -> tuple[list[Any], np.ndarray]:
    """Each gate's name and qubits, and the angles of those that are rotations."""
    wires = list(range(qubits))
    try:
        with qp.queuing.AnnotatedQueue() as queue:
            if "wires" in inspect.signature(function).parameters:
                function(weights, wires=wires)
            else:
                function(weights, wires)
    except Exception as error:  # the user's code may raise anything
        raise ValueError(
            f"The ansatz failed on weights of shape {weights.shape} and wires 0 to {qubits - 1}: "
            f"{type(error).__name__}: {error}. It is called as function(weights, wires); give a "
            "template its other arguments inside a pl_gev.Ansatz(function, shape)."
        ) from error
    with qp.QueuingManager.stop_recording():
        gates = [gate for operation in queue.queue for gate in _known_gates(operation, wires)]
    outline = [(g.name, [] if g.name == "GlobalPhase" else [*map(int, g.wires)]) for g in gates]
    angles = [gate.data[0] for gate in gates if gate.name in ROTATIONS]
    if any(np.ndim(angle) or not np.isfinite(angle) or np.imag(angle) for angle in angles):
        raise ValueError("Each gate of the ansatz needs one real angle; check the weights' shape.")
    return outline, np.real(angles).astype(float)


def _known_gates(operation: Any, wires: list[int]) -> Iterator[Any]:
    if stray := [wire for wire in operation.wires if wire not in wires]:
        raise ValueError(
            f"The ansatz acts on wire {stray[0]!r}, but this problem has {len(wires)} qubits. Use "
            "only the wires that the function is given."
        )
    try:
        yield from _unitary_gates(operation)
    except NotUnitary as found:
        raise ValueError(
            f"The ansatz holds {found}, which is not a unitary gate that PennyLane can decompose. "
            "Leave measurements out, and put noise on the device."
        ) from None


def _unitary_gates(operation: Any, is_whole_matrix: bool = False) -> Iterator[Any]:
    """A state preparation says nothing of its other columns, so a whole matrix may hold none."""
    if isinstance(operation, qp.measurements.MeasurementProcess | qp.ops.MidMeasure):
        raise NotUnitary("a measurement")
    if is_whole_matrix and isinstance(operation, qp.operation.StatePrepBase):
        raise NotUnitary(operation.name)
    if operation.name in ROTATIONS or operation.name in FIXED:
        yield operation
    elif operation.name not in _IDLE:
        for part in _parts(operation):
            yield from _unitary_gates(part)


def _parts(operation: Any) -> list[Any]:
    if operation.name == "BlockEncode":  # which has a matrix alone
        return [qp.QubitUnitary(operation.matrix(), operation.wires)]
    if operation.name in ("QubitUnitary", "DiagonalQubitUnitary"):
        matrix = np.asarray(operation.matrix())
        if np.abs(matrix @ dagger(matrix) - np.eye(matrix.shape[-1])).max() > 1e-6:
            raise NotUnitary(f"a {operation.name} that is not unitary")
    if not operation.has_decomposition:
        raise NotUnitary(operation.name)
    return list(operation.decomposition())
