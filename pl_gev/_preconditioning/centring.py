"""Centring: taking out of A the multiple of B, or of the identity, that is nearest to it.

A - μB has the Schur vectors of A. The part μB would take up amplitude, and so shots, and would
hide the entries that matter behind the norm that the loss is divided by. With exact values it does
no harm, and subtracting it would round small eigenvalues away, so only noisy runs are centred.
"""

from dataclasses import replace

import numpy as np

from pl_gev._ansatz.column import Column
from pl_gev._base.arrays import norm, unit_norms
from pl_gev._problems.encoding import as_amplitudes, as_equal_amplitudes
from pl_gev._problems.kinds import kind_of
from pl_gev._problems.padding import pad_with_distant_eigenvalue
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage

# The most of A's norm that may be left. A smaller gain is not worth filling a sparse diagonal.
_MOST_LEFT = 0.87
# Less than this may be rounding error, which no training could clear.
_LEAST_LEFT = 1e-10


def centre_of(matrices: np.ndarray) -> complex:
    """The μ with the least |A - μB|, or 0 if it is not worth taking out."""
    (a, b), (length_a, length_b) = unit_norms(kind_of(len(matrices)).as_pencil(matrices))
    overlap = complex(np.vdot(b, a))
    return overlap * length_a / length_b if is_worth_taking_out(a, overlap * b) else 0j


def is_worth_taking_out(a: np.ndarray, multiple: np.ndarray) -> bool:
    return _LEAST_LEFT * norm(a) < norm(a - multiple) < _MOST_LEFT * norm(a)


def centred(matrices: np.ndarray) -> np.ndarray:
    centre = centre_of(matrices)
    return shifted(matrices, centre) if centre else matrices


def shifted(matrices: np.ndarray, shift: complex) -> np.ndarray:
    """The stack with A - shift·B for A."""
    a, b = kind_of(len(matrices)).as_pencil(matrices)
    return np.stack([a - shift * b, *matrices[1:]])


def centred_stage(stage: Stage) -> Stage:
    """A stage that the same angles clear. Its ``scales`` lead back to the centred block."""
    block = stage.matrices[:, : stage.size, : stage.size]
    if not (centre := centre_of(block)):
        return stage
    block = shifted(block, centre)
    if isinstance(Setup.of(stage).ansatz, Column):  # which keeps out of the padding by itself
        amplitudes, scales = as_equal_amplitudes(block)
    else:
        units, lengths = unit_norms(block)
        amplitudes, joint_length = as_amplitudes(pad_with_distant_eigenvalue(units))
        scales = lengths * joint_length
    return replace(stage, matrices=amplitudes, scales=scales * stage.scales)


def centred_loss(residuals: np.ndarray, matrices: np.ndarray, centre: complex) -> float:
    """The loss that these residuals of ``matrices`` amount to, once ``centre`` is taken out."""
    if len(matrices) == 2:  # the identity is triangular in any basis, but B is not
        residuals = shifted(residuals, centre)
    pairs = zip(residuals, shifted(matrices, centre), strict=True)
    return float(np.mean([(norm(residual) / norm(matrix)) ** 2 for residual, matrix in pairs]))
