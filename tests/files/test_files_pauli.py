"""Sums of Pauli words."""

import csv
import json
from functools import reduce
from itertools import product

import numpy as np
import pennylane as qp
import pytest
from file_checks import REAL, assert_reads, assert_refused, saved, written
from pauli_sums import random_sum

from pl_gev import read_matrix
from pl_gev._files import PauliText, read_input

PAULIS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": np.diag([1, -1])}
PAIRS = {"III": [-1.5, 0], "XIZ": [0.5, 2], "IYI": [0, -1]}
SUM = PauliText({(): -1.5, ((0, "X"), (2, "Z")): 0.5 + 2j, ((1, "Y"),): -1j}, 3)


@pytest.mark.parametrize(
    "text",
    [
        "III\t(-1.5+0j)\nXIZ\t(0.5+2j)\nIYI\t-1j\n",
        "-1.5 III\n0.5+2i XIZ\n-i IYI",
        "# H\nIII,-1.5\n\nXIZ,0.5+2j  # hopping\nIYI,-1j,\n",
        "word;coefficient\nIII;-1,5\nXIZ;0,5+2j\nIYI;-1j",
        'My model at 0.7 A\n"III": -1.5,\n"XIZ": "0.5 + 2j",\n"IYI": -1j',
        "III = -1.5\nXIZ = (0.5,2)\nIYI = -1j",
        "-1.5 * III\n+ (0.5+2j) * XIZ\n- 1j * IYI",
        "-1.5*III +\n-(-0.5-2j)*XIZ +\n-1j*IYI",
        "| iii | -1.5 |\n| xiz | 0.5+2j |\n| iyi | -1j |",
        "III -1\nXIZ 0.5\nIYI -1j\nXIZ 2j\nIII -0.5",
        "-1.5 [] +\n(0.5+2j) [X0 Z2] +\n-1j [Y1]",
        "QubitOperator:\n(-1.5+0j) [] +\n(0.5+2j) [Z2 X0] +\n(-0-1j) [Y1]\n",
        "-1.5 [] + (0.5+2j) [X0 Z2] - 1j [Y1]",
        "-1.5 [I0]\n(0.5+2j) [X0 Z2]\n[Y1]\n-[Y1]\n-1j [Y1]",
        "- 1.5 [] +\n(0.5+2j) [X0 Z2] +\n-1j [Y1]",
        "(-1.5) [] + (0.5+2j) [X0, Z2] + (-1j) [y1]",
        "-1.5 I\n(0.5+2j) X0 Z2\n-1j Y1",
        "H = -1.5 I0 + 0.5 X0Z2 + 2j X_0 Z_2 - 1jY1",
        "I0 -1.5\nX0 Z2 0.5+2j\nY1 -1j",
        "pauli,real,imag\nIII,-1.5,0\nXIZ,0.5,2\nIYI,0,-1",
        "Re Im word\n-1.5 0 III\n0.5 2 XIZ\n0 -1 IYI",
        "III\n-1.5\nXIZ\n0.5+2j\nIYI\n-1j\n",
        "-1.5\nIII\n0.5+2j\nXIZ\n-1j\nIYI\n",
        "III -1.5\nXIZ 0.5 + 2*I\nIYI -1 I",
        '{"III": -1.5, "XIZ": [0.5, 2], "IYI": "-1j"}',
        json.dumps(PAIRS, indent=1),
        json.dumps({"qubits": 3, "name": "XY model", "terms": PAIRS}, indent=1),
        '[["III", -1.5], ["XIZ", [0.5, 2]], ["IYI", [0, -1]]]',
        '[[-1.5, "III"], [[0.5, 2], "XIZ"], [[0, -1], "IYI"]]',
        "[('III', np.complex128(-1.5+0j)), ('XIZ', (0.5+2j)), ('IYI', np.complex128(-1j))]",
    ],
)
def test_ways_to_write_one_sum(tmp_path, text):
    assert read_input(saved(tmp_path, text)) == SUM


@pytest.mark.parametrize("terms", [2, 30])
@pytest.mark.parametrize("hermitian", [False, True])
def test_what_pennylane_and_qiskit_print(tmp_path, terms, hermitian):
    operator, matrix = random_sum(0, 3, terms, hermitian)
    nested = -2 * (operator + qp.X(0) @ (qp.Y(1) + 0.5 * qp.Z(2)))
    for shown in (operator, operator.pauli_rep, qp.Hamiltonian(*operator.terms()), nested):
        expected = qp.matrix(shown, wire_order=range(3))
        np.testing.assert_allclose(read_matrix(saved(tmp_path, str(shown))), expected, atol=1e-14)
    theirs = pytest.importorskip("qiskit.quantum_info").SparsePauliOp.from_operator(matrix)
    for text in (str(theirs), str(theirs.to_list())):
        np.testing.assert_allclose(read_matrix(saved(tmp_path, text)), matrix, atol=1e-7)


def test_json_may_hold_several_sums_and_a_matrix(tmp_path):
    path = saved(tmp_path, '{"H": {"Z": 2, "X": 1}, "S": {"I": 1, "Z": 0.5}}')
    assert_refused(path, "several Pauli sums: 'H', 'S'")
    assert_reads(f"{path}:S", np.diag([1.5, 0.5]))
    assert_reads(saved(tmp_path, '{"H": {"Z": 2}, "A": [[1, 2], [3, 4]]}'), [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    "text",
    [
        "X,1,2\nY,3,4",
        "X1 X2\n1 2\n3 4",
        "X1 1 2\nX2 3 4",
        '"","X1","X2"\n"1",1,2\n"2",3,4',
        "X0,1,2\nX1,3,4",
        '{"X": [[1, 2], [3, 4]]}',
        "Pauli matrix\n1 2\n3 4",
    ],
)
def test_a_table_with_such_labels_is_still_a_table(tmp_path, text):
    assert_reads(saved(tmp_path, text), [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("XII 2", PauliText({((0, "X"),): 2}, 3)),
        ("I 1\nZ 2", PauliText({(): 1, ((0, "Z"),): 2}, 1)),
        ("2 [Z39]", PauliText({((39, "Z"),): 2}, 40)),
        ("2.0 []", PauliText({(): 2}, 0)),
    ],
)
def test_the_number_of_qubits(tmp_path, text, expected):
    assert read_input(saved(tmp_path, text)) == expected


@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_the_matrix_is_the_sum_of_kronecker_products(tmp_path, qubits):
    words = list(map("".join, product("IXYZ", repeat=qubits)))
    values = np.random.default_rng(qubits).integers(-99, 99, (len(words), 2)) @ [1, 1j]
    terms = list(zip(words, values, strict=True))
    expected = sum(value * reduce(np.kron, map(PAULIS.get, word), 1) for word, value in terms)
    assert_reads(saved(tmp_path, "\n".join(f"{word} {value}" for word, value in terms)), expected)


def test_a_real_sum_has_a_real_matrix(tmp_path):
    assert_reads(saved(tmp_path, "1 [Z0] +\n0 [Z1]"), np.diag([1, 1, -1, -1]))


def test_a_matrix_stays_a_matrix(tmp_path):
    path = saved(tmp_path, written(np.savez, K=REAL, M=-REAL))
    np.testing.assert_array_equal(read_input(f"{path}:M"), -REAL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("XX 1\nXQ 2\nZZ 3", "line 2: 'XQ 2' is not a term"),
        ("XQ 1\nXX 2\nZZ 3", "line 1: 'XQ 1' is not a term"),
        ("XX0.5\nXY 2\nZZ 3", "line 1: 'XX0.5' is not a term"),
        ("XX,1\nXY,2,5\nZZ,3", "line 2: 'XY,2,5' is not a term"),
        ("first term 1\nXY 2\nZZ 3", "line 1: 'first term 1' is not a term"),
        ("XX\nXY 2\nZZ 3", "line 1: 'XX' is not a term"),
        ("XX 1\nXXX 2", "line 2: 'XXX' has 3 letter.* have 2"),
        ("XX 1\nYY nan\nZZ 1", "line 2: .*'nan' is not a number"),
        ("XX 1\nYY 1 2\nZZ 1", "line 2: .*not a term"),
        ("XX 1,234\nYY 1", "line 1: .*thousands"),
        ("1 [X0] +\ntheta [Z1]", "line 2: .*'theta' is not a number"),
        ("1 [X0] +\n2 [Z1] +\n", "line 2: the sum ends before"),
        ("QubitOperator:\n", "line 1: the sum ends before"),
        ("1 [X0] +\n2 [Z1", "line 2: .*not a term"),
        ("1 [X0 Q1]", "line 1: .*'Q1' is .*not a Pauli factor"),
        ("1 [X0 Y0]", "line 1: qubit 0 occurs twice"),
        ("0.7 [] +\n-1.2 [1^ 0]", "line 2: .*FermionOperator.*jordan_wigner"),
        ("(1+0j) [1 0]", "line 1: .*FermionOperator"),
        ("FermionOperator:\n1.0 [1^ 0]", "line 1: .*jordan_wigner"),
        ("1 [X12]", "13 qubits is past the limit"),
        ("1 [X999999999]", "qubits is past the limit"),
        ("-J [Z0 Z1] +\n-1.0 [X0]", "line 1: .*'J' is not a number"),
        ("-j [Z0 Z1] +\n-1.0 [X0]", "line 1: .*'j' is not a number"),
        ("E0 times the identity [] +\n1 [X0]", "line 1: .*'E0' is not a number"),
        ("minus h times X0\n1 Z0\n2 Z1", "line 1: .*'minus' is not a number"),
        ("- offset\nXX 1\nZZ 2", "line 1: .*'offset' is not a number"),
        ("pauli,imag,real\nXX,1,0\nZZ,2,0", "line 2: .*not a term"),
        ("0.5 * X('a') + 2 * Z('b')", "line 1: .*not a term"),
        ("1 X0 + " + "(" * 999, "line 1: .*not a term"),
        ("XX 1e308\nXX 1e308", "line 2: .*finite"),
    ],
)
def test_faults(tmp_path, text, message):
    assert_refused(saved(tmp_path, text), message)


def test_a_sum_has_no_variables(tmp_path):
    assert_refused(saved(tmp_path, "XX 1"), "no variable 'K'", variable="K")


def test_published_hamiltonians(shared):
    folder = shared / "hamiltonians"
    _, *sources = csv.reader((folder / "SOURCES.tsv").read_text().splitlines(), delimiter="\t")
    assert sources
    for name, *_, qubits, terms, lowest in sources:
        found = read_input(folder / name)
        assert (found.qubits, len(found.terms)) == (int(qubits), int(terms))
        values = np.linalg.eigvals(read_matrix(folder / name))
        assert values.real.min() == pytest.approx(float(lowest), abs=1e-10)
