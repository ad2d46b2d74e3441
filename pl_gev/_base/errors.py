"""The errors and warnings that pl_gev raises, that of a missing extra among them."""

import sys
import warnings
from importlib import import_module
from types import FrameType, ModuleType
from typing import Any

from pl_gev._internals import of_torch


class ConvergenceError(RuntimeError):
    """The loss did not reach its tolerance. ``result`` holds the best answer found."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class PostSelectionError(ValueError):
    """Too few shots survived post-selection on B to estimate the loss."""


class SingularPencilWarning(UserWarning):
    """det(A - zB) vanishes for every z, so the eigenvalues are not determined."""


class IllConditionedWarning(UserWarning):
    """Some eigenvalues are far less accurate than the backward error suggests."""


class IncompleteWarning(UserWarning):
    """The eigenvalues that were found are not, or may not be, the k that were asked for."""


class SlowRunWarning(UserWarning):
    """The run is expected to take very long."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the user's own line: Python shows a warning only once for each line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("pl_gev.", of_torch.COMPILER)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or say that the optional ``extra`` of this package provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, which could not be imported ({error}). Install it with "
            f'`pip install ".[{extra}]"` in a clone of pl-gev.',
            name=module,
        ) from error
