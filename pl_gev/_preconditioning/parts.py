"""The independent parts into which structure alone splits a problem, before any training."""

from typing import NamedTuple

import numpy as np

from pl_gev._base.arrays import dagger
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._preconditioning.blocks import diagonal_blocks
from pl_gev._preconditioning.grading import has_graded_spectrum, is_graded
from pl_gev._preconditioning.infinite import split_infinite


class Part(NamedTuple):
    """A diagonal block of Q† M Z, with its own columns of Q and Z."""

    matrices: np.ndarray
    q: np.ndarray
    z: np.ndarray
    #: Whether its eigenvalues are to be found each to its own scale.
    graded: bool = False

    @property
    def size(self) -> int:
        return self.matrices.shape[-1]


def split_into_parts(scaled: Scaled) -> list[Part]:
    """Irreducible blocks, with each infinite eigenvalue as a block of its own."""
    plain = scaled.as_released or scaled.singular
    identity, parts = np.eye(scaled.working.shape[-1]), []
    for block in diagonal_blocks(scaled.working):
        matrices = whole = block.of(scaled.working)
        q, z = identity[:, block.rows], identity[:, block.columns]
        may_split = not (plain or scaled.kind.tied or len(block.rows) == 1)
        if may_split and (split := split_infinite(matrices)):
            matrices, q, z = dagger(split.q) @ matrices @ split.z, q @ split.q, z @ split.z
            for k in range(split.infinite):
                parts.append(Part(np.array([[[matrices[0, k, k]]], [[0]]]), q[:, [k]], z[:, [k]]))
            rest = slice(split.infinite, None)
            matrices, q, z = matrices[:, rest, rest], q[:, rest], z[:, rest]
        if matrices.size:
            may_grade = scaled.balanced and not plain and matrices.shape[-1] > 1
            graded = may_grade and (is_graded(matrices) or has_graded_spectrum(whole))
            parts.append(Part(matrices, q, z, graded))
    return parts
