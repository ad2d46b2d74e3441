"""Keeping each eigenvalue in the place that it had in the result from which a run set out."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from pl_gev._answers.reordering import reordered
from pl_gev._answers.result import Result
from pl_gev._base.arrays import dagger
from pl_gev._base.spectra import chordal_distances


def in_order_of(earlier: Result, result: Result) -> Result:
    """Eigenvectors tell branches apart where they cross, and eigenvalues where they merge."""
    if earlier.eigenvectors.shape != result.eigenvectors.shape:
        return result
    finite = result.eigenvalues[np.isfinite(result.eigenvalues)]
    centre = finite.mean() if len(finite) else 0
    spread = np.abs(finite - centre).max(initial=0) or 1.0
    before, after = (
        np.where(np.isfinite(values), (np.nan_to_num(values) - centre) / spread, values)
        for values in (earlier.eigenvalues, result.eigenvalues)
    )
    overlaps = np.nan_to_num(np.abs(dagger(earlier.eigenvectors) @ result.eigenvectors))
    costs = chordal_distances(before, after) ** 2 - overlaps**2
    return reordered(result, linear_sum_assignment(costs)[1])
