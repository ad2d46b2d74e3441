"""Arithmetic on Pauli sums, term by term. No matrix is formed."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_gev._base.arrays import norm
from pl_gev._problems.operators import Terms

IDENTITY: Terms = {(0, 0): 1.0}
# Terms that cancel leave about this share of the largest behind.
_ROUNDING = 4e-16


def length(terms: Terms) -> float:
    """The root mean square of |A z| over unit vectors z."""
    return norm(np.array([*terms.values()], dtype=complex))


def norm_bound(terms: Terms) -> float:
    """An upper bound on the spectral norm."""
    return sum(map(abs, terms.values()))


def scaled(terms: Terms, factor: complex) -> Terms:
    return {word: factor * value for word, value in terms.items()}


def shifted(a: Terms, shift: complex, b: Terms) -> Terms:
    """A - shift · B."""
    differences = {word: a.get(word, 0) - shift * b.get(word, 0) for word in a | b}
    return {word: value for word, value in differences.items() if value}


def transpose(terms: Terms) -> Terms:
    return {(x, z): value * _sign(x & z) for (x, z), value in terms.items()}


def adjoint(terms: Terms) -> Terms:
    return {word: value.conjugate() for word, value in transpose(terms).items()}


def product(left: Terms, right: Terms) -> Terms:
    found: Terms = defaultdict(complex)
    for (x, z), value in left.items():
        for (other_x, other_z), other in right.items():
            found[x ^ other_x, z ^ other_z] += value * other * _sign(z & other_x)
    return found


def hermitian_parts(terms: Terms) -> list[dict[tuple[int, int], float]]:
    """Re and Im with A = Re + i Im. Their coefficients are real, and those of words in X, Y, Z."""
    plain = {(x, z): value / 1j ** ((x & z).bit_count() % 4) for (x, z), value in terms.items()}
    least = _ROUNDING * max(map(abs, terms.values()), default=0)
    return [
        {word: value.real for word, value in plain.items() if abs(value.real) > least},
        {word: value.imag for word, value in plain.items() if abs(value.imag) > least},
    ]


def letters(word: tuple[int, int], wires: Sequence[Any]) -> dict[Any, str]:
    """Its X, Y or Z on each wire that has one."""
    (x, z), found = word, {}
    rest = x | z
    while rest:
        bit = rest.bit_length() - 1
        found[wires[-1 - bit]] = "IXZY"[(x >> bit & 1) + 2 * (z >> bit & 1)]
        rest ^= 1 << bit
    return found


def apply(terms: Terms, columns: np.ndarray) -> np.ndarray:
    """A @ columns. Words that flip the same bits share one permutation of the rows."""
    by_flips = defaultdict(list)
    for (x, z), value in terms.items():
        by_flips[x].append((z, value))
    rows, images = np.arange(columns.shape[-2]), np.zeros(columns.shape, dtype=complex)
    for x, words in by_flips.items():
        sources = rows ^ x
        factors = sum(np.where(np.bitwise_count(sources & z) & 1, -c, c) for z, c in words)
        images += np.reshape(factors, (-1, 1)) * columns.take(sources, axis=-2)
    return images


def _sign(bits: int) -> int:
    return -1 if bits.bit_count() & 1 else 1
