"""Which eigenvalues are wanted: their ranking, and the region that holds the better ones."""

import cmath
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pl_gev._base.arrays import norm, times_power_of_two
from pl_gev._base.choices import TARGETS
from pl_gev._base.conversions import as_number


class Target(ABC):
    """It gives each eigenvalue a *distance*, and the least distances are wanted."""

    @abstractmethod
    def distance(self, values: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def moebius(self, pencil: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """The Möbius transform of a pencil that sets apart the eigenvalues below ``distance``.

        It has the same eigenvectors. Those eigenvalues lie outside its unit circle, and all
        others inside.
        """

    def least_distance_outside(self, radius: np.ndarray) -> np.ndarray:
        """A lower bound on the distance of any number whose magnitude is above ``radius``."""
        return np.full(radius.shape, -np.inf)

    def ranking(self, values: np.ndarray) -> np.ndarray:
        return np.argsort(self.distance(values), kind="stable")  # NaN comes last


@dataclass(frozen=True)
class Nearest(Target):
    point: complex

    def distance(self, values: np.ndarray) -> np.ndarray:
        return np.abs(values - self.point)

    def moebius(self, pencil: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
        a, b = pencil
        return max(distance, 0) * b, a - self.point * b

    def least_distance_outside(self, radius: np.ndarray) -> np.ndarray:
        return radius - abs(self.point)


class Largest(Target):
    def distance(self, values: np.ndarray) -> np.ndarray:
        return -np.abs(values)

    def moebius(self, pencil: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
        a, b = pencil
        return a, -distance * b


@dataclass(frozen=True)
class Outermost(Target):
    """The lowest real parts for ``side`` 1, and the highest for -1."""

    side: int

    def distance(self, values: np.ndarray) -> np.ndarray:
        return np.where(np.isfinite(values), self.side * values.real, np.inf)

    def moebius(self, pencil: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """The Cayley transform (w - s) / (w + s), with s a typical size of the shifted values w."""
        a, b = pencil
        shifted = self.side * a - distance * b
        typical = (norm(shifted) or 1.0) / (norm(b) or 1.0)
        return shifted - typical * b, shifted + typical * b


class Wanted(NamedTuple):
    """The k eigenvalues that are nearest to a target."""

    k: int
    target: Target

    def best(self, values: np.ndarray) -> np.ndarray:
        """Their places among ``values``, the best first."""
        return self.target.ranking(values)[: self.k]


def check_target(target: Any) -> complex | str:
    if isinstance(target, str) and target in TARGETS:
        return target
    number = as_number(target)
    if number is not None and not cmath.isnan(number) and number.real != -np.inf:
        return complex(np.inf) if cmath.isinf(number) else number
    raise ValueError(
        'target must be a number, inf for the largest magnitude, or "lowest" or "highest" for the '
        f"real part; got {target!r}."
    )


def make_target(target: complex | str, unit: int) -> Target:
    """For matrices whose eigenvalues are the user's divided by 2**unit."""
    if isinstance(target, str):
        return Outermost(1 if target == "lowest" else -1)
    if cmath.isinf(target):
        return Largest()
    with np.errstate(all="ignore"):
        point = complex(times_power_of_two(np.array(target), np.array(-unit)))
    if not abs(point) < 1e150:
        raise ValueError(
            f"target={target!r} is out of all proportion to the matrices. Use inf, "
            '"lowest" or "highest".'
        )
    return Nearest(point)
