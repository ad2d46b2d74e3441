"""The figures of docs/benchmarks.md: ``python benchmarks/operators.py [TABLE ...]``.

The molecules are read from a folder ``shared/hamiltonians`` beside the checkout, and skipped
without it. They are from github.com/dobrautz/tc-varqite-hamiltonians (MIT, Werner Dobrautz).
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
from common import Table, in_own_process, peak_memory, run_tables

import pl_gev
from pl_gev._base.spectra import match_chordal
from pl_gev._files import read_input

ROOT = Path(__file__).resolve().parents[1]
MOLECULES = ROOT.parent / "shared" / "hamiltonians"
sys.path.append(str(ROOT / "tests"))

from hamiltonians import driven_chain, fermion_chain, fermion_energies, givens_bricks, yang_lee  # noqa: E402

ORSZAG = 0.23752649 + 0.00373967j


def orr_sommerfeld(size: int = 64, reynolds: float = 1e4) -> tuple[np.ndarray, np.ndarray]:
    """Plane Poiseuille flow at wavenumber 1, on Chebyshev points, for the wave speed c."""
    x = np.cos(np.pi * np.arange(size + 2) / (size + 1))
    signs = np.r_[2, np.ones(size), 2] * (-1.0) ** np.arange(size + 2)
    d = np.outer(signs, 1 / signs) / (x[:, None] - x + np.eye(size + 2))
    d -= np.diag(d.sum(axis=1))
    d2, d3, d4 = (np.linalg.matrix_power(d, power)[1:-1, 1:-1] for power in (2, 3, 4))
    x, one = x[1:-1, None], np.eye(size)
    # Writing the mode as (1 - x²) times a polynomial clamps it at both walls.
    clamped = ((1 - x**2) * d4 - 8 * x * d3 - 12 * d2) / (1 - x.T**2)
    return (1 - x**2) * (d2 - one) + 2 * one + 1j * (clamped - 2 * d2 + one) / reynolds, d2 - one


def measured(operands: tuple[Any, ...], options: dict[str, Any]) -> tuple[np.ndarray, list[str]]:
    began = time.perf_counter()
    result = pl_gev.solve(*operands, **{"seed": 0} | options)
    cells = [f"{time.perf_counter() - began:.1f} s", peak_memory(), f"{result.cost.circuits:,}"]
    return result.eigenvalues, [result.optimizer, *cells]


def chain_by_itself(sites: int, options: dict[str, Any]) -> tuple[np.ndarray, list[str]]:
    return measured((fermion_chain(sites),), {"ansatz": givens_bricks(sites)} | options)


def row(name: str, expected: Any, found: np.ndarray, cells: list[str]) -> list[str]:
    error = np.abs(found - match_chordal(found, np.asarray(expected, dtype=complex))[0]).max()
    return [name, f"{error:.0e}", *cells]


def spectrum(operator: Any) -> np.ndarray:
    return np.sort(scipy.linalg.eigvals(pl_gev.Problem(operator).A))


def problems() -> Table:
    """Published problems, each in a process of its own. Errors are against SciPy unless named."""
    yield ["Problem", "Error", "Optimizer", "Time", "Peak memory", "Circuits"]
    for name, file, options in (
        ("H₂, `lightning.qubit`, adjoint", "h2", {}),
        ("H₂, `lightning.qubit`, four-term rule", "h2", {"gradient": "four-term"}),
        ("LiH, 6 qubits, model", "lih-parity", {"device": "model"}),
        ("LiH, 8 qubits, model", "lih-jordan-wigner", {"device": "model"}),
    ):
        if MOLECULES.is_dir():
            H = read_input(MOLECULES / f"{file}.txt")
            yield row(name, spectrum(H)[:1], *in_own_process(measured, (H,), options | {"k": 1}))
    options = {"device": "model", "k": 1, "target": 0.25}
    name = "Orr-Sommerfeld, 64 x 64, model; against Orszag's 8 decimals"
    yield row(name, [ORSZAG], *in_own_process(measured, orr_sommerfeld(), options))
    H, options = yang_lee(10), {"device": "model", "k": 2}
    name = "Yang-Lee ring, 10 sites, lowest pair, model"
    yield row(name, spectrum(H)[:2], *in_own_process(measured, (H,), options))


def chain() -> Table:
    """Every energy of the fermion chain, by its own ansatz on lightning.qubit."""
    yield ["Problem", "Error", "Optimizer", "Time", "Peak memory", "Circuits"]
    measured_alone = {"optimizer": "bfgs", "max_iterations": 2500, "throw": False}
    for sites, options in ((8, {}), (6, {}), (6, measured_alone)):
        for seed in range(3):
            name = f"Fermion chain, {sites} sites, all energies, `lightning.qubit`, seed {seed}"
            found = in_own_process(chain_by_itself, sites, options | {"seed": seed})
            yield row(name, fermion_energies(sites), *found)


def open_systems() -> Table:
    """The steady state and the gap of driven chains, with default arguments."""
    yield ["Problem", "Error", "Optimizer", "Time", "Peak memory", "Circuits"]
    for sites in (2, 3):
        L = pl_gev.liouvillian(*driven_chain(sites))
        found, cells = in_own_process(measured, (L,), {"k": 2, "target": "highest"})
        yield row(f"Driven chain, {sites} qubits", spectrum(L).real[-2:], found.real, cells)


def gates() -> Table:
    """Two-qubit gates of the direct circuit for the fermion chain."""
    yield ["Sites", "Encoding", "Both unitaries", "A dense encoding", "Time to count"]
    for sites in (4, 8, 16, 30):
        problem, began = pl_gev.Problem(fermion_chain(sites)), time.perf_counter()
        whole = pl_gev.resources(problem, ansatz=givens_bricks(sites), circuit="direct")
        seconds, ansatz = time.perf_counter() - began, 4 * givens_bricks(sites).shape[0]
        counts = whole.two_qubit_gates - ansatz, ansatz
        yield [str(sites), *map("{:,}".format, counts), f"{4.0**sites:.2g}", f"{seconds:.1f} s"]


if __name__ == "__main__":
    run_tables(problems, chain, open_systems, gates)
