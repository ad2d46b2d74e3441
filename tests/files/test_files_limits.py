"""Large matrices are read, and files that cannot hold one are refused."""

import gzip
import json
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_checks import assert_reads, assert_refused, saved, written

from pl_gev._files.faults import MAX_BYTES, USUAL_BYTES


def test_a_large_file_is_refused(tmp_path):
    with open(tmp_path / "large", "wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    assert_refused(tmp_path / "large", "limit of 1024 MiB")


@pytest.mark.parametrize("unit", [b"\0", b"1,2,3,4\n"])
def test_what_opens_like_no_large_matrix_is_not_unpacked_far(tmp_path, unit):
    member = gzip.compress(unit * (USUAL_BYTES // 8 // len(unit)), 1)
    assert_refused(saved(tmp_path, member * 200), "limit of 64 MiB")


@pytest.mark.parametrize(
    "pack",
    [
        lambda zeros: written(np.savez_compressed, zeros),
        lambda zeros: written(scipy.io.savemat, {"A": zeros}, do_compression=True),
    ],
    ids=["npz", "mat"],
)
def test_a_matrix_past_the_limit_is_not_unpacked(tmp_path, pack):
    path = saved(tmp_path, pack(np.zeros((4097, 4097), "u1")))
    tracemalloc.start()
    try:
        assert_refused(path, "4097 x 4097 is past the limit")
        assert tracemalloc.get_traced_memory()[1] < 4097**2 / 4
    finally:
        tracemalloc.stop()


def test_a_struct_that_claims_too_much_is_not_unpacked(tmp_path):
    data = written(scipy.io.savemat, {"s": {"A": np.eye(2)}})
    packed = zlib.compress(struct.pack("=2I", 14, 2**31) + data[136:])
    content = data[:128] + struct.pack("=2I", 15, len(packed)) + packed
    assert_refused(saved(tmp_path, content), "limit of 1024 MiB")


@pytest.mark.parametrize(
    ("opening", "unit", "count", "closing"),
    [
        ("", "1,2,3,4\n", 1_000_000, ""),
        ("", "1,", 100_000, ""),
        ("", "1 ", 4097, ""),
        ("[", "1;", 5000, "]"),
        ("A = [\n", "1 2\n", 1_000_000, "]"),
        ("[", "[1. 2.]\n", 1_000_000, "]"),
        ("[", "[1.]", 5000, "]"),
        ("[", "1,", 5_000_000, "1]"),
        ("", "a = [1]\n", 100_000, ""),
        ("", "XX 1\n", 2_000_001, ""),
        ("", "# name: a\n# type: scalar\n1\n", 100_000, ""),
    ],
)
def test_text_past_a_limit(tmp_path, opening, unit, count, closing):
    assert_refused(saved(tmp_path, opening + unit * count + closing), "past the limit")


def test_the_largest_matrix_is_read(tmp_path):
    sparse = scipy.sparse.eye_array(4096, k=1)
    assert_reads(saved(tmp_path, written(scipy.io.mmwrite, sparse)), sparse.toarray())


@pytest.mark.parametrize(
    "write",
    [
        lambda matrix: written(np.savetxt, matrix, fmt="%d", delimiter=","),
        lambda matrix: json.dumps(matrix.tolist()),
        lambda matrix: written(scipy.io.mmwrite, matrix),
    ],
    ids=["csv", "json", "mtx"],
)
def test_dense_text_of_more_than_1024_rows(tmp_path, write):
    matrix = np.random.default_rng(0).integers(-9, 9, (1030, 1030))
    assert_reads(saved(tmp_path, write(matrix)), matrix)


def test_a_wide_table_may_pass_the_usual_size(tmp_path):
    matrix = np.random.default_rng(0).integers(-9, 9, (1030, 1030))
    content = written(np.savetxt, matrix, fmt="%64d", delimiter=",")
    assert len(content) > USUAL_BYTES
    assert_reads(saved(tmp_path, content), matrix)
