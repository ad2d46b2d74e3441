"""The devices of pennylane-qiskit: Aer, and qiskit.remote on any backend."""

import copy
import dataclasses
import math
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._base.errors import require, warn
from pl_gev._devices.limits import FEWER_QUBITS, ONE_TRAJECTORY, USE_SHOTS
from pl_gev._devices.profile import Profile, Timing
from pl_gev._devices.qiskit_jobs import BackendSender, SamplerSender, transpiled
from pl_gev._devices.sender import Sender
from pl_gev._internals import of_pennylane, of_qiskit

MODULE = "pennylane_qiskit"
_SEED = "seed_simulator"
# What the plugin takes on a backend that cannot give exact values.
_DEFAULT_SHOTS = 1024
# IBM's limit on circuits times shots. Its client does not hold the number.
_IBM_SHOTS_PER_JOB = 10**7
_SIMULATOR_CLASSES = {"AerBackend", "BasicSimulator", "FakeBackendV2", "GenericBackendV2"}
_ENTRIES_PER_QUBIT = {"automatic": 2, "statevector": 2, "density_matrix": 4, "unitary": 4}


def create(name: str, wires: tuple[Hashable, ...], seed: int) -> tuple[Any, bool]:
    try:
        device = qp.device(name, wires=wires, seed_simulator=seed)
    except ValueError as error:  # Aer sets its number of qubits by the machine's memory
        raise ValueError(
            f"{len(wires)} qubits do not fit in memory on {name}: {error}. {FEWER_QUBITS}"
        ) from None
    if name == "qiskit.aer":
        # Nine tenths of a small circuit's time would go to optimizing it, and to Aer rebuilding
        # its description of itself for every question that the transpiler asks.
        aer = device.target_device
        aer.compile_backend = type(aer.backend)(target=aer.backend.target)
        aer.transpile_args["optimization_level"] = 0
    return device, True


def profile(device: Any, wires: int) -> Profile:
    """The plugin measures all of a device's wires, so circuits run on a twin with fewer."""
    found = _profile_of_backend(device.backend)
    # One spare wire stays, for PennyLane's transforms that need an auxiliary.
    kept = min(wires + 1, len(device.wires))
    return (_aer if hasattr(device, "run_args") else _remote)(device, kept, found)


def _remote(device: Any, kept: int, found: Profile) -> Profile:
    given = of_qiskit.primitive_options(device)
    twin, unused = copy.copy(device), _estimator_options(given)

    def follow() -> None:  # a tracker or a session may have been attached since
        vars(twin).update(vars(device))
        # The plugin takes a wire's label for its index.
        of_pennylane.set_wires(twin, qp.wires.Wires(range(kept)))
        options = {name: value for name, value in given.items() if name not in unused}
        of_qiskit.set_primitive_options(twin, options)
        how = twin.compile_backend, of_qiskit.transpile_options(twin)
        twin.compile_circuits = lambda circuits: [transpiled(circuit, *how) for circuit in circuits]

    def before_job() -> None:
        _advance_seed(device.backend, given.get("simulator", {}))
        follow()

    follow()
    _check_sampler_options(of_qiskit.primitive_options(twin))
    return replace(
        found,
        default_shots=given["default_shots"],
        stand_in=twin,
        before_job=before_job,
        sender=lambda device, shots: SamplerSender(twin),
        keeps_folds=True,
        # The plugin then makes each circuit a job, and transpiles it with no barriers.
        if_wrapped={"circuits_per_job": 1, "keeps_folds": False},
    )


def _aer(device: Any, kept: int, found: Profile) -> Profile:
    """For qiskit.basicsim too. From a state vector, the plugin would show one noisy trajectory."""
    gives_states = of_qiskit.gives_states(device)
    exact = gives_states and not found.noisy
    if exact:  # a layout would reorder the state, and without noise it changes nothing else
        plain = type(device.backend)(method=device.backend.options.get("method"))
        how = plain, {"optimization_level": 0}
    else:  # the plugin forbids routing, which is safe when the wires are measured
        how = device.compile_backend or device.backend, device.transpile_args
    twin = of_qiskit.compiling_copy(device, exact, lambda circuit: transpiled(circuit, *how))
    twin.num_wires = kept
    of_pennylane.set_wires(twin, device.wires[:kept])
    of_pennylane.set_wire_map(twin, twin.define_wire_map(twin.wires))
    twin.reset()

    def before_job() -> None:
        _advance_seed(device.backend, device.run_args)
        twin.tracker = device.tracker

    return replace(
        found,
        default_shots=None if gives_states else _DEFAULT_SHOTS,
        no_exact_values=f"{ONE_TRAJECTORY} {USE_SHOTS}" if found.noisy else None,
        stand_in=qp.devices.LegacyDeviceFacade(twin),
        before_job=before_job,
        sender=lambda own, shots: (
            BackendSender(twin, twin.transpile_args) if shots else Sender(own)
        ),
        keeps_folds=True,
        if_wrapped={
            "keeps_folds": False,
            "refusal": f'inside a transform, {ONE_TRAJECTORY} Use method="density_matrix".'
            if found.noisy and gives_states
            else None,
        },
    )


def _profile_of_backend(backend: Any) -> Profile:
    classes = {cls.__name__ for cls in type(backend).__mro__}
    per_job = (
        math.inf if classes.isdisjoint({"IBMBackend", "FakeBackendV2"}) else _IBM_SHOTS_PER_JOB
    )
    if classes.isdisjoint(_SIMULATOR_CLASSES):
        # IBM still lists a max_shots for its backends, and no longer enforces it.
        most = None if "IBMBackend" in classes else getattr(backend, "max_shots", None)
        return Profile(
            shot_limit=min(most or math.inf, per_job),
            shots_per_job=per_job,
            circuits_per_job=backend.max_circuits or math.inf,
        )
    options = backend.options
    noise = options.get("noise_model")
    return Profile(
        Timing(circuit=5e-3, gate=5e-5, shot=2e-5, amplitude=2e-9),
        local=True,
        entries_per_qubit=_ENTRIES_PER_QUBIT.get(options.get("method") or "automatic"),
        precision=float(np.finfo("f4" if options.get("precision") == "single" else "f8").eps),
        noisy="FakeBackendV2" in classes or not (noise is None or noise.is_ideal()),
        shot_limit=per_job,
        shots_per_job=per_job,
    )


def _estimator_options(options: dict[str, Any]) -> set[str]:
    runtime = require("qiskit_ibm_runtime.options", "qiskit")
    names = partial(map, lambda field: field.name)
    only = {*names(dataclasses.fields(runtime.EstimatorOptions))}.difference(
        names(dataclasses.fields(runtime.SamplerOptions))
    )
    if given := sorted(name for name in only.intersection(options) if options[name]):
        warn(
            f"The device's {' and '.join(given)} will have no effect: such options are for "
            "Qiskit's Estimator, and these circuits need its Sampler. Pass mitigate=... instead."
        )
    return only


def _check_sampler_options(options: dict[str, Any]) -> None:
    try:
        require("qiskit_ibm_runtime.options", "qiskit").SamplerOptions().update(**options)
    except ValueError as error:
        raise ValueError(
            f"Qiskit's Sampler does not take this device's options {sorted(options)}; correct "
            f"them in qp.device(...). It says: {error}"
        ) from None


def _advance_seed(backend: Any, run_options: dict[str, Any]) -> None:
    """Qiskit starts every job from the same seed, which would repeat one sample of the noise."""

    def following(seed: int) -> int:
        return int(np.random.default_rng(seed).integers(1, 2**31))

    if run_options.get(_SEED) is not None:
        run_options[_SEED] = following(run_options[_SEED])
    elif getattr(backend.options, _SEED, None) is not None:
        backend.set_options(**{_SEED: following(getattr(backend.options, _SEED))})
