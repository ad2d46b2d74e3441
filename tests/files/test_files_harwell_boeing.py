"""Harwell-Boeing and Rutherford-Boeing files."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_checks import COMPLEX, REAL, assert_reads, assert_refused, saved

from pl_gev import read_matrix


def boeing(kind, sizes, formats, *lines):
    head = ["A title".ljust(72) + "KEY", "".join(f"{n:14}" for n in (3, 1, 1, 1))]
    return "\n".join(
        [*head, kind.ljust(14) + "".join(f"{n:14}" for n in sizes), formats, *lines, ""]
    )


def diagonal(value_format, *lines):
    return boeing("RUA", (2, 2, 2, 0), f"(3I1) (2I1) {value_format}", "123", "12", *lines)


@pytest.mark.parametrize(
    ("kind", "matrix"),
    [
        ("RUA", REAL),
        ("rra", REAL),
        ("CUA", COMPLEX),
        ("iua", REAL.round()),
        ("PUA", REAL != 0),
        ("RSA", REAL + REAL.T),
        ("csa", COMPLEX + COMPLEX.T),
        ("psa", REAL * REAL.T != 0),
        ("CHA", COMPLEX + COMPLEX.conj().T),
        ("RZA", REAL - REAL.T),
        ("CZA", COMPLEX - COMPLEX.T),
    ],
)
def test_every_type_and_symmetry(tmp_path, kind, matrix):
    stored = scipy.sparse.csc_array(matrix if kind[1] in "Uur" else np.tril(matrix))
    lines = ["".join(f"{n + 1:3}" for n in part) for part in (stored.indptr, stored.indices)]
    form, spec = {"p": ("", ""), "i": ("(2I5)", "5.0f")}.get(kind[0].lower(), ("(2E12.5)", "12.5E"))
    if form:
        cells = [format(value, spec) for value in stored.data.view(float)]
        lines += ["".join(cells[n : n + 2]) for n in range(0, len(cells), 2)]
    text = boeing(kind, (3, 3, stored.nnz, 0), f"(26I3)          (26I3)          {form}", *lines)
    assert_reads(saved(tmp_path, text), matrix)


@pytest.mark.parametrize(
    ("value_format", "line", "expected"),
    [
        ("(2D9.2)", "-0.15D+01-0.25D-01", [-1.5, -0.025]),
        ("(2E9.2)", "0.150E+010.250E+01", [1.5, 2.5]),
        ("(2F4.1)", "11.522.5", [11.5, 22.5]),
        ("(2F4.1)", "  15-225", [1.5, -22.5]),
        ("(1P,2E9.2)", " 1.50E+00 2.50E+01", [1.5, 25]),
        ("(1P2D9.2)", "    15.00 2.50D+01", [1.5, 25]),
        ("(-2P,2F6.2)", "  1.50  2.25", [150, 225]),
        ("(2E10.2)", "  0.15-100 -0.25+101", [0.15e-100, -0.25e101]),
        ("(2E10.2)", "  0.15E 01 -0.25E 02", [1.5, -25]),
        ("(2(1X,es8.1))", "  1.5e+00 -2.5e+00", [1.5, -2.5]),
        ("(2G12.4E3)", "  1.500     -0.2500E+001", [1.5, -2.5]),
        ("(2E9.2)", "0.150E+010.250E+01    CARD0007", [1.5, 2.5]),
        ("(4E20.12)", "1.5 -2", [1.5, -2]),
        ("(E9.2)", " 0.15E+01\n 0.25E+01", [1.5, 2.5]),
    ],
)
def test_fortran_formats(tmp_path, value_format, line, expected):
    assert_reads(saved(tmp_path, diagonal(value_format, line)), np.diag(expected))


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_as_scipy_writes_it(tmp_path, scale):
    matrix = np.random.default_rng(0).normal(size=(12, 12)) * scale
    scipy.io.hb_write(tmp_path / "A", scipy.sparse.csc_array(matrix))
    assert_reads(tmp_path / "A", matrix)


def test_right_hand_sides_are_ignored(tmp_path):
    lines = "FNN                        1             0", "123", "12", " 1. 2.", " 7. 8."
    text = boeing("RUA", (2, 2, 2, 0), "(3I1) (2I1) (2F3.0) (2F3.0)", *lines)
    assert_reads(saved(tmp_path, text), np.diag([1, 2]))


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        ("RUE", "12345678", [[1, 3, 0], [2, 12, 6], [0, 7, 5]]),
        ("RSE", "123456", [[1, 2, 0], [2, 9, 5], [0, 5, 4]]),
        ("PSE", "", [[1, 1, 0], [1, 1, 1], [0, 1, 1]]),
    ],
)
def test_elements_are_added(tmp_path, kind, values, expected):
    text = boeing(kind, (3, 2, 4, len(values)), "(3I1) (4I1) (8F1.0)", "135", "1232", values)
    assert_reads(saved(tmp_path, text), expected)


GOOD = diagonal("(E9.2)", " 0.15E+01", " 0.25E+01")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD[:-10], "line 7: the file ends before"),
        (GOOD[:-2], "line 8: .*cut short"),
        (GOOD.replace("0.25", "****"), "line 8: .*not a finite number"),
        (GOOD.replace("0.25E+01", "0.2E+999"), "line 8: .*not a finite number"),
        (GOOD.replace("(E9.2)", "(2A4)"), "line 4: .*not understood"),
        (GOOD.replace("(E9.2)", ""), "line 4: .*format is missing"),
        (GOOD.replace("123", "132"), "line 5: the pointers"),
        (GOOD.replace("\n12\n", "\n13\n"), "line 6: index 3"),
        (GOOD.replace("123\n12", "133\n11"), "line 6: .*already set"),
        (GOOD.replace("RUA", "RZA"), "line 6: .*diagonal"),
        (GOOD.replace("RUA", "QUA"), "line 3: .*another file"),
        (boeing("RRA", (2, 3, 1, 0), "(3I1) (2I1) (E9.2)"), "line 3: .*2 x 3, not square"),
        (boeing("PUA", (9999, 9999, 1, 0), "(3I1) (2I1)"), "line 3: .*past the limit"),
        (boeing("PUA", (2, 2, 10**12, 0), "(3I1) (2I1)"), "line 3: .*more entries"),
    ],
    ids=lambda value: value[-24:],
)
def test_faults(tmp_path, text, message):
    assert_refused(saved(tmp_path, text), message)


def test_published_unsymmetric(shared):
    path = shared / "files" / "west0067.rua"
    assert_reads(path, scipy.io.hb_read(path).toarray())


@pytest.mark.parametrize("name", ["bcsstk01.rsa", "can_24.psa", "lap_25.rb"])
def test_published_symmetric(shared, name):
    path = shared / "files" / name
    _, _, sizes, _, body = path.read_text().split("\n", 4)
    order, _, count = map(int, sizes.split()[1:4])
    pointers, rows, values = np.split(np.array(body.split(), float), [order + 1, order + 1 + count])
    parts = (
        values if len(values) else np.ones(count),
        rows.astype(int) - 1,
        pointers.astype(int) - 1,
    )
    lower = scipy.sparse.csc_array(parts).toarray()
    np.testing.assert_array_equal(read_matrix(path), lower + np.tril(lower, -1).T)


def two_by_two(fortran_format, *cards):
    header = (
        f"Title\n{2 + len(cards)} 1 1 {len(cards)} 0\nRUA 2 2 4 0\n(3I2) (4I2) {fortran_format}"
    )
    return "\n".join([header, " 1 3 5", " 1 2 1 2", *cards, ""])


@pytest.mark.parametrize(
    ("fortran_format", "cards", "values"),
    [
        ("(1X,4E10.3)", [" -1.000E+00-2.000E+00-3.000E+00-4.000E+00"], [-1, -2, -3, -4]),
        ("(1X,1P,2E10.3)", ["  1.000E+00 2.000E+00", "  3.000E+00 4.000E+00"], [1, 2, 3, 4]),
        ("(4E10.3)", [" 1.000E+00           3.000E+00 4.000E+00"], [1, 0, 3, 4]),
        ("(2E10.3)", [" 1.000E+00", "           4.000E+00"], [1, 0, 0, 4]),
        ("(2E10.3)", [" " * 20, " 3.000E+00"], [0, 0, 3, 0]),
    ],
)
def test_a_leading_gap_and_blank_fields(tmp_path, fortran_format, cards, values):
    assert_reads(saved(tmp_path, two_by_two(fortran_format, *cards)), np.reshape(values, (2, 2)).T)
