"""measure_eigenvalues(): from a Result to a Readout."""

import math
import os
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_gev._answers.display import as_html
from pl_gev._answers.result import Result
from pl_gev._base.arrays import quotients
from pl_gev._base.checks import check_count, check_seed
from pl_gev._base.cost import Cost
from pl_gev._base.errors import IllConditionedWarning, warn
from pl_gev._base.storage import PathLike
from pl_gev._devices.abilities import is_model
from pl_gev._devices.execution_options import ExecutionOptions
from pl_gev._hardware.bloch import Pairs, estimate_pairs
from pl_gev._hardware.readout_expectations import measure_by_expectations
from pl_gev._hardware.readout_samples import Samples, sample_model

# With fewer shots than this on an eigenvalue, a standard error is itself mostly noise.
_FEWEST_SHOTS = 20
# An exact amplitude below this many rounding errors counts as zero.
_ROUNDINGS = 30
# Infinity cannot be ruled out within this many standard errors.
_DOUBT = 3
# A repr lists no more eigenvalues than this.
_MOST_LINES = 16


@dataclass(frozen=True, eq=False, repr=False)
class Readout:
    """Eigenvalues as a device measured them, in the order of ``result.eigenvalues``."""

    #: ``alpha / beta``: inf where beta is 0, and NaN where nothing was measured.
    eigenvalues: np.ndarray
    #: The standard error of each complex value from shot noise, sqrt(var re + var im). The disc of
    #: radius ``1.96 * stderr`` is a 95% interval, or up to 98% if the noise is round. It is 0
    #: without shots, and inf where infinity cannot be ruled out or too few shots arrived.
    stderr: np.ndarray
    #: The measured T_kk, with the phase that makes beta real and not negative.
    alpha: np.ndarray
    #: The measured S_kk.
    beta: np.ndarray
    #: Jobs, circuits, shots and seconds.
    cost: Cost

    def __repr__(self) -> str:
        rows = (f"  {value} ± {error}" if error else f"  {value}" for value, error in self._rows())
        return "\n".join([f"<Readout: {self._summary()}", *rows]) + ">"

    def _repr_html_(self) -> str:
        return as_html([("eigenvalue", "standard error"), *self._rows()], [self._summary()])

    def _summary(self) -> str:
        cost = self.cost
        counts = {"eigenvalue": len(self.eigenvalues), "job": cost.jobs}
        counts |= {"circuit": cost.circuits, "shot": cost.shots}
        return ", ".join(f"{n:,} {name}{'s' * (n != 1)}" for name, n in counts.items())

    def _rows(self) -> list[tuple[str, str]]:
        """Each value to the digits that its error leaves, and that error."""
        rows = []
        for value, error in zip(self.eigenvalues[:_MOST_LINES], self.stderr, strict=False):
            known = value and np.isfinite(value) and 0 < error < np.inf
            digits = (
                2 + math.floor(np.log10(abs(value))) - math.floor(np.log10(error)) if known else 6
            )
            shown = f"{value:.{max(digits, 1)}g}" if np.isfinite(value) else str(value.real)
            rows.append((shown, f"{error:.2g}" if error else ""))
        hidden = len(self.eigenvalues) - len(rows)
        return rows + [(f"and {hidden:,} more", "")] * (hidden > 0)


def measure_eigenvalues(
    result: Result,
    *,
    device: Any = "lightning.qubit",
    shots: int | None = None,
    mitigate: bool | str = False,
    seed: Any = None,
    retries: int = 2,
    checkpoint: PathLike | None = None,
) -> Readout:
    """Measure ``T[k, k] / S[k, k]`` on a device, with three circuits for each of ``result.stages``.

    They go as one job where the device allows. It need not be the one that trained the result. For
    a result of the expectation-value circuit, the circuits are its measurement settings.

    Args:
        result: what :func:`solve` returned, or a loaded copy.
        device: a PennyLane device, the name of one, or "model".
        shots: shots for each circuit; None for exact values, or for the device's own count.
        mitigate: True or "readout" undoes misread bits, as measured by two more circuits. "zne"
            extrapolates to zero noise, from folded copies of each circuit. "readout+zne" does both.
        seed: seeds the shots of a device given by name.
        retries: how often a request or a job is tried again after a temporary failure.
        checkpoint: a file for the device's results. A later call takes what it holds, and sends
            only the jobs that are missing.

    Warns:
        IllConditionedWarning: too few shots reached an eigenvalue.

    >>> import pl_gev
    >>> result = pl_gev.solve([[1, 2], [3, 4]], device="model", seed=0)
    >>> readout = measure_eigenvalues(result, shots=10_000, seed=0)
    >>> bool(all(abs(readout.eigenvalues - result.eigenvalues) < 4 * readout.stderr))
    True
    """
    began = time.perf_counter()
    if not isinstance(result, Result):
        raise ValueError(
            f"result must be what pl_gev.solve returns, not {type(result).__name__}; to read a "
            "saved one, use pl_gev.Result.load."
        )
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise ValueError(f"checkpoint must be the path of a file; got {checkpoint!r}.")
    options = ExecutionOptions(mitigate, retries)
    shots, rng = None if shots is None else check_count("shots", shots), check_seed(seed)
    if result._columns:
        values, stderr, meter = measure_by_expectations(
            result, device, shots, rng, options, checkpoint
        )
        cost = Cost(meter.circuits, meter.shots, time.perf_counter() - began, meter.jobs)
        return Readout(values, stderr, values * result.beta, result.beta, cost)
    if not any(stage.positions for stage in result.stages):
        raise ValueError("This result has no circuit to read out; use result.eigenvalues.")
    if is_model(device):
        samples = sample_model(result, shots, rng)
    else:
        # Imported here so that the model never waits for PennyLane to load.
        from pl_gev._hardware.readout_circuits import sample_device

        samples = sample_device(result, device, shots, rng, options, checkpoint)
    by_stage = [estimate_pairs(seen, samples.shots) for seen in samples.stages]
    order = slice(None) if result._order is None else list(result._order)
    pairs = Pairs(*(np.concatenate(field)[order] for field in zip(*by_stage, strict=True)))
    pencils = [pencil for pencil in samples.pencils for _ in pencil.stage.positions]
    scales = np.array([pencil.stage.scales for pencil in pencils])[order].T
    offsets = np.array([pencil.offset for pencil in pencils])[order]
    alpha, beta = _in_user_units(pairs, scales, offsets, samples)
    eigenvalues, stderr = quotients(alpha, beta), np.zeros(len(alpha))
    if samples.shots is not None:
        starved = _warn_of_too_few_shots(pairs.share * samples.shots, samples.shots)
        stderr = np.where(starved | ~np.isfinite(eigenvalues), np.inf, _stderr(pairs, scales))
    meter = samples.meter
    cost = Cost(meter.circuits, meter.shots, time.perf_counter() - began, meter.jobs)
    return Readout(eigenvalues, stderr, alpha, beta, cost)


def _in_user_units(
    pairs: Pairs, scales: np.ndarray, offsets: np.ndarray, samples: Samples
) -> np.ndarray:
    """Alpha and beta. Both are 0 where nothing was measured."""
    amplitudes = np.nan_to_num(pairs.length * np.stack([pairs.cosine, pairs.sine]))
    rounding = 0 if samples.shots else _ROUNDINGS * samples.precision
    amplitudes[np.abs(amplitudes) <= rounding] = 0
    alpha, beta = amplitudes * scales
    return np.stack([alpha + offsets * amplitudes[1], beta])


def _stderr(pairs: Pairs, scales: np.ndarray) -> np.ndarray:
    """The chordal error, stretched by the factor 1 + |λ|² of the map from sphere to plane."""
    with np.errstate(all="ignore"):
        errors = pairs.chordal_error / pairs.sine**2 * (scales[0] / scales[1])
    return np.where(pairs.sine > _DOUBT * pairs.chordal_error, errors, np.inf)


def _warn_of_too_few_shots(arrived: np.ndarray, shots: int) -> np.ndarray:
    """Return which eigenvalues got too few."""
    starved = arrived < _FEWEST_SHOTS
    if starved.any():
        fewest = max(round(arrived.min()), 0)
        warn(
            f"Too few shots reached the eigenvalues at {np.flatnonzero(starved).tolist()}: as few "
            f"as {fewest} of a circuit's {shots}. Their stderr is inf, and their value NaN if none "
            f"arrived. Use at least {math.ceil(2 * _FEWEST_SHOTS * shots / max(fewest, 1))} shots; "
            "for badly scaled matrices, solve(balance=True) helps too.",
            IllConditionedWarning,
        )
    return starved
