"""A and B as the user gave them: arrays, operators, or one of each."""

from functools import cached_property
from typing import Any

import numpy as np

from pl_gev._base.checks import MAX_SIZE, check_matrix, check_not_traced, check_size
from pl_gev._base.conversions import on_the_same_qubits
from pl_gev._problems.block_encoding import PostSelectedEncoding
from pl_gev._problems.circuit_encoding import CircuitEncoding
from pl_gev._problems.operators import (
    Terms,
    Wires,
    as_operator,
    choose_order,
    hint_at_block_encoding,
)


class Inputs:
    def __init__(self, A: Any, B: Any = None, wire_order: Any = None) -> None:
        A, B = on_the_same_qubits(A, B)
        self.given = {"A": A} if B is None else {"A": A, "B": B}
        self._stack: np.ndarray | None = None
        for name, value in self.given.items():
            check_not_traced(name, value)
        found = {name: as_operator(name, value) for name, value in self.given.items()}
        self.operators = {name: operator for name, operator in found.items() if operator}
        #: The wire of each bit of an index, the most significant first; None without operators.
        self.wire_order: Wires | None = None
        for operator in self.operators.values():
            hint_at_block_encoding(operator)
        if self.operators:
            self.wire_order = choose_order(list(self.operators.values()), wire_order)
        elif wire_order is not None:
            raise ValueError(
                "wire_order applies to operators, and these are matrices; leave it out."
            )

    @cached_property
    def pauli_sums(self) -> list[Terms] | None:
        """None unless A and B are both Pauli sums, and not both zero."""
        if any(own.words is None and own.circuit for own in self.operators.values()):
            return None  # a product of gates has exponentially many words
        sums = [operator.terms(self.wire_order or ()) for operator in self.operators.values()]
        known = [terms for terms in sums if terms is not None]
        return known if len(known) == len(self.given) and any(known) else None

    @cached_property
    def by_own_gates(self) -> CircuitEncoding | None:
        """The encoding of an A that is a circuit, if there is no B."""
        operator = self.operators.get("A")
        if not (operator and operator.circuit and self.wire_order) or "B" in self.given:
            return None
        circuit = operator.circuit.on(self.wire_order)
        return (PostSelectedEncoding if circuit.ancillas else CircuitEncoding)(circuit)

    def stack(self, limit: int = MAX_SIZE) -> np.ndarray:
        """The checked matrices as one read-only array, if they have at most ``limit`` rows."""
        if self._stack is not None and self._stack.shape[-1] <= limit:
            return self._stack
        matrices = []
        for name, value in self.given.items():
            if name in self.operators and self.wire_order:
                check_size(name, 2 ** len(self.wire_order), limit, self.pauli_sums is not None)
                value = self.operators[name].matrix(self.wire_order)
            matrices.append(check_matrix(name, value, limit))
        if matrices[0].shape != matrices[-1].shape:
            raise ValueError(
                f"A has shape {matrices[0].shape} and B has shape {matrices[-1].shape}; "
                "their sizes must match."
            )
        self._stack = stack = np.stack(matrices)
        stack.flags.writeable = False
        return stack
