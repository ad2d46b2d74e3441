"""What the readout circuits encode and give, and the same from the closed-form model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_gev._base.cost import Meter
from pl_gev._closed_forms import closed_form
from pl_gev._closed_forms.column import ColumnForm
from pl_gev._hardware.bloch import Seen
from pl_gev._problems.encoding import as_equal_amplitudes
from pl_gev._problems.kinds import kind_of
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage

# Rotations of the L qubit that turn X, Y and Z into Z.
_BASES = np.array([[[1, 1], [-1, 1]], [[1, -1j], [-1j, 1]], np.sqrt(2) * np.eye(2)]) / np.sqrt(2)


class Samples(NamedTuple):
    stages: list[Seen]
    #: The shots that each circuit really had.
    shots: int | None
    precision: float
    meter: Meter


def as_readout_pencil(stage: Stage) -> Stage:
    """The stage as a pencil whose A and B have equal norms, with the identity for a missing B.

    Equal norms put a typical eigenvalue on the equator of the Bloch sphere, where its relative
    error is least. Padding is left empty, so that it takes none of the shots.
    """
    block = stage._kind.as_pencil(stage.matrices[:, : stage.size, : stage.size])
    amplitudes, block_scales = as_equal_amplitudes(block)
    # A zero matrix gets scale 0, so that noise cannot give it any entries.
    scales = np.append(stage.scales, 1)[:2] * np.where(block.any(axis=(1, 2)), block_scales, 0)
    return replace(stage, matrices=amplitudes, scales=scales, _preparation=None)


def sample_model(pencils: Sequence[Stage], shots: int | None, rng: np.random.Generator) -> Samples:
    """The model has no noise, so it has nothing to mitigate."""
    meter, stages = Meter(), []
    meter.charge(len(_BASES) * len(pencils), shots)
    for pencil in pencils:
        chances = np.abs(_BASES @ _diagonals(pencil)) ** 2
        if shots is not None:
            flat = chances.reshape(len(_BASES), -1)
            flat = np.column_stack([flat, np.maximum(1 - flat.sum(axis=1), 0)])  # all the rest
            counts = rng.multinomial(shots, flat / flat.sum(axis=1, keepdims=True))
            chances = counts[:, :-1].reshape(chances.shape) / shots
        table = chances[..., None] * np.eye(len(pencil.positions))
        stages.append(Seen(table, table, tuple(range(len(pencil.positions)))))
    return Samples(stages, shots, float(np.finfo(float).eps), meter)


def _diagonals(pencil: Stage) -> np.ndarray:
    """T_kk and S_kk at the stage's positions, from just those columns of its unitaries."""
    form, at = closed_form(Setup.of(pencil)), list(pencil.positions)
    if isinstance(form, ColumnForm) and at == [0]:
        columns = form.column(pencil.params)
    else:
        columns = form.columns(pencil.params, max(at) + 1)[..., at]
    q, z = kind_of(len(columns)).schur_vectors(columns)
    return (q.conj() * (pencil.matrices @ z)).sum(axis=-2)
