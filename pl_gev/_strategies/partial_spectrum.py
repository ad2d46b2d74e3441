"""The search for the k eigenvalues that a target asks for: by deflation, or with one circuit."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pl_gev._ansatz.recorded import Recorded
from pl_gev._answers.completeness import none_missed, sector_rows
from pl_gev._answers.factors import Triangularization
from pl_gev._answers.remainder import complement
from pl_gev._base.arrays import dagger, norm, quotients
from pl_gev._base.checks import MAX_SIZE
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._preconditioning.infinite import LARGEST_FOR_RANKS, split_infinite
from pl_gev._preconditioning.parts import split_into_parts
from pl_gev._problems.kinds import kind_of
from pl_gev._problems.marks import BelowDiagonal
from pl_gev._problems.stage import Stage
from pl_gev._problems.targets import Largest, Wanted
from pl_gev._strategies.deflation import Deflation, Reflection, turned_by
from pl_gev._strategies.guides import choose_guide, train_guided
from pl_gev._strategies.task import Task, Train, column_stage, first_columns, joint_stage

# With its guide, a column costs about this many times what it does in a whole spectrum.
_GUIDED_COST = 1.5
# Each column's stage holds its own block, so only so many are planned beyond k.
_MOST_TO_SPARE = 16
# A user's ansatz starts from this share of the usual random angles, and each restart triples it.
_FIRST_SPREAD = 0.03


def starting_spread(attempt: int, ansatz: Any) -> float:
    return min(_FIRST_SPREAD * 3**attempt, 1.0) if isinstance(ansatz, Recorded) else 1.0


def whole_is_better(scaled: Scaled, wanted: Wanted) -> bool:
    """Whether to find all eigenvalues and keep k, since that is cheaper or more accurate."""
    size = scaled.working.shape[-1]
    if size > MAX_SIZE:
        return False
    parts = split_into_parts(scaled)
    columns = _likely_columns(scaled.working, scaled.hermitian is not None, wanted)
    # A column's angles and its iterations both grow with its rows.
    whole = sum(rows**2 for part in parts for rows in range(2, part.size + 1))
    searched = _GUIDED_COST * sum((size - done) ** 2 for done in range(columns))
    return whole <= searched or any(part.graded for part in parts)


def _likely_columns(matrices: np.ndarray, is_hermitian: bool, wanted: Wanted) -> int:
    """About how many a search trains. Only a Hermitian matrix needs none to spare."""
    size, single = matrices.shape[-1], len(matrices) == 1
    spare = 0 if single and is_hermitian else 1
    if single and not is_hermitian and isinstance(wanted.target, Largest):
        spare = min(2 * math.isqrt(size), _MOST_TO_SPARE)  # it goes round the rim of the spectrum
    return min(wanted.k + spare, size)


@dataclass
class Search:
    """It trains columns that a guide has led towards the target, until none is missed."""

    matrices: np.ndarray
    #: The same problem as a Hermitian pencil, if it is one.
    hermitian: np.ndarray | None
    wanted: Wanted
    #: The loss that will do for all N columns. It is 0 while the run is only being outlined.
    enough: float = 0.0
    #: Whether exact values may decide how to go on. With shots, the course is fixed beforehand.
    exact: bool = False
    #: How often one circuit may begin again.
    restarts: int = 0
    #: Angles of Z from which to set out, in a block of each size.
    starts: dict[int, np.ndarray] = field(default_factory=dict)

    def by_deflation(self, train: Train) -> Triangularization:
        """Train one column, split its eigenvalue off, and go on until none is missed."""
        k = self.wanted.k
        planned = _likely_columns(self.matrices, self.hermitian is not None, self.wanted)
        state, hermitian, found = Deflation(self.matrices), self.hermitian, None
        while True:
            stage = self._next_column(train, state, hermitian, planned)
            q, z = map(Reflection, first_columns(stage, 1))
            state.split_off([stage], q, z)
            if hermitian is not None:
                hermitian = _orthogonal_part(turned_by(hermitian, z, z))
            if state.done < (k if self.exact else planned):
                continue
            columns = state.bases[..., : state.done].copy()
            latest = Triangularization(columns[0], columns[1], [*state.stages], rest=state.block)
            if found and self._excess(latest):
                return found  # this column stalled or was cut short, and would spoil the others
            found = self._checked(latest)
            if not self.exact or self._excess(found) or found.none_missed is not False:
                return found

    def by_one_circuit(self, train: Train, layers: int | None, ansatz: Any) -> Triangularization:
        """Train all k columns at once, and begin again after a stall or a miss."""
        k, target, size = *self.wanted, self.matrices.shape[-1]
        attempts: list[Triangularization] = []
        columns, values = k, np.empty(0, dtype=complex)
        for attempt in range(1 + self.restarts * self.exact):
            task = Task(
                joint_stage(self.matrices, layers, ansatz, BelowDiagonal(columns)),
                tolerance_share=0.5 * columns / size,
                start=None if attempt else self.starts.get(size),
                spread=starting_spread(attempt, ansatz),
                may_restart=False,
            )
            guide = choose_guide(target, self.matrices, self.hermitian, values)
            stage = train_guided(train, task, guide, columns, in_rounds=self.exact)
            q, z = np.linalg.qr(first_columns(stage, columns))[0]
            rest = dagger(complement(q)) @ self.matrices @ complement(z)
            stages = [replace(stage, positions=tuple(range(columns)))]
            attempts.append(found := self._checked(Triangularization(q, z, stages, rest=rest)))
            if self._excess(found):  # the ansatz may have room for the k columns and no more
                columns = k
                continue
            if found.none_missed is not False:
                return found
            if getattr(ansatz, "states", None):  # further columns would leave their sector
                if self._none_missed_in_sector(found, ansatz):
                    return found._replace(none_missed_in_sector=True)
                continue
            values = np.append(values, self._values(found))
            if guide.following or not guide.variational:  # then more columns can catch more
                columns = min(2 * columns, size)
        return min(attempts, key=lambda found: (self._excess(found), self._distance(found)))

    def _next_column(
        self, train: Train, state: Deflation, hermitian: np.ndarray | None, planned: int
    ) -> Stage:
        stage = replace(column_stage(state.block), positions=(0,))
        if state.rows == 1:
            return stage
        values = np.full(state.done, complex("nan"))
        if self.exact and state.done:
            pairs = np.transpose(state.pairs)
            values = pairs[0] if len(pairs) == 1 else quotients(*pairs)
        task = Task(
            stage,
            tolerance_share=0.5 / self.matrices.shape[-1],
            budget_share=1 / max(planned - state.done, 1),
            start=self.starts.get(state.rows),
        )
        guide = choose_guide(self.wanted.target, state.block, hermitian, values)
        return train_guided(train, task, guide, 1, in_rounds=self.exact)

    def _checked(self, found: Triangularization) -> Triangularization:
        if not self.enough:
            return found
        verdict = none_missed(self.matrices, found.q, found.z, found.rest, self.wanted)
        return found._replace(none_missed=verdict)

    def _none_missed_in_sector(self, found: Triangularization, ansatz: Recorded) -> bool | None:
        rows = sector_rows(self.matrices, ansatz)
        matrices, q, z = self.matrices[:, rows[:, None], rows], found.q[rows], found.z[rows]
        rest = dagger(complement(q)) @ matrices @ complement(z)
        return none_missed(matrices, q, z, rest, self.wanted)

    def _values(self, found: Triangularization) -> np.ndarray:
        pencil = kind_of(len(self.matrices)).as_pencil(self.matrices)
        return quotients(*(found.q.conj() * (pencil @ found.z)).sum(axis=1))

    def _distance(self, found: Triangularization) -> float:
        distances = self.wanted.target.distance(self._values(found))
        return float(np.sort(distances)[: self.wanted.k].sum())

    def _excess(self, found: Triangularization) -> float:
        """By how much the columns' loss is above their share of the tolerance."""
        (size, count), images = found.z.shape, self.matrices @ found.z
        residual = norm(images - found.q @ np.triu(dagger(found.q) @ images))
        return max((residual / (norm(self.matrices) or 1.0)) ** 2 - self.enough * count / size, 0)


def _orthogonal_part(pencil: np.ndarray) -> np.ndarray:
    """A Hermitian pencil on the vectors (-w x, x), which are B-orthogonal to its first one."""
    w = pencil[1, :1, 1:] / pencil[1, 0, 0]
    columns = pencil[:, :, 1:] - pencil[:, :, :1] * w
    return columns[:, 1:] - dagger(w) * columns[:, :1]


class FinitePart(NamedTuple):
    """What is searched of a pencil: training meets infinite eigenvalues as huge finite ones."""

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
