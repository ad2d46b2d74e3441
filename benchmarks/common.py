"""What the benchmarks share."""

from __future__ import annotations

import re
import sys
import timeit
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

#: A heading, and then the rows.
Table = Iterator[Sequence[str]]


def gaussian(seed: int, sides: int, size: int, real: bool = False) -> np.ndarray:
    """One or two matrices with independent normal entries."""
    parts = np.random.default_rng(seed).normal(size=(2, sides, size, size))
    return parts[0] if real else parts[0] + 1j * parts[1]


def median_seconds(call: Callable[[], object], repeats: int) -> float:
    call()  # fills the caches
    return float(np.median(timeit.repeat(call, number=1, repeat=repeats)))


def in_own_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """So that the peak memory is this run's own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_memory() -> str:
    """On Linux. getrusage would count the parent process's too."""
    kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return f"{int(kilobytes) / 1e6:.2f} GB"


def run_tables(*tables: Callable[[], Table]) -> None:
    """Print the tables named on the command line, or all of them, as Markdown."""
    by_name = {table.__name__: table for table in tables}
    if set(sys.argv[1:]) - set(by_name):
        sys.exit(f"Name any of these tables, or none for all: {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        print(f"\n{by_name[name].__doc__}\n")
        for number, row in enumerate(by_name[name]()):
            print(f"| {' | '.join(row)} |", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")
