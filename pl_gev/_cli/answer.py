"""A result as JSON for programs."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from pl_gev._answers.result import Result


def as_json(result: Result, classical: np.ndarray | None) -> dict[str, Any]:
    checked = {} if classical is None else {"scipy_eigenvalues": _pairs(classical)}
    return {
        "eigenvalues": _pairs(result.eigenvalues),
        "alpha": _pairs(result.alpha),
        "beta": _pairs(result.beta),
        "error_bounds": [_finite(bound) for bound in result.error_bounds],
        "doubtful": result.doubtful.tolist(),
        "residuals": None if result.residuals is None else [*map(_finite, result.residuals)],
        **checked,
        "complete": result.complete,
        "converged": result.converged,
        "status": result.status,
        "backward_error": _finite(result.backward_error),
        "loss": _finite(result.loss),
        "iterations": result.iterations,
        "cost": asdict(result.cost),
        "circuit": result.circuit,
        "device": result.device,
        "read_amplitudes": result.read_amplitudes,
        "strategy": result.strategy,
        "optimizer": result.optimizer,
        "gradient": result.gradient,
        **({} if result.wire_order is None else {"wire_order": list(result.wire_order)}),
    }


def _pairs(values: np.ndarray) -> list[list[float] | None]:
    return [[z.real, z.imag] if np.isfinite(z) else None for z in values.astype(complex).tolist()]


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
