"""The search for the k eigenvalues that a target asks for: by deflation, or with one circuit."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pl_gev._answers.completeness import none_missed
from pl_gev._answers.factors import Triangularization
from pl_gev._answers.remainder import complement
from pl_gev._base.arrays import dagger, norm, quotients
from pl_gev._base.checks import MAX_SIZE
from pl_gev._problems.balancing import Scaled
from pl_gev._problems.kinds import kind_of
from pl_gev._problems.marks import BelowDiagonal
from pl_gev._problems.parts import split_into_parts
from pl_gev._problems.targets import Largest, Wanted
from pl_gev._solving.guides import choose_guide, train_guided
from pl_gev._solving.job import Job, Train, column_stage, joint_stage

# With its guide, a column costs about this many times what it does in a whole spectrum.
_GUIDED_COST = 1.5
# A user's ansatz starts from this share of the usual random angles, and each restart triples it.
_FIRST_SPREAD = 0.03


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
        spare = 2 * math.isqrt(size)  # it goes round the rim of the spectrum
    return min(wanted.k + spare, size)


@dataclass
class Search:
    matrices: np.ndarray
    #: The same problem as a Hermitian pencil, if it is one.
    hermitian: np.ndarray | None
    wanted: Wanted
    #: The loss that will do for all N columns. It is 0 while the run is only being outlined.
    enough: float = 0.0
    #: Whether the check may decide how to go on. It may not with shots, which it knows nothing of.
    checks: bool = False
    #: How often one circuit may begin again.
    restarts: int = 0
    #: Angles of Z from which to set out, in a block of each size.
    starts: dict[int, np.ndarray] = field(default_factory=dict)

    def by_deflation(self, train: Train) -> Triangularization:
        """Train one column, split its eigenvalue off, and go on until none is missed."""
        k, size = self.wanted.k, self.matrices.shape[-1]
        planned = _likely_columns(self.matrices, self.hermitian is not None, self.wanted)
        block, hermitian, mirrors = self.matrices, self.hermitian, list[np.ndarray]()
        found = Triangularization(np.zeros((size, 0)), np.zeros((size, 0)), [], rest=block)
        while True:
            done = len(found.stages)
            stage, vectors = replace(column_stage(block), positions=(0,)), np.ones((2, 1, 1))
            if stage.size > 1:
                guide = choose_guide(self.wanted.target, block, hermitian, self._values(found))
                share = 1 / max(planned - done, 1)
                job = Job(stage, 0.5 / size, budget_share=share, start=self.starts.get(stage.size))
                stage, vectors = train_guided(train, job, guide, 1, in_rounds=self.checks)
            mirrors.append(_householder_normals(vectors))
            block = _reflected(block, *mirrors[-1])[:, 1:, 1:]
            if hermitian is not None:
                hermitian = _orthogonal_part(_reflected(hermitian, mirrors[-1][1], mirrors[-1][1]))
            q, z = _first_columns(mirrors)
            before, found = found, Triangularization(q, z, [*found.stages, stage], rest=block)
            if done + 1 < (k if self.checks else planned):
                continue
            if self.checks and self._excess(found) and done >= k:
                return before  # this column stalled or was cut short, and would spoil the others
            found = self._checked(found)
            if not self.checks or self._excess(found) or found.none_missed is not False:
                return found

    def by_one_circuit(self, train: Train, layers: int | None, ansatz: Any) -> Triangularization:
        """Train all k columns at once, and begin again after a stall or a miss."""
        k, target, size = *self.wanted, self.matrices.shape[-1]
        attempts: list[Triangularization] = []
        columns, values = k, np.empty(0, dtype=complex)
        for attempt in range(1 + self.restarts * self.checks):
            job = Job(
                joint_stage(self.matrices, layers, ansatz, BelowDiagonal(columns)),
                tolerance_share=0.5 * columns / size,
                start=None if attempt else self.starts.get(size),
                spread=1.0 if ansatz is None else min(_FIRST_SPREAD * 3**attempt, 1.0),
                may_restart=False,
            )
            guide = choose_guide(target, self.matrices, self.hermitian, values)
            stage, vectors = train_guided(train, job, guide, columns, in_rounds=self.checks)
            q, z = np.linalg.qr(vectors)[0]
            rest = dagger(complement(q)) @ self.matrices @ complement(z)
            stages = [replace(stage, positions=tuple(range(columns)))]
            attempts.append(found := self._checked(Triangularization(q, z, stages, rest=rest)))
            if self._excess(found):  # the ansatz may have room for the k columns and no more
                columns = k
                continue
            if found.none_missed is not False:
                return found
            values = np.append(values, self._values(found))
            if guide.following or not guide.variational:  # then more columns can catch more
                columns = min(2 * columns, size)
        return min(attempts, key=lambda found: (self._excess(found), self._distance(found)))

    def _checked(self, found: Triangularization) -> Triangularization:
        if not self.enough:
            return found
        verdict = none_missed(self.matrices, found.q, found.z, found.rest, self.wanted)
        return found._replace(none_missed=verdict)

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


def _householder_normals(columns: np.ndarray) -> np.ndarray:
    """For each column, the unit v with which the first column of I - 2 v v† points along it."""
    normals = columns.astype(complex)
    normals[:, 0] += np.exp(1j * np.angle(normals[:, 0]))
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _reflected(matrices: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    matrices = matrices - 2 * left @ (dagger(left) @ matrices)
    return matrices - 2 * (matrices @ right) @ dagger(right)


def _first_columns(mirrors: list[np.ndarray]) -> np.ndarray:
    """Those of Q and Z, which are the products of the reflections."""
    columns = np.stack([np.eye(mirrors[0].shape[1], len(mirrors), dtype=complex)] * 2)
    for done, normals in reversed(list(enumerate(mirrors))):
        columns[:, done:] -= 2 * normals @ (dagger(normals) @ columns[:, done:])
    return columns


def _orthogonal_part(pencil: np.ndarray) -> np.ndarray:
    """A Hermitian pencil on the vectors (-w x, x), which are B-orthogonal to its first one."""
    w = pencil[1, :1, 1:] / pencil[1, 0, 0]
    columns = pencil[:, :, 1:] - pencil[:, :, :1] * w
    return columns[:, 1:] - dagger(w) * columns[:, :1]
