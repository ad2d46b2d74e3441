"""What the flags ``--json``, ``--check`` and ``--plot`` make of a result."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg

from pl_gev._answers.figure import LAYOUT, draw
from pl_gev._answers.result import Result
from pl_gev._base.checks import largest_size
from pl_gev._base.spectra import match_chordal
from pl_gev._base.storage import write_atomically
from pl_gev._problems.inputs import Inputs

_FORMATS = ("png", "pdf", "svg")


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


def scipy_eigenvalues(matrices: Sequence[Any], found: np.ndarray) -> np.ndarray:
    """SciPy's eigenvalues, each in the place of its partner in ``found``."""
    # Chordal distance tells apart values near 1 best. A power of two changes no digit.
    sizes = np.abs(found[np.isfinite(found) & (found != 0)])
    scale = 2.0 ** np.floor(np.median(np.log2(sizes))) if len(sizes) else 1.0
    with np.errstate(all="ignore"):
        values = scipy.linalg.eigvals(*Inputs(*matrices).stack(largest_size()))
        ours, theirs = (np.where(np.isfinite(v), v / scale, v) for v in (found, values))
        partners, _ = match_chordal(ours, theirs)
        return np.where(np.isfinite(partners), partners * scale, partners)


def plot_format(path: str) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        listed = ", ".join(f".{name}" for name in _FORMATS)
        raise ValueError(f"--plot {path} has no known format; end its name with one of {listed}.")
    return suffix


def save_plot(path: str, result: Result, classical: np.ndarray | None) -> None:
    # Imported here because it is slow. A bare Figure needs no display.
    from matplotlib.figure import Figure

    figure = Figure(dpi=130, **LAYOUT)
    draw(figure, result, classical)
    write_atomically(path, lambda file: figure.savefig(file, format=plot_format(path)))
