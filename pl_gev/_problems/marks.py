"""Which entries of T and S count towards the loss."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np


class Marks(ABC):
    """Both circuits, the model and OpenQASM take all they need from these members."""

    #: Whether all rows of a column count alike, so that the left unitary changes nothing.
    ignores_rows = False

    @abstractmethod
    def __call__(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Whether each entry is marked."""

    @property
    @abstractmethod
    def condition(self) -> str:
        """The same in words, about ``row`` and ``column``."""

    def mask(self, size: int) -> np.ndarray:
        return self(*np.indices((size, size)))


@dataclass(frozen=True)
class BelowDiagonal(Marks):
    #: Only this many columns from the left; None for the whole triangle.
    columns: int | None = None

    def __call__(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return (rows > columns) & (self.columns is None or columns < self.columns)

    @property
    def condition(self) -> str:
        limits = {None: "", 1: " and column = 0"}
        return "row > column" + limits.get(self.columns, f" and column < {self.columns}")


@dataclass(frozen=True)
class WholeColumns(Marks):
    """The weight of the first columns, which is least where they are nearly null vectors."""

    columns: int = 1
    ignores_rows = True

    def __call__(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return columns < self.columns

    @property
    def condition(self) -> str:
        return f"column < {self.columns}"


@dataclass(frozen=True)
class Unmarked(Marks):
    """All the other entries."""

    marks: Marks

    def __call__(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return ~self.marks(rows, columns)

    @property
    def condition(self) -> str:
        return f"not ({self.marks.condition})"


TRIANGLE, FIRST_COLUMN = BelowDiagonal(), BelowDiagonal(1)
