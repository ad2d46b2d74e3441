"""The figures of docs/benchmarks.md: ``python benchmarks/solver.py [TABLE ...]``."""

from __future__ import annotations

import tracemalloc
import warnings
from functools import partial
from typing import Any

import numpy as np
import psutil
import scipy.linalg
from common import Table, gaussian, median_seconds, run_tables

import pl_gev
from pl_gev._base.spectra import match_chordal, mean_distance
from pl_gev.experiments._problems import RandomMatrices

KINDS = {"GEV": 2, "EV": 1}


def paper_ensemble(seed: int, sides: int) -> np.ndarray:
    """4 x 4, real and imaginary parts uniform on [0, 1), and no eigenvalue below 0.1."""
    problem = RandomMatrices(min_modulus=0.1).draw(
        "GEV" if sides == 2 else "EV", np.random.default_rng(seed)
    )
    return np.array([problem.A, problem.B][:sides])


def defaults() -> Table:
    """solve() with default arguments: the paper's circuit on lightning.qubit, 10 problems."""
    yield ["Problem", "Median time", "Longest time", "Largest error"]
    pl_gev.solve([[1, 2], [3, 4]])  # loads PennyLane
    for name, sides, real in (("Complex 4 × 4 pencil", 2, False), ("Real 4 × 4 matrix", 1, True)):
        seconds, errors = [], []
        for seed in range(10):
            matrices = gaussian(seed, sides, 4, real)
            result = pl_gev.solve(*matrices, seed=seed)
            expected, _ = match_chordal(result.eigenvalues, scipy.linalg.eigvals(*matrices))
            seconds.append(result.cost.seconds)
            errors.append(np.abs(result.eigenvalues - expected).max())
        yield [name, f"{np.median(seconds):.1f} s", f"{max(seconds):.1f} s", f"{max(errors):.0e}"]


def circuits() -> Table:
    """Circuits until the mean eigenvalue error is 1e-7, with shift rules only, 100 problems."""

    def count(seed: int, sides: int, **options: Any) -> float:
        matrices = paper_ensemble(seed, sides)
        expected, spent = scipy.linalg.eigvals(*matrices), [np.inf]

        def watch(step: pl_gev.Step) -> None:
            if step.loss < 1e-10 and mean_distance(step.eigenvalues, expected) < 1e-7:
                spent.append(step.cost.circuits)

        rule = "two-term" if sides == 2 else "four-term"
        pl_gev.solve(
            *matrices,
            device="model",
            gradient=rule,
            seed=seed,
            callback=watch,
            throw=False,
            **options,
        )
        return min(spent)

    yield ["Settings", *(f"{kind}: median (worst)" for kind in KINDS)]
    settings: dict[str, dict[str, Any]] = {
        "Defaults (deflation, quasi-newton)": {},
        "Joint, 6 layers, quasi-newton": {"strategy": "joint"},
        "Joint, 6 layers, bfgs": {"strategy": "joint", "optimizer": "bfgs"},
        "Joint, 10 layers, quasi-newton": {"layers": 10},
    }
    for name, options in settings.items():
        counts = [
            [count(seed, sides, **options) for seed in range(100)] for sides in KINDS.values()
        ]
        yield [name, *(f"{np.median(c):,.0f} ({max(c):,.0f})" for c in counts)]


def model() -> Table:
    """One value and adjoint gradient of the paper's circuit, 4 x 4, M = 10."""
    yield ["Problem", "lightning.qubit", "model", "Ratio"]
    for kind, sides in KINDS.items():
        seconds = []
        for device in ("lightning.qubit", "model"):
            loss = pl_gev.Loss(
                pl_gev.Problem(*gaussian(0, sides, 4)), device=device, gradient="adjoint"
            )
            params = np.random.default_rng(0).uniform(-np.pi, np.pi, loss.shape)
            seconds.append(median_seconds(partial(loss.value_and_gradient, params), 31))
        real, closed = seconds
        yield [kind, f"{1e3 * real:.0f} ms", f"{1e3 * closed:.2f} ms", f"{real / closed:.0f}"]


def speed() -> Table:
    """eigvals on random complex pencils, beside LAPACK through SciPy."""
    yield ["N", "`pl_gev.eigvals`", "LAPACK", "Ratio", "Growth exponent", "Peak array memory"]
    previous = None
    for size in (4, 8, 16, 32, 64, 128):
        matrices = gaussian(size, 2, size)
        ours = median_seconds(partial(pl_gev.eigvals, *matrices), 5 if size < 128 else 1)
        lapack = median_seconds(partial(scipy.linalg.eigvals, *matrices), 11)
        tracemalloc.start()
        pl_gev.eigvals(*matrices)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        exponent = "" if previous is None else f"{np.log2(ours / previous):.1f}"
        times = (
            f"{1e3 * seconds:,.{2 if seconds < 1e-3 else 0}f} ms" for seconds in (ours, lapack)
        )
        yield [str(size), *times, f"{ours / lapack:,.0f}", exponent, f"{peak / 1e6:.1f} MB"]
        previous = ours
    resident = psutil.Process().memory_info().rss
    print(f"\nResident memory of the process afterwards: {resident / 1e6:.0f} MB")


def accuracy() -> Table:
    """1,000 random problems, N = 1 to 16, real and complex, with and without B."""
    failures, backward, used = 0, [], []
    for seed in range(1000):
        matrices = gaussian(seed, 1 + seed // 16 % 2, 1 + seed % 16, real=bool(seed // 32 % 2))
        result = pl_gev.solve(*matrices, device="model", seed=seed, throw=False)
        expected, _ = match_chordal(result.eigenvalues, scipy.linalg.eigvals(*matrices))
        failures += not result.converged
        backward.append(result.backward_error)
        used += list(np.abs(result.eigenvalues - expected) / result.error_bounds)
    yield ["Failures", "Largest backward error", "Outside their bound", "Largest error / bound"]
    yield [
        str(failures),
        f"{max(backward):.1e}",
        f"{np.sum(np.array(used) > 1)} of {len(used):,}",
        f"{max(used):.2f}",
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", pl_gev.IllConditionedWarning)
    run_tables(speed, accuracy, circuits, model, defaults)
