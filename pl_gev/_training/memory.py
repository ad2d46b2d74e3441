"""Refusing, before it starts, a training that would not fit in memory."""

import psutil

from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage


def jacobian_fits(stage: Stage) -> bool:
    """Whether Levenberg-Marquardt can hold the derivative of each marked column by each angle."""
    columns = getattr(Setup.of(stage).marks, "columns", None) or stage.size
    return _fits(100 * stage.params.size * len(stage.matrices) * stage.size * columns)


def check_angles_fit(stage: Stage) -> None:
    """A Jacobian, a Hessian and a batch of shifted angles all grow as the square of the angles."""
    if not _fits(needed := 64 * stage.params.size**2):
        raise ValueError(
            f"Training {stage.params.size} angles at once needs about {needed / 2**30:.3g} GiB of "
            'memory, more than is free. Use strategy="deflation", or fewer layers.'
        )


def check_probes_fit(stage: Stage) -> None:
    """Given an angle for each marked entry, shot-newton holds all N x N outcomes of each probe."""
    entries = Setup.of(stage).marks.mask(2**stage.qubits).sum() * len(stage.matrices)
    needed = 450 * stage.params.size * stage.matrices.size
    if entries <= stage.params.size and not _fits(needed):
        raise ValueError(
            f"With shots, training {stage.params.size} angles on {stage.size} rows needs about "
            f"{needed / 2**30:.3g} GiB of memory, more than is free. Leave out shots and "
            "max_shots, or use an ansatz with fewer angles."
        )


def _fits(needed: float) -> bool:
    return needed < 2**28 or needed < psutil.virtual_memory().available
