"""Experiments described by a config: one solve, gradient comparisons, the paper's results."""

from pl_gev.experiments._run import Run, run

__all__ = ["Run", "run"]
