"""Operators and an ansatz from physics, with what is known of them exactly."""

import itertools

import numpy as np
import pennylane as qp
import scipy.linalg

import pl_gev


def hopping_matrix(sites):
    """A disordered Hatano-Nelson chain, for one particle."""
    energies = [1, 0.5j] @ np.random.default_rng(sites).uniform(-1, 1, (2, sites))
    return np.diag(energies) + 1.3 * np.eye(sites, k=-1) + 0.7 * np.eye(sites, k=1)


def fermion_chain(sites):
    hopping = hopping_matrix(sites)
    hops = [hopping[i, j] * qp.FermiC(int(i)) * qp.FermiA(int(j)) for i, j in np.argwhere(hopping)]
    return qp.jordan_wigner(sum(hops[1:], hops[0]), ps=True)


def fermion_energies(sites):
    occupations = np.array([*itertools.product((0, 1), repeat=sites)])
    return occupations @ np.linalg.eigvals(hopping_matrix(sites))


def givens_bricks(sites):
    pairs = [(j, j + 1) for layer in range(sites) for j in range(layer % 2, sites - 1, 2)]

    def bricks(weights, wires):
        for (turn, phase), (j, k) in zip(weights, pairs, strict=True):
            qp.SingleExcitation(turn, [wires[j], wires[k]])
            qp.RZ(phase, wires[j])

    return pl_gev.Ansatz(bricks, (len(pairs), 2))


def yang_lee(sites, field=0.4):
    terms = (qp.Z(j) + qp.X(j) @ qp.X((j + 1) % sites) + 1j * field * qp.X(j) for j in range(sites))
    return -0.5 * qp.sum(*terms)


def hydrogen_atom(functions=8):
    """H and the overlap matrix S, in a basis of even-tempered Gaussians."""
    a = 0.02 * 2.5 ** np.arange(functions)
    sums, products = a[:, None] + a, np.outer(a, a)
    S = (2 * np.sqrt(products) / sums) ** 1.5
    return S * (3 * products / sums - 2 * np.sqrt(sums / np.pi)), S


def cantilever(elements):
    """The stiffness and mass matrices of a beam, from cubic finite elements."""
    h = 1 / elements
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    stiffness = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    mass = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    pencil = np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    for start in range(0, 2 * elements, 2):
        span = slice(start, start + 4)
        pencil[:, span, span] += [stiffness * units / h**3, mass * units * h / 420]
    return pencil[0, 2:, 2:], pencil[1, 2:, 2:]


def ising_ring(sites):
    """In a real transverse field and an imaginary longitudinal one."""
    bonds = (qp.Z(j) @ qp.Z((j + 1) % sites) for j in range(sites))
    return -qp.sum(*bonds, *(1.5 * qp.X(j) + 0.05j * qp.Z(j) for j in range(sites)))


def ring_layers(layers):
    """Each layer turns by the ring's three kinds of term, with one shared weight for each."""

    def gates(weights, wires):
        for wire in wires:
            qp.Hadamard(wire)
        for bond, along, across in weights:
            for wire in wires:
                qp.IsingZZ(bond, [wire, wires[(wire + 1) % len(wires)]])
            for wire in wires:
                qp.RZ(along, wire)
                qp.RX(across, wire)

    return pl_gev.Ansatz(gates, (layers, 3))


def kicked_ising(sites):
    """One period, as a product of 2n - 1 gates."""
    bonds = [qp.IsingZZ(0.9 + 0.1 * j, [j, j + 1]) for j in range(sites - 1)]
    return qp.prod(*(qp.RX(0.7 + 0.15 * j, j) for j in range(sites)), *bonds)


def driven_chain(sites):
    """Its Hamiltonian, and the jump operators of decay on each site."""
    bonds = [qp.Z(j) @ qp.Z(j + 1) for j in range(sites - 1)]
    H = qp.sum(*(0.7 * qp.X(j) + 0.3 * qp.Z(j) for j in range(sites)), *bonds)
    return H, [np.sqrt(0.5) * (qp.X(j) - 1j * qp.Y(j)) / 2 for j in range(sites)]


def molecule(symbols, spacing, **active):
    """Atoms on a line, so many bohr apart, in the STO-3G basis."""
    coordinates = np.outer(spacing * np.arange(len(symbols)), [0, 0, 1])
    return qp.qchem.molecular_hamiltonian(qp.qchem.Molecule(symbols, coordinates), **active)[0]


def excitations(singles, doubles, layers=1):
    """Givens rotations, which keep the number of electrons."""

    def gates(weights, wires):
        for layer in weights:
            for weight, on in zip(layer, [*doubles, *singles], strict=True):
                (qp.DoubleExcitation if len(on) == 4 else qp.SingleExcitation)(weight, on)

    return pl_gev.Ansatz(gates, (layers, len(singles) + len(doubles)))


def all_singles_doubles(electrons, qubits):
    singles, doubles = qp.qchem.excitations(electrons, qubits)
    state = qp.qchem.hf_state(electrons, qubits)

    def gates(weights, wires):
        qp.AllSinglesDoubles(weights, wires, state, singles, doubles)

    return pl_gev.Ansatz(gates, (len(singles) + len(doubles),))


def sector_levels(operator, electrons):
    """SciPy's eigenvalues among the basis states with so many ones, by their real parts."""
    matrix = operator.sparse_matrix(wire_order=sorted(operator.wires)).toarray()
    rows = np.flatnonzero(np.bitwise_count(np.arange(len(matrix))) == electrons)
    return np.sort(scipy.linalg.eigvals(matrix[np.ix_(rows, rows)]))
