"""The figures of docs/benchmarks.md: ``python benchmarks/accuracy.py [TABLE ...]``."""

import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
from common import Table, run_tables

import pl_gev
from pl_gev._scipy_style.dense import solved

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from families import FAMILIES, Verdict, draw, exact_eigenvalues, judge, matched_errors
from matrices import hatano_nelson

# For each family. The rules for marks were tuned on others.
SEEDS = range(700_000, 702_000)
# The model's gradient is what a shift rule would measure, and BFGS uses nothing else.
MEASURED: dict[str, Any] = {"optimizer": "bfgs"}


def families() -> Table:
    """Seeded problems against their exact eigenvalues: how many have an eigenvalue that is..."""
    return _judged(SEEDS, 36, {})


def families_measured() -> Table:
    """Those of the first 400 that have up to 8 rows, in 3,000 iterations on measured values."""
    return _judged(SEEDS[:400], 8, MEASURED | {"max_iterations": 3000})


def _judged(seeds: range, most_rows: int, settings: dict[str, Any]) -> Table:
    yield [
        "Family",
        "Converged",
        "Outside its bound",
        "100 times worse, unmarked",
        "100 times worse, marked",
        "100 times better",
        "Marked at all",
        "Median error",
        "SciPy's",
    ]
    for family in FAMILIES:
        drawn = ((seed, *draw(family, seed)) for seed in seeds)
        problems, verdicts = [problem for problem in drawn if len(problem[2]) <= most_rows], []
        for seed, name, A, B, exact in problems:
            with suppress(pl_gev.ConvergenceError):
                verdicts.append(verdict := judge(A, B, exact, **settings))
                if verdict.outside_bound or verdict.worse_unmarked:
                    print(f"{family} {seed}, {name}: {verdict}", file=sys.stderr)
        columns = np.array(verdicts, dtype=float).T
        counts = columns[Verdict._fields.index("outside_bound") :].sum(axis=1)
        medians = np.median(columns[:2], axis=1)
        yield [
            family,
            f"{len(verdicts)} of {len(problems)}",
            *(f"{count:.0f}" for count in counts),
            *(f"{median:.0e}" for median in medians),
        ]


def three_ways(A: np.ndarray) -> list[np.ndarray]:
    """The eigenvalues by amplitudes, by measured values (NaN if too slow), and by SciPy."""
    measured = np.full(len(A), np.nan)
    if len(A) <= 32:
        try:
            measured = solved(A, **MEASURED).eigenvalues
        except pl_gev.ConvergenceError as error:
            print(error, file=sys.stderr)
            measured = error.result.eigenvalues
    return [pl_gev.eigvals(A), measured, scipy.linalg.eigvals(A)]


def chains() -> Table:
    """Open Hatano-Nelson chains: the largest absolute error."""
    yield ["Sites", "Above the diagonal", "Below", "Amplitudes", "Measured values", "SciPy"]
    for size in (24, 64, 128):
        for hoppings in ((1.9, 0.1), (0.1, 1.9)):
            A, exact = hatano_nelson(size, *hoppings)
            found = map(np.sort, three_ways(A))
            errors = (np.abs(values - np.sort(exact)).max() for values in found)
            yield [str(size), *map(str, hoppings), *(f"{error:.0e}" for error in errors)]


def graded() -> Table:
    """D G D for ten random 10 x 10 G, with eigenvalues from 1 to 1e-36: the median worst error."""
    yield ["Order of D", "Amplitudes", "Measured values", "SciPy"]
    orders = {
        "falling": np.array,
        "rising": np.flip,
        "shuffled": np.random.default_rng(0).permutation,
    }
    for name, order in orders.items():
        errors = []
        for seed in range(10):
            d = order(np.logspace(0, -18, 10))
            A = d[:, None] * np.random.default_rng(seed).normal(size=(10, 10)) * d
            exact = exact_eigenvalues(A)
            errors.append([matched_errors(found, exact)[0].max() for found in three_ways(A)])
        yield [name, *(f"{error:.0e}" for error in np.median(errors, axis=0))]


if __name__ == "__main__":
    warnings.simplefilter("ignore", pl_gev.IllConditionedWarning)
    run_tables(families, families_measured, chains, graded)
