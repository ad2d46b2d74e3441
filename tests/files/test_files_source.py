"""Paths, standard input, size limits, and files that other people published."""

import gzip
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from file_checks import REAL, assert_reads, assert_refused, saved, written

from pl_gev import read_matrix
from pl_gev._files.limits import MAX_BYTES

CHECKOUT = Path(__file__).resolve().parents[2]
PUBLISHED = CHECKOUT.parent / "shared" / "files"
needs_published = pytest.mark.skipif(not PUBLISHED.is_dir(), reason="../shared/files is absent")


@pytest.mark.parametrize(
    ("stream", "path"),
    [
        (io.StringIO("[1.5 -2 0; 4 5.25 -6; 7 8 900]"), "-"),
        (io.TextIOWrapper(io.BytesIO(written(np.save, REAL))), Path("-")),
        (io.TextIOWrapper(io.BytesIO(written(np.savez, K=REAL, M=-REAL))), "-:K"),
    ],
)
def test_standard_input(monkeypatch, stream, path):
    monkeypatch.setattr(sys, "stdin", stream)
    assert_reads(path, REAL)


def test_a_fault_in_standard_input_says_so(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("1 2\n3 x"))
    with pytest.raises(ValueError, match=r"^standard input, line 2: entry 2 is 'x'"):
        read_matrix("-")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no colon in a name")
def test_a_file_named_with_a_colon_comes_before_a_variable(tmp_path):
    saved(tmp_path, written(np.savez, K=REAL), "model")
    assert_reads(saved(tmp_path, "5", "model:K"), [[5]])


def test_paths_that_name_no_matrix(tmp_path):
    assert_refused(tmp_path / "absent.mat", "no such file")
    assert_refused(tmp_path, "directory")
    assert_refused("a\0b", "cannot be read")
    assert_refused(saved(tmp_path, "5"), "no variable 'K'.*path alone", variable="K")
    assert_refused(saved(tmp_path, gzip.compress(b"1 2\n3 4")[:-5]), "gzip file is damaged")


def test_a_large_file_is_refused(tmp_path):
    with open(tmp_path / "large", "wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    assert_refused(tmp_path / "large", "limit of 64 MiB")


@pytest.mark.parametrize(
    "pack",
    [
        lambda zeros: gzip.compress(zeros, 1),
        lambda zeros: written(np.savez_compressed, zeros),
        lambda zeros: written(scipy.io.savemat, {"A": zeros}, do_compression=True),
    ],
    ids=["gzip", "npz", "mat"],
)
def test_the_limit_holds_once_unpacked(tmp_path, pack):
    assert_refused(saved(tmp_path, pack(np.zeros(MAX_BYTES + 1, "u1"))), "limit of 64 MiB")


@pytest.mark.parametrize(
    ("opening", "unit", "count", "closing"),
    [
        ("", "1\n", 2000, ""),
        ("", "1,", 100_000, ""),
        ("", "1 ", 1025, ""),
        ("[", "1;", 2000, "]"),
        ("[", "[1.]", 2000, "]"),
        ("[", "1,", 5_000_000, "1]"),
        ("", "\n", 5_000_001, ""),
    ],
)
def test_text_past_a_limit(tmp_path, opening, unit, count, closing):
    assert_refused(saved(tmp_path, opening + unit * count + closing), "past the limit")


def test_the_largest_matrix_is_read(tmp_path):
    assert_reads(saved(tmp_path, written(np.save, np.eye(1024, dtype="u1"))), np.eye(1024))


def test_reading_does_not_import_pennylane():
    code = "import sys, pl_gev; pl_gev.read_matrix('-'); print('pennylane' in sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", code], input="5", text=True, capture_output=True, cwd=CHECKOUT
    )
    assert run.stdout.strip() == "False", run.stderr


def stock_market(text):
    """SciPy's reading, once the comments and plus signs that it rejects are gone."""
    banner, *lines = text.replace(" +", " ").splitlines()
    kept = [line.strip() for line in lines if line.strip() and "%" not in line]
    matrix = scipy.io.mmread(io.StringIO("\n".join([banner, *kept, ""])))
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def stock_table(text):
    """NumPy's reading, once the padding that it rejects is gone."""
    text = text.replace(" ", "").replace(")(", "),(").replace("++", "+").replace("+-", "-")
    return np.loadtxt(io.StringIO(text), complex, delimiter=",")


@needs_published
def test_published_files():
    paths = [path for path in PUBLISHED.iterdir() if path.name != "SOURCES.tsv"]
    assert paths
    for path in paths:
        reference = stock_market if path.suffix == ".mtx" else stock_table
        assert_reads(path, reference(path.read_text()))
