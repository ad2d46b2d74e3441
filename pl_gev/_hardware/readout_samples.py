"""What the readout circuits encode and give, and the same from the closed-form model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_gev._answers.result import Result
from pl_gev._base.cost import Meter
from pl_gev._closed_forms import closed_form
from pl_gev._closed_forms.column import ColumnForm
from pl_gev._hardware.bloch import Seen
from pl_gev._preconditioning.centring import centre_of, is_worth_taking_out, shifted
from pl_gev._problems.encoding import as_equal_amplitudes
from pl_gev._problems.kinds import kind_of
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage

# Rotations of the L qubit that turn X, Y and Z into Z.
_BASES = np.array([[[1, 1], [-1, 1]], [[1, -1j], [-1j, 1]], np.sqrt(2) * np.eye(2)]) / np.sqrt(2)


class ReadoutPencil(NamedTuple):
    """What the readout circuits of one stage encode."""

    stage: Stage
    #: In the user's units, what was taken out of T_kk for each unit of the encoded S_kk.
    offset: complex


class Samples(NamedTuple):
    pencils: list[ReadoutPencil]
    stages: list[Seen]
    #: The shots that each circuit really had.
    shots: int | None
    precision: float
    meter: Meter


def readout_pencils(result: Result, centres: bool) -> list[ReadoutPencil]:
    """One for each stage that holds an eigenvalue."""
    overall = centre_of(np.stack([result.T, result.S])) if centres else None
    return [_as_readout_pencil(stage, overall) for stage in result.stages if stage.positions]


def _as_readout_pencil(stage: Stage, overall_centre: complex | None) -> ReadoutPencil:
    """The stage as a pencil whose A and B have equal norms, with the identity for a missing B.

    Equal norms put a typical eigenvalue on the equator of the Bloch sphere, where its relative
    error is least. Padding is left empty, so that it takes none of the shots.
    """
    block = stage._kind.as_pencil(stage.matrices[:, : stage.size, : stage.size])
    units = np.append(stage.scales, 1)[:2]
    centre = 0j if overall_centre is None else _centre(block, overall_centre, units)
    block = shifted(block, centre)
    amplitudes, block_scales = as_equal_amplitudes(block)
    # A zero matrix gets scale 0, so that noise cannot give it any entries.
    block_scales = np.where(block.any(axis=(1, 2)), block_scales, 0)
    pencil = replace(stage, matrices=amplitudes, scales=units * block_scales, _preparation=None)
    return ReadoutPencil(pencil, centre * block_scales[1] * units[0])


def _centre(block: np.ndarray, overall: complex, units: np.ndarray) -> complex:
    """The block's own, or else the whole problem's: a single entry is its own centre, and taking
    that out would leave nothing to measure."""
    with np.errstate(all="ignore"):
        wider = complex(overall * (units[1] / units[0]))
        return centre_of(block) or (
            wider if is_worth_taking_out(block[0], wider * block[1]) else 0j
        )


def sample_model(result: Result, shots: int | None, rng: np.random.Generator) -> Samples:
    """The model has no noise, so it has nothing to mitigate."""
    meter, stages, pencils = Meter(), [], readout_pencils(result, centres=shots is not None)
    meter.charge(len(_BASES) * len(pencils), shots)
    for pencil, _ in pencils:
        chances = np.abs(_BASES @ _diagonals(pencil)) ** 2
        if shots is not None:
            flat = chances.reshape(len(_BASES), -1)
            flat = np.column_stack([flat, np.maximum(1 - flat.sum(axis=1), 0)])  # all the rest
            counts = rng.multinomial(shots, flat / flat.sum(axis=1, keepdims=True))
            chances = counts[:, :-1].reshape(chances.shape) / shots
        table = chances[..., None] * np.eye(len(pencil.positions))
        stages.append(Seen(table, table, tuple(range(len(pencil.positions)))))
    return Samples(pencils, stages, shots, float(np.finfo(float).eps), meter)


def _diagonals(pencil: Stage) -> np.ndarray:
    """T_kk and S_kk at the stage's positions, from just those columns of its unitaries."""
    form, at = closed_form(Setup.of(pencil)), list(pencil.positions)
    if isinstance(form, ColumnForm) and at == [0]:
        columns = form.column(pencil.params)
    else:
        columns = form.columns(pencil.params, max(at) + 1)[..., at]
    q, z = kind_of(len(columns)).schur_vectors(columns)
    return (q.conj() * (pencil.matrices @ z)).sum(axis=-2)
