"""What the studies of one gradient share: a problem at seeded random angles."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from pl_gev._base.choices import CircuitName
from pl_gev._loss_circuits import make_circuit
from pl_gev._losses.gradient_estimator import Estimator
from pl_gev._losses.opening import open_backend
from pl_gev._problems.problem import Problem
from pl_gev._problems.setup import Setup
from pl_gev.experiments._fields import Count, KindName, Repeats, Several
from pl_gev.experiments._solver_settings import Device
from pl_gev.experiments._studies.base import Study
from pl_gev.experiments._tables import Row


@dataclass(frozen=True)
class Point:
    problem: Problem
    params: np.ndarray
    setup: Setup
    #: By the closed form, with no shots and no shift rule.
    gradient: np.ndarray

    @classmethod
    def draw(
        cls,
        study: Study,
        kind: KindName,
        layers: int,
        seed: int,
        circuit: str = "direct",
        ansatz: Any = None,
        k: int | None = None,
    ) -> "Point":
        problem = study.problem.draw(kind, seed)
        setup = Setup.of(problem, layers, ansatz).on_columns(k, None)
        # Problems use the streams [seed, index], so this one is apart from all of theirs.
        rng = np.random.default_rng([seed, 0, 1])
        exact = open_backend(make_circuit(circuit, setup), "model", None, rng)
        params = rng.uniform(-np.pi, np.pi, exact.shape)
        return cls(problem, params, setup, exact.native_gradient(params, "adjoint")[1])


class Sampling(Study):
    """Repeated estimates of the gradient at one point."""

    layers: Count = 4
    circuits: Several[CircuitName] = Field(default=["paper", "direct"])
    device: Device = Device(name="model")
    repeats: Repeats = Field(default=200, ge=2)

    def estimator(
        self, point: Point, circuit: str, rule: Any, total_shots: int | None, seed: int
    ) -> Estimator:
        """An estimator whose circuits, the unshifted one too, share ``total_shots`` equally."""
        device, rng = self.device.build(seed), np.random.default_rng(seed)
        backend = open_backend(make_circuit(circuit, point.setup), device, total_shots, rng)
        estimator = Estimator(backend, rule)
        if total_shots is not None:
            circuits = estimator.circuits_per_gradient() * backend.circuits_per_state
            if total_shots < circuits:
                raise ValueError(
                    f"total_shots = {total_shots} is less than one shot for each of the "
                    f"{circuits} circuits of the rule {estimator.name}."
                )
            backend.shots = total_shots // circuits
        return estimator

    def statistics(self, point: Point, estimator: Estimator) -> Row:
        """The errors of the gradient as a vector: ``rms_error² ≈ bias² + variance``."""
        began = _clocks()
        samples = np.array(
            [estimator.value_and_gradient(point.params)[1].ravel() for _ in range(self.repeats)]
        )
        seconds, cpu_seconds = (_clocks() - began) / self.repeats
        exact = point.gradient.ravel()
        variance = samples.var(axis=0, ddof=1).sum()
        return {
            "circuits_per_gradient": estimator.backend.meter.circuits // self.repeats,
            "shots_per_circuit": estimator.backend.shots,
            "bias": np.linalg.norm(samples.mean(axis=0) - exact),
            # What the column bias would be for a rule that has none.
            "bias_floor": np.sqrt(variance / self.repeats),
            "variance": variance,
            "rms_error": np.sqrt(((samples - exact) ** 2).sum(axis=1).mean()),
            "gradient_norm": np.linalg.norm(exact),
            "seconds_per_gradient": seconds,
            "cpu_seconds_per_gradient": cpu_seconds,
        }


def _clocks() -> np.ndarray:
    return np.array([time.perf_counter(), time.process_time()])
