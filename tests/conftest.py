from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--shift-seeds",
        type=int,
        default=0,
        help="add this to every seed, to find the tests that pass by luck",
    )
    parser.addoption(
        "--histories",
        type=int,
        default=6,
        help="how many histories of faults to generate for each provider",
    )


def pytest_runtest_setup(item):
    if item.get_closest_marker("exact_seed") and item.config.getoption("--shift-seeds"):
        pytest.skip("its seed names a particular problem")


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "exact_seed: its seed names a chosen problem, or that of a file or a subprocess"
    )
    if shift := config.getoption("--shift-seeds"):
        seeded = np.random.default_rng
        np.random.default_rng = lambda seed=None: seeded(
            seed + shift if isinstance(seed, int) and seed >= 0 else seed
        )


@pytest.fixture(scope="session")
def shared():
    """The folder of published matrices beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the published matrices in ../shared are not available")
    return folder


@pytest.fixture(params=[True, False], ids=["GEV", "EV"])
def generalized(request):
    return request.param


@pytest.fixture(params=["paper", "direct"])
def circuit(request):
    return request.param
