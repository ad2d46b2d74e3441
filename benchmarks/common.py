"""What the benchmarks share."""

from __future__ import annotations

import timeit
from collections.abc import Callable, Sequence

import numpy as np


def gaussian(seed: int, sides: int, size: int, real: bool = False) -> np.ndarray:
    """One or two matrices with independent normal entries."""
    parts = np.random.default_rng(seed).normal(size=(2, sides, size, size))
    return parts[0] if real else parts[0] + 1j * parts[1]


def median_seconds(call: Callable[[], object], repeats: int) -> float:
    call()  # fills the caches
    return float(np.median(timeit.repeat(call, number=1, repeat=repeats)))


def print_table(title: str, rows: Sequence[Sequence[str]]) -> None:
    """Print Markdown; the first row is the header."""
    print(f"{title}\n")
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
