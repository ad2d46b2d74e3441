"""The closed-form model for many problems at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_gev._base.checks import check_angles
from pl_gev._closed_forms import closed_form
from pl_gev._problems.problem import Problem
from pl_gev._problems.setup import Setup


class Model:
    """The exact loss and gradient of several problems of one size and kind, vectorised.

    ``params`` has shape ``(..., len(problems), *shape)``. Its axis for the problems broadcasts,
    so one angle set may serve them all.

    >>> import numpy as np, pl_gev
    >>> model = Model([pl_gev.Problem([[1, 2], [k, 0]]) for k in (0, 2)], layers=1)
    >>> model.loss(np.zeros(model.shape)).round(4).tolist()
    [0.0, 0.4444]
    """

    def __init__(self, problems: Sequence[Problem], layers: int | None = 10) -> None:
        if len({Setup.of(problem, layers).encoding.matrices.shape for problem in problems}) != 1:
            raise ValueError(
                "A model needs at least one problem, and all of one padded size, either all with "
                "B or all without; make one model for each group."
            )
        setup = Setup.of(problems[0], layers)
        self._kind, self._form = setup.kind, closed_form(setup)
        self._matrices = np.stack([problem.matrices for problem in problems])
        #: The shape of one problem's angles.
        self.shape = setup.shape

    def loss(self, params: Any) -> np.ndarray:
        """The loss of each problem, at its own angles or at one set for all."""
        return self._form.loss(self._kind, self._matrices, self._angles(params))

    def loss_and_gradient(self, params: Any) -> tuple[np.ndarray, np.ndarray]:
        """Those losses, and the gradient of each by its angles."""
        return self._form.loss_and_gradient(self._kind, self._matrices, self._angles(params))

    def _angles(self, params: Any) -> np.ndarray:
        return check_angles("params", params, self.shape, stack=True)
