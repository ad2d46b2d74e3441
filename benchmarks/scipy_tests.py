"""Run the installed SciPy's own tests of eig, eigvals, schur, qz and eigs on ours."""

import inspect
import sys
import warnings
from collections import Counter
from pathlib import Path

import pytest
import scipy

import pl_gev

SCIPY = Path(scipy.__file__).parent
DENSE = SCIPY / "linalg" / "tests" / "test_decomp.py"
SPARSE = SCIPY / "sparse" / "linalg" / "_eigen" / "arpack" / "tests" / "test_arpack.py"
CLASSES = ("TestEigVals", "TestEig", "TestSchur", "TestQZ")


class Swap:
    """A pytest plugin that puts our functions in the test module, and keeps the outcomes."""

    def __init__(self, *names: str) -> None:
        self.names, self.passed, self.failures = names, 0, Counter[tuple[str, str]]()

    @pytest.fixture
    def num_parallel_threads(self) -> int:
        """SciPy's own conftest would give this."""
        return 1

    def pytest_collection_modifyitems(self, items: list[pytest.Function]) -> None:
        for module in {item.module for item in items}:
            for name in self.names:
                setattr(module, name, getattr(pl_gev, name))
        if "eigs" in self.names:
            items[:] = filter(calls_eigs, items)

    def pytest_runtest_makereport(self, item: pytest.Function, call: pytest.CallInfo) -> None:
        if call.excinfo:
            reason = " ".join(call.excinfo.exconly().split())[:70]
            self.failures[item.function.__qualname__, reason] += 1
        elif call.when == "call":
            self.passed += 1


def calls_eigs(item: pytest.Function) -> bool:
    """The module's other tests are of eigsh, or of ARPACK's inner parts."""
    source = inspect.getsource(item.function)
    return any(call in source for call in ("eigs(", "eigs,", "eval_evec(False"))


def run(swap: Swap, *tests: str) -> None:
    options = ["-p", "no:cacheprovider", "-p", "no:terminal", "--noconftest"]
    pytest.main([*options, *tests], plugins=[swap])
    total = swap.passed + swap.failures.total()
    if not total:
        sys.exit(f"No test ran; this SciPy may have been installed without {tests[0]}.")
    print(f"SciPy {scipy.__version__}, {', '.join(swap.names)}: {swap.passed} of {total} pass.")
    for (test, reason), count in swap.failures.items():
        print(f"{count} x {test}: {reason}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run(Swap("eig", "eigvals", "schur", "qz"), *(f"{DENSE}::{name}" for name in CLASSES))
    run(Swap("eigs"), str(SPARSE))
