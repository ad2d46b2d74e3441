from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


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
