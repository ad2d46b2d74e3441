"""A result at a prompt, in a notebook and in the user's own QNode."""

import dataclasses
import io
import sys
from xml.etree import ElementTree

import numpy as np
import pennylane as qp
import pytest
import reference
from hamiltonians import fermion_chain, givens_bricks

import pl_gev

RESULTS = {
    "joint pencil": lambda: solve(*reference.random_pencil(0, 4), strategy="joint"),
    "deflated and padded": lambda: solve(*reference.random_pencil(0, 3)),
    "own ansatz": lambda: solve(fermion_chain(3), ansatz=givens_bricks(3)),
    "few": lambda: solve(qp.X("b") @ qp.Y("a") + qp.Z("a") + 0.3 * qp.X("b"), k=2),
}


def solve(A, B=None, **options):
    return pl_gev.solve(A, B, **{"device": "model", "seed": 0} | options)


def names(function):
    return {gate.name for gate in qp.tape.make_qscript(function)().operations}


def test_text_shows_values_bounds_and_cost():
    result = solve([[2, 1], [1, 2.0]], [[1, 0], [0, 1]])
    rows = [line.split() for line in repr(result).splitlines()[2:4]]
    assert [float(row[1]) for row in rows] == pytest.approx(result.eigenvalues.real)
    assert [float(row[3]) for row in rows] == pytest.approx(result.error_bounds, rel=0.06)
    assert f"{result.cost.circuits} circuits" in str(result)
    assert len(repr(solve(np.diag(np.arange(1, 60)))).splitlines()) < 30
    few = RESULTS["few"]()
    assert "These are the eigenvalues with the lowest real parts." in repr(few)
    assert "was missed" in repr(dataclasses.replace(few, complete=False))
    assert "not known whether" in repr(dataclasses.replace(few, complete=None))


def test_html_keeps_users_text_as_text():
    hostile = "<script>alert('$x$')</script>&"
    result = dataclasses.replace(solve(qp.X(hostile) + qp.Z(hostile)), gradient=hostile)
    page = ElementTree.fromstring(result._repr_html_())
    assert page.find(".//script") is None
    assert "".join(page.itertext()).count(hostile) == 2
    cells = [float(row[1].text) for row in page.findall(".//tbody/tr")]
    assert sorted(cells) == pytest.approx([-(2**0.5), 2**0.5])


def test_the_plot_holds_the_spectrum_and_the_history():
    from matplotlib import pyplot

    result = RESULTS["deflated and padded"]()
    figure, (spectrum, convergence) = result.plot()
    np.testing.assert_array_equal(spectrum.lines[0].get_xydata() @ [1, 1j], result.eigenvalues)
    np.testing.assert_allclose(convergence.lines[0].get_ydata(), result.history, atol=1e-30)
    pyplot.close(figure)


@pytest.mark.parametrize("name", RESULTS)
def test_unitaries_and_eigenvectors_as_quantum_functions(name):
    result = RESULTS[name]()
    (size, count), wires = result.Z.shape, list("xyz")[: result.stages[0].qubits]
    for which in "QZ":
        matrix = qp.matrix(result.unitary(which), wire_order=wires)(wires)
        np.testing.assert_allclose(matrix[:size, :count], getattr(result, which), atol=1e-11)
        np.testing.assert_allclose(matrix @ matrix.conj().T, np.eye(len(matrix)), atol=1e-12)

    @qp.qnode(qp.device("default.qubit", wires=result.wire_order or len(wires)))
    def state(index, left):
        result.eigenstate(index, left)()
        return qp.state()

    for index in range(count):
        for left, vectors in ((False, result.eigenvectors), (True, result.left_eigenvectors)):
            np.testing.assert_allclose(state(index, left)[:size], vectors[:, index], atol=1e-11)


def test_the_trained_gates_are_used_where_they_are_the_thing():
    result = RESULTS["own ansatz"]()
    assert names(result.unitary()) == {"SingleExcitation", "RZ"}
    deflated = RESULTS["deflated and padded"]()
    assert names(deflated.eigenstate(0)) == {"RY", "RZ", "CNOT", "GlobalPhase"}
    stage = deflated.stages[1]
    q, z = (qp.matrix(deflated.unitary(w, stage=1), wire_order=[0])() for w in "QZ")
    np.testing.assert_allclose((q.conj().T @ stage.matrices @ z)[:, 1, 0], 0, atol=1e-12)
    for call, message in (
        (lambda: result.unitary("T"), "'Q', 'Z'"),
        (lambda: result.unitary(stage=1), "from 0 to 0"),
        (lambda: result.eigenstate(8), "from 0 to 7"),
        (lambda: result.eigenstate(1)([0]), "3 wires"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    ("terminal", "patience", "progress", "shown"),
    [
        (True, 1e-9, None, True),
        (True, 1e9, None, False),
        (False, 0, None, False),
        (True, 0, False, False),
    ],
)
def test_progress_appears_once_someone_has_waited(monkeypatch, terminal, patience, progress, shown):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    monkeypatch.setattr("pl_gev._training.run._PATIENCE_SECONDS", patience)
    monkeypatch.setattr("pl_gev._training.run._REDRAW_SECONDS", 0)
    solve([[1, 2], [3, 4]], progress=progress)
    assert ("loss" in sys.stderr.getvalue()) == shown
