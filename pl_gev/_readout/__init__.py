"""Reading the eigenvalues of a trained result off a device."""

from pl_gev._readout.measure import Readout, measure_eigenvalues

__all__ = ["Readout", "measure_eigenvalues"]
