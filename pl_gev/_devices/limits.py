"""Refusing, before anything runs, what a device cannot do."""

import psutil

from pl_gev._devices.profile import Profile

FEWER_QUBITS = (
    'Use circuit="direct", which needs a third of the qubits, or device="model", which needs no '
    'state vector. For a few eigenvalues of a Pauli sum, circuit="expval" needs the fewest, and '
    'runs on "default.tensor" too.'
)
ONE_TRAJECTORY = "each value would be one random run of its noise, and not the mean."
USE_SHOTS = 'Pass shots=..., or use "default.mixed" with qp.add_noise.'
# Simulators hold a few working copies of the state, and of their table of sampled bits.
_BYTES_PER_ENTRY = 4 * 16
_BYTES_PER_SAMPLED_BIT = 2 * 8


def check_usable(name: str, profile: Profile, shots: int | None) -> None:
    if profile.refusal:
        raise ValueError(f"{name} cannot run these circuits: {profile.refusal}")
    if shots is None and profile.no_exact_values:
        raise ValueError(f"{name} cannot run without shots: {profile.no_exact_values}")
    if shots is not None and shots > profile.shot_limit:
        raise ValueError(
            f"{shots} shots for each circuit are more than {name} accepts; pass "
            f"shots={profile.shot_limit:.0f} or fewer."
        )


def check_memory(name: str, profile: Profile, qubits: int, shots: int | None) -> None:
    if profile.entries_per_qubit is None:
        return
    free = psutil.virtual_memory().available
    state = _BYTES_PER_ENTRY * profile.entries_per_qubit**qubits
    samples = _BYTES_PER_SAMPLED_BIT * qubits * (shots or 0)
    if state + samples <= free:
        return
    if samples > state:
        what, remedy = f"{shots} shots", 'Use fewer shots, or device="model", which stores none.'
    else:
        what, remedy = f"{qubits} qubits", FEWER_QUBITS
        if profile.simulates_spare_wires:
            remedy += " Wires that the circuit does not use count too."
    # Integers, because a device with hundreds of wires would overflow a float.
    raise ValueError(
        f"Simulating {what} on {name} needs about 2**{(state + samples).bit_length() - 1} bytes of "
        f"memory, but only {free / 2**30:.3g} GiB is free. {remedy}"
    )
