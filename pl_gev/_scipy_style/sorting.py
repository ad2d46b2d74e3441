"""The ``sort`` argument of schur and qz: which eigenvalues are to come first."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pl_gev._answers.result import Result

_REGIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "lhp": lambda w: np.isfinite(w) & (w.real < 0),
    "rhp": lambda w: np.isfinite(w) & (w.real >= 0),
    "iuc": lambda w: np.abs(w) <= 1,
    "ouc": lambda w: np.abs(w) > 1,
}


def selector(sort: Any, pencil: bool) -> Callable[[Result], np.ndarray]:
    """Check ``sort``, and return what it selects of a result."""
    if isinstance(sort, str) and sort in _REGIONS:
        return lambda result: _REGIONS[sort](result.eigenvalues)
    if callable(sort) and _takes(sort, 1):
        return lambda result: np.array([bool(sort(value)) for value in result.eigenvalues])
    if callable(sort) and pencil and _takes(sort, 2):
        return lambda result: np.array([*map(bool, map(sort, result.alpha, result.beta))])
    arguments = "one complex eigenvalue" + (", or of alpha and beta" if pencil else "")
    raise ValueError(
        f"sort must be None, one of {', '.join(map(repr, _REGIONS))}, or a function of "
        f"{arguments}; got {sort!r}."
    )


def with_real_values(result: Result) -> Result:
    """For real input: the real eigenvalues exactly real, so that ``sort`` can ask for them."""
    values = result.eigenvalues
    real = (np.abs(values.imag) <= result.error_bounds) & ~result.doubtful
    T = result.T.copy()
    np.fill_diagonal(T, np.where(real, result.alpha.real, result.alpha))
    return replace(result, eigenvalues=np.where(real, values.real, values), T=T)


def _takes(function: Callable[..., Any], count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a built-in that does not tell
        return count == 1
    return True
