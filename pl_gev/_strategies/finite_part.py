"""A search among the finite eigenvalues of a pencil that has infinite ones too."""

from typing import NamedTuple

import numpy as np

from pl_gev._answers.factors import Triangularization
from pl_gev._base.arrays import dagger
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._preconditioning.infinite import LARGEST_FOR_RANKS, split_infinite
from pl_gev._strategies.task import column_stage


class FinitePart(NamedTuple):
    """Training meets a chain of infinite eigenvalues as huge finite ones, which could win."""

    matrices: np.ndarray
    #: Its columns of Q and Z, stacked.
    bases: np.ndarray
    #: The columns, and the 1 x 1 pencils, of the infinite eigenvalues that are wanted before it.
    before: np.ndarray
    infinite: list[np.ndarray]

    @classmethod
    def of(cls, scaled: Scaled, k: int, wants_infinite: bool) -> "FinitePart | None":
        pencil = scaled.working
        if scaled.kind.tied or scaled.singular or pencil.shape[-1] > LARGEST_FOR_RANKS:
            return None
        # The adjoint's infinite part comes first, so the pencil's own then comes last.
        split = split_infinite(pencil if wants_infinite else dagger(pencil))
        if split is None or split.infinite + (1 if wants_infinite else k) > pencil.shape[-1]:
            return None
        whole = np.stack([split.q, split.z] if wants_infinite else [split.z, split.q])
        bases, before = whole[..., split.infinite :], whole[..., : split.infinite * wants_infinite]
        diagonal = (dagger(before[0]) @ pencil[0] @ before[1]).diagonal()
        infinite = [np.array([[[alpha]], [[0]]]) for alpha in diagonal]
        return cls(dagger(bases[0]) @ pencil @ bases[1], bases, before, infinite)

    def in_whole(self, found: Triangularization) -> Triangularization:
        q, z = np.concatenate([self.before, self.bases @ np.stack([found.q, found.z])], axis=-1)
        stages = [*map(column_stage, self.infinite), *found.stages]
        return found._replace(q=q, z=z, stages=stages)
