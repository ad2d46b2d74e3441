"""The figures of docs/benchmarks.md: ``python benchmarks/shots.py [TABLE ...]``.

The tables with gate noise need the qiskit extra, and take about a minute for each 4 x 4 pencil.
"""

import warnings
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
import scipy.linalg
from common import Table, gaussian, run_tables
from scipy.optimize import linear_sum_assignment
from solver import paper_ensemble

import pl_gev
from pl_gev._base.spectra import worst_chordal
from pl_gev._preconditioning import centring

# No pencil from this seed on was used to tune the optimizers or the estimate.
FIRST_SEED = 5000
READOUT_SHOTS = 50_000
ON_MODEL: dict[str, Any] = {"circuit": "direct", "device": "model"}


def pencils(size: int, count: int) -> Iterator[tuple[int, np.ndarray]]:
    return ((seed, gaussian(seed, 2, size)) for seed in range(FIRST_SEED, FIRST_SEED + count))


def error(found: np.ndarray, pencil: np.ndarray) -> float:
    return worst_chordal(found, scipy.linalg.eigvals(*pencil))


def spread(errors: Any) -> str:
    return f"{np.median(errors):.2g} ({np.quantile(errors, 0.9):.2g})"


def tomography(pencil: np.ndarray, shots: float, rng: np.random.Generator) -> np.ndarray:
    """Eigenvalues from amplitudes with the least noise that so many shots of the state allow."""
    state = pencil / np.linalg.norm(pencil)
    real, imaginary = rng.normal(size=(2, *state.shape)) / np.sqrt(2 * shots)
    return scipy.linalg.eigvals(*(state + real + 1j * imaginary))


def budgets() -> Table:
    """Worst chordal error of 40 random 4 x 4 pencils, median (90th percentile): no gate noise."""
    limits = (1e6, 1e7, 1e8)
    yield ["Method", *(f"{limit:.0e} shots" for limit in limits), "Jobs"]
    gaussians = list(pencils(4, 40))
    uniforms = [(seed, paper_ensemble(seed, 2)) for seed, _ in gaussians]
    methods: dict[str, tuple[list[Any], dict[str, Any]]] = {
        "shot-newton": (gaussians, {}),
        "shot-newton, `max_jobs=30`": (gaussians, {"max_jobs": 30}),
        "shot-newton, joint": (gaussians, {"strategy": "joint"}),
        "shot-newton, the paper's ensemble": (uniforms, {}),
        "shot-adaptive": (gaussians, {"gradient": "two-term"}),
    }
    for name, (problems, options) in methods.items():
        cells, jobs = [], []
        for limit in limits:
            runs = [
                (pl_gev.solve(*p, max_shots=limit, seed=s, throw=False, **ON_MODEL | options), p)
                for s, p in problems
            ]
            cells.append(spread([error(run.eigenvalues, pencil) for run, pencil in runs]))
            jobs.append(f"{np.median([run.cost.jobs for run, _ in runs]):.0f}")
        yield [name, *cells, " / ".join(jobs)]
    rng = np.random.default_rng(0)
    ideal = [[error(tomography(p, n, rng), p) for _, p in gaussians] for n in limits]
    yield ["Ideal tomography", *map(spread, ideal), ""]


def sizes() -> Table:
    """Worst chordal error of random pencils, median (90th percentile), beside ideal tomography."""
    yield ["Size", "Pencils", "Shots", "shot-newton", "Tomography", "Ratio", "Median jobs"]
    rng = np.random.default_rng(0)
    for size, count, limit in ((4, 20, 1e8), (8, 12, 1e8), (8, 12, 1e9), (16, 6, 1e9)):
        errors, ideal, jobs = [], [], []
        for seed, pencil in pencils(size, count):
            run = pl_gev.solve(*pencil, max_shots=limit, seed=seed, throw=False, **ON_MODEL)
            errors.append(error(run.eigenvalues, pencil))
            ideal += [error(tomography(pencil, run.cost.shots, rng), pencil) for _ in range(10)]
            jobs.append(run.cost.jobs)
        ratio = np.median(errors) / np.median(ideal)
        cells = [spread(errors), spread(ideal), f"{ratio:.1f}", f"{np.median(jobs):.0f}"]
        yield [f"{size} × {size}", str(count), f"{limit:.0e}", *cells]


def absolute_errors(problems: list[Any], **options: Any) -> list[str]:
    """The medians of each run's worst error, from the trained angles and as read out."""
    errors = []
    for seed, (given, exact) in enumerate(problems):
        run = pl_gev.solve(*given, seed=seed, throw=False, **ON_MODEL | options)
        read = pl_gev.measure_eigenvalues(run, device="model", shots=READOUT_SHOTS, seed=seed)
        apart = [abs(own.eigenvalues[:, None] - exact) for own in (run, read)]
        errors.append([table[linear_sum_assignment(table)].max() for table in apart])
    return [f"{median:.2g}" for median in np.median(errors, axis=0)]


def centres() -> Table:
    """Worst absolute error with 1e7 shots, as the median of 40 runs, with centring and without."""
    import pennylane as qp

    def shifted(sides: int, shift: float) -> list[Any]:
        stacks = [gaussian(seed, sides, 4) / 2 for seed in range(FIRST_SEED, FIRST_SEED + 40)]
        for stack in stacks:
            stack[0] += shift * (stack[1] if sides == 2 else np.eye(4))
        return [(stack, scipy.linalg.eigvals(*stack)) for stack in stacks]

    atoms = qp.qchem.Molecule(["H", "H"], np.array([[0, 0, 0], [0, 0, 1.4]]))
    hydrogen = qp.qchem.molecular_hamiltonian(atoms)[0]
    electronic = hydrogen - qp.Identity(0) / 1.4  # without the repulsion of the nuclei
    levels = np.linalg.eigvalsh(qp.matrix(hydrogen))
    rotation = pl_gev.Ansatz(lambda weights, wires: qp.DoubleExcitation(weights[0], wires), (1,))
    from_hartree_fock = {"ansatz": rotation, "states": [[1, 1, 0, 0]]}
    yield ["Problem", "Trained", "Read out", "Trained, not centred", "Read out, not centred"]
    for name, problems, options in (
        ("4 × 4 matrix", shifted(1, 0), {}),
        ("The same plus 100 I", shifted(1, 100), {}),
        ("4 × 4 pencil", shifted(2, 0), {}),
        ("The same plus 100 B", shifted(2, 100), {}),
        ("H₂, all 16 levels", [([hydrogen], levels)] * 40, {}),
        ("H₂, the lowest, by an ansatz", [([hydrogen], levels[:1])] * 40, from_hartree_fock),
        (
            "The same, electrons only",
            [([electronic], levels[:1] - 1 / 1.4)] * 40,
            from_hartree_fock,
        ),
    ):
        cells = absolute_errors(problems, max_shots=1e7, **options)
        with mock.patch.object(centring, "_MOST_LEFT", 0):
            yield [name, *cells, *absolute_errors(problems, max_shots=1e7, **options)]


def on_best_chain(backend: Any, wires: int) -> list[int]:
    """Pick a chain of qubits, and drop the noise of all others, which Aer would copy every job."""
    from qiskit import QuantumCircuit, transpile

    chain = QuantumCircuit(wires)
    chain.cx(range(wires - 1), range(1, wires))
    chain.measure_all()
    layout = transpile(chain, backend, seed_transpiler=0).layout.final_index_layout()
    backend._setup_sim()
    noise = backend.sim.options.noise_model
    for errors in (*noise._local_quantum_errors.values(), noise._local_readout_errors):
        for qubits in [qubits for qubits in errors if not set(qubits) <= set(layout)]:
            del errors[qubits]
    return list(layout)


def on_fake_backend(name: str, size: int, count: int, mitigate: bool, **limits: float) -> list[str]:
    import pennylane as qp
    from qiskit_ibm_runtime import fake_provider

    backend, wires, rows = getattr(fake_provider, name)(), 2 * size.bit_length() - 1, []
    placed = {"initial_layout": on_best_chain(backend, wires)} if backend.num_qubits > 5 else {}
    for seed, pencil in pencils(size, count):
        backend.set_options(seed_simulator=seed)
        device = qp.device(
            "qiskit.remote", wires=wires, backend=backend, seed_transpiler=seed, **placed
        )
        shared: dict[str, Any] = {"device": device, "mitigate": mitigate, "seed": seed}
        result = pl_gev.solve(*pencil, circuit="direct", throw=False, **shared | limits)
        read = pl_gev.measure_eigenvalues(result, shots=READOUT_SHOTS, **shared)
        errors = error(result.eigenvalues, pencil), error(read.eigenvalues, pencil)
        rows.append([*errors, result.cost.jobs, result.cost.shots])
    trained, read_out, jobs, shots = np.transpose(rows)
    return [
        f"{name}, {size} × {size}, {count} pencils",
        "yes" if mitigate else "no",
        *(f"{np.median(errors):.2g} ({errors.max():.2g})" for errors in (trained, read_out)),
        f"{np.median(jobs):.0f}",
        f"{np.median(shots):.1e}",
    ]


HEADING = ["Backend", "`mitigate`", "Trained angles", "Device's readout", "Jobs", "Shots"]


def noisy_2x2() -> Table:
    """Worst chordal error, median (largest), with max_jobs=50 and max_shots=5e5."""
    yield HEADING
    for name, mitigate, count in (
        ("FakeManilaV2", False, 11),
        ("FakeManilaV2", True, 7),
        ("FakeTorino", False, 5),
        ("FakeTorino", True, 5),
    ):
        yield on_fake_backend(name, 2, count, mitigate, max_jobs=50, max_shots=5e5)


def noisy_4x4() -> Table:
    """Worst chordal error, median (largest), with max_jobs=200 and max_shots=1e7."""
    yield HEADING
    yield on_fake_backend("FakeManilaV2", 4, 7, False, max_jobs=200, max_shots=1e7)


def estimates() -> Table:
    """What 10 runs on the model take, over the estimate: median (least to most)."""
    yield ["Problem", "Settings", "Jobs", "Shots", "Both within a factor of 2"]
    settings: list[dict[str, Any]] = [
        {"shots": 1000},
        {"max_shots": 10**6},
        {"max_shots": 10**9},
        {"shots": 1000, "max_jobs": 25},
        {"shots": 1000, "strategy": "joint"},
        {"shots": 1000, "gradient": "two-term"},
    ]
    for size in (2, 4):
        for options in settings:
            ratios = []
            for seed, pencil in pencils(size, 10):
                told = pl_gev.estimate(*pencil, **ON_MODEL | options)
                cost = pl_gev.solve(*pencil, seed=seed, throw=False, **ON_MODEL | options).cost
                ratios.append([cost.jobs / told.jobs, cost.shots / told.shots])
            close = (np.abs(np.log2(ratios)) <= 1).all(axis=1).sum()
            yield [
                f"{size} × {size}",
                ", ".join(f"`{name}={value!r}`" for name, value in options.items()),
                *(
                    f"{np.median(r):.1f} ({min(r):.1f} to {max(r):.1f})"
                    for r in zip(*ratios, strict=True)
                ),
                f"{close} of 10",
            ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", pl_gev.IllConditionedWarning)
    run_tables(budgets, sizes, centres, estimates, noisy_2x2, noisy_4x4)
