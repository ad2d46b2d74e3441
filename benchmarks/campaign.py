"""The table of searches in docs/benchmarks.md: ``python benchmarks/campaign.py [TABLE ...]``.

Each table takes 10 to 20 minutes. The problems are those of ``tests/searches.py``.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from common import Table, run_tables

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from searches import FAMILIES, TARGETS, Outcome, search

# No seed from this one on was used to design the search.
FIRST_SEED = 9000


def row(name: str, outcomes: list[Outcome]) -> list[str]:
    results = [outcome.result for outcome in outcomes]
    return [
        name,
        str(len(outcomes)),
        str(sum(o.right and o.complete is True and o.result.converged for o in outcomes)),
        str(sum(not o.right and o.told and not o.complete for o in outcomes)),
        str(sum(not o.right and (o.complete or not o.told) for o in outcomes)),
        f"{np.median([result.cost.circuits for result in results]):,.0f}",
        f"{np.median([result.cost.seconds for result in results]):.2f} s",
        f"{max(result.cost.seconds for result in results):.1f} s",
    ]


def campaign(seeds: int, largest: int, **options: Any) -> Table:
    yield [
        *("Family", "Searches", "Right and complete", "Wrong, and said so", "Wrong in silence"),
        *("Circuits, median", "Time, median", "Longest"),
    ]
    everything = []
    for family in FAMILIES:
        outcomes = []
        for target in TARGETS:
            for seed in range(FIRST_SEED, FIRST_SEED + seeds):
                outcomes.append(outcome := search(family, target, seed, largest, **options))
                if not (outcome.right and outcome.complete and outcome.result.converged):
                    print(family, target, seed, outcome[:3], outcome.result.status, file=sys.stderr)
        everything += outcomes
        yield row(family, outcomes)
    yield row("All", everything)


def model() -> Table:
    """The model's default optimizer, Levenberg-Marquardt, on 4 to 128 rows."""
    return campaign(64, 128, device="model")


def bfgs() -> Table:
    """BFGS on the model, on 4 to 32 rows."""
    return campaign(64, 32, device="model", optimizer="bfgs")


def quasi_newton() -> Table:
    """The quasi-newton optimizer on the model, on 4 to 32 rows."""
    return campaign(64, 32, device="model", optimizer="quasi-newton")


def lightning() -> Table:
    """Default arguments, so lightning.qubit, on 4 to 16 rows."""
    return campaign(2, 16)


if __name__ == "__main__":
    run_tables(model, bfgs, quasi_newton, lightning)
