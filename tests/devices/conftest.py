import tempfile

import pytest

from pl_gev._devices import jobs


@pytest.fixture(autouse=True)
def pauses(monkeypatch, tmp_path):
    """The waits between retries, which are listed and not slept. Scratch files go to tmp_path."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(jobs, "sleep", (pauses := []).append)
    return pauses
