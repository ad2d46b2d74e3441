"""Operators and an ansatz from physics, with what is known of them exactly."""

import itertools

import numpy as np
import pennylane as qp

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
