"""Gates that prepare a state from |0...0>, with few CNOTs and no ancilla.

Qubit 0 is the most significant bit, and a state is right up to a global phase. The same input
always gets the same gates. Only NumPy is needed, so counting gates does not import PennyLane.
"""

from pl_gev._preparation.dense import dense_gates
from pl_gev._preparation.matrices import shortest_gates
from pl_gev._preparation.pauli import pauli_gates
from pl_gev._preparation.sparse import sparse_gates

__all__ = ["dense_gates", "pauli_gates", "shortest_gates", "sparse_gates"]
