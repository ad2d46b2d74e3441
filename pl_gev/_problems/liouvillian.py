"""The generator of an open system's dynamics, as a Pauli sum."""

from typing import Any

from pl_gev._base.checks import check_not_traced
from pl_gev._problems import pauli_algebra as pauli
from pl_gev._problems.operators import Operator, Terms, as_operator, choose_order


def liouvillian(H: Any, jumps: Any) -> Any:
    """The operator of ``dρ/dt = -i[H, ρ] + Σ (J ρ J† - {J†J, ρ} / 2)``, on twice the wires.

    It acts on the columns of ρ stacked end to end, as QuTiP's does. For a system of n wires, taken
    in sorted order, its wires 0 to n - 1 hold the column of ρ and n to 2n - 1 the row. So a vector
    ``x`` is the matrix ``x.reshape(2**n, 2**n, order="F")``.

    Args:
        H: the Hamiltonian, as a PennyLane operator; None if there is none.
        jumps: the jump operators J, each with the square root of its rate as a factor.

    >>> import numpy as np, pennylane as qp, pl_gev
    >>> decay = liouvillian(qp.Z(0), [(qp.X(0) + 1j * qp.Y(0)) / 2])
    >>> np.allclose(np.sort(pl_gev.eigvals(decay).real), [-1, -0.5, -0.5, 0])
    True
    """
    if not isinstance(jumps, list | tuple):
        jumps = (
            [jumps] if as_operator("jumps", jumps) or not hasattr(jumps, "__next__") else [*jumps]
        )
    given = {} if H is None else {"H": H}
    given |= {f"jumps[{place}]": jump for place, jump in enumerate(jumps)}
    operators = {name: _checked(name, value) for name, value in given.items()}
    if not any(operator.wires for operator in operators.values()):
        raise ValueError("H and the jumps act on no wire; give at least one operator that does.")
    order = choose_order([*operators.values()], None)
    sums = {name: operator.terms(order) or {} for name, operator in operators.items()}
    hamiltonian, one = sums.pop("H", {}), pauli.IDENTITY
    # Each (factor, left, right) stands for factor · left ρ right.
    parts: list[tuple[complex, Terms, Terms]] = [(-1j, hamiltonian, one), (1j, one, hamiltonian)]
    for jump in sums.values():
        rate = pauli.product(pauli.adjoint(jump), jump)
        parts += [(1, jump, pauli.adjoint(jump)), (-0.5, rate, one), (-0.5, one, rate)]
    total: Terms = {}
    for factor, left, right in parts:
        on_column = {
            (x << len(order), z << len(order)): c for (x, z), c in pauli.transpose(right).items()
        }
        total = pauli.shifted(total, -factor, pauli.product(on_column, left))
    return _as_pennylane(total, 2 * len(order))


def _checked(name: str, value: Any) -> Operator:
    check_not_traced(name, value)
    operator = as_operator(name, value)
    if operator is None or operator.terms(operator.wires) is None:
        raise ValueError(
            f"{name} must be a PennyLane operator that is a sum of Pauli words, such as "
            f"(qp.X(0) + 1j * qp.Y(0)) / 2; got {type(value).__name__}. For a matrix, use "
            "qp.pauli_decompose(matrix, check_hermitian=False)."
        )
    return operator


def _as_pennylane(terms: Terms, qubits: int) -> Any:
    """A wire that no word touches is kept by an identity, so that the size is right."""
    import pennylane as qp

    real, imaginary = pauli.hermitian_parts(terms)
    words = {
        qp.pauli.PauliWord(pauli.letters(word, range(qubits))): complex(
            real.get(word, 0), imaginary.get(word, 0)
        )
        for word in real | imaginary
    }
    constant = words.pop(qp.pauli.PauliWord({}), 0)
    operators = [qp.Identity(range(qubits)), *(word.operation() for word in words)]
    return qp.dot([constant, *words.values()], operators)
