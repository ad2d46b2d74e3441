"""An encoding, an ansatz and a set of marks that the package has never seen, on every path."""

import itertools

import numpy as np
import pytest
import reference

import pl_gev
from pl_gev._ansatz.base import Unitary
from pl_gev._base.gate import Gate
from pl_gev._problems.marks import Marks


class Ladder(Unitary):
    qubits, shape = 2, (3,)
    gates = (
        Gate("RY", (1,), parameter=0),
        Gate("CNOT", (1, 0)),
        Gate("RZ", (0,), parameter=1),
        Gate("RY", (0,), parameter=2),
    )


def ladder(angles):
    first, second, third = map(reference.rotation, [reference.Y, reference.Z, reference.Y], angles)
    return np.kron(third @ second, np.eye(2)) @ np.eye(4)[[0, 3, 2, 1]] @ np.kron(np.eye(2), first)


class Checkerboard(Marks):
    condition = "row + column is odd"

    def __call__(self, rows, columns):
        return (rows + columns) % 2 == 1


class Product(pl_gev.Problem):
    """A matrix whose state is a product of four qubits, prepared by gates of its own."""

    turns = (0.3, 1.1, -0.7, 2.0)
    _gates = tuple(Gate("RY", (qubit,), turn) for qubit, turn in enumerate(turns))

    def __init__(self):
        qubits = [(np.cos(turn / 2), np.sin(turn / 2)) for turn in self.turns]
        super().__init__(np.prod([*itertools.product(*qubits)], axis=1).reshape(4, 4))

    def _defaults(self, layers):
        return Ladder(), Checkerboard()


@pytest.mark.parametrize(
    "options",
    [
        {"device": "model", "gradient": "adjoint"},
        {"circuit": "direct", "gradient": "four-term"},
        {"gradient": "adjoint", "marking": "comparator", "controls": "half-angle"},
    ],
    ids=["model", "direct", "paper"],
)
def test_the_three_choices_are_independent(options):
    problem, params = Product(), reference.random_angles(0, (1, 3))

    def dense(angles):
        T = ladder(angles[0]).conj().T @ problem.A @ ladder(angles[0])
        return np.sum(np.abs(T[::2, 1::2]) ** 2 + np.abs(T[1::2, ::2]) ** 2)

    loss = pl_gev.Loss(problem, **options)
    value, gradient = loss.value_and_gradient(params)
    assert value == pytest.approx(dense(params), abs=1e-13)
    np.testing.assert_allclose(gradient, reference.fourier_gradient(dense, params), atol=1e-12)
    assert pl_gev.resources(problem, circuit="direct").two_qubit_gates == 2
