"""What the readout encodes for a trained stage."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pl_gev._problem import as_equal_amplitudes
from pl_gev._stage import Stage


def as_readout_pencil(stage: Stage) -> Stage:
    """The stage as a pencil whose A and B have equal norms, with the identity for a missing B.

    Equal norms put a typical eigenvalue on the equator of the Bloch sphere, where its relative
    error is least. Padding is left empty, so that it takes none of the shots.
    """
    kind = stage._kind
    block = kind.as_pencil(stage.matrices[:, : stage.size, : stage.size])
    amplitudes, block_scales = as_equal_amplitudes(block)
    scales = np.ones(2)
    scales[: kind.sides] = stage.scales
    return replace(
        stage,
        matrices=amplitudes,
        params=stage._ansatz().untie(kind, stage.params),
        # A zero matrix gets scale 0, so that noise cannot give it any entries.
        scales=scales * np.where(block.any(axis=(1, 2)), block_scales, 0),
    )
