"""Permuting to block-triangular form, which the pattern of zeros alone decides."""

from typing import NamedTuple

import numpy as np
import scipy.sparse.csgraph

from pl_gev._problems.kinds import kind_of


class Block(NamedTuple):
    """The rows and columns of one diagonal block."""

    rows: np.ndarray
    columns: np.ndarray

    def of(self, matrices: np.ndarray) -> np.ndarray:
        return matrices[:, self.rows[:, None], self.columns]


def diagonal_blocks(matrices: np.ndarray) -> list[Block]:
    """The irreducible blocks, in an order that leaves only zeros below them."""
    pattern = (matrices != 0).any(axis=0)
    rows = np.arange(len(pattern))
    if not kind_of(len(matrices)).tied and not pattern.diagonal().all():
        graph = scipy.sparse.csr_array(pattern)
        paired = scipy.sparse.csgraph.maximum_bipartite_matching(graph, perm_type="row")
        paired[paired < 0] = np.setdiff1d(rows, paired)
        rows = paired
    return [Block(rows[group], group) for group in ordered_components(pattern[rows])]


def ordered_components(pattern: np.ndarray) -> list[np.ndarray]:
    """The strongly connected parts of a graph, each before all that it has an edge to."""
    size = len(pattern)
    if pattern.diagonal(1).all() and pattern.diagonal(-1).all():
        return [np.arange(size)]
    count, labels = scipy.sparse.csgraph.connected_components(
        scipy.sparse.csr_array(pattern), connection="strong"
    )
    groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    if count == 1:
        return groups
    sources, targets = np.nonzero(pattern)
    parents = np.zeros((count, count), dtype=bool)
    parents[labels[targets], labels[sources]] = True
    np.fill_diagonal(parents, False)
    ancestors = np.packbits(labels == np.arange(count)[:, None], axis=1)
    waiting = parents.sum(axis=1)
    while len(ready := np.flatnonzero(waiting == 0)):
        for part in ready:
            ancestors[part] |= np.bitwise_or.reduce(ancestors[parents[part]], axis=0)
        waiting -= parents[:, ready].sum(axis=1)
        waiting[ready] = -1
    reaches = np.unpackbits(ancestors, axis=1, count=size)
    # Both keys grow along every edge, and the first keeps triangular input in its own order.
    last_ancestor = size - reaches[:, ::-1].argmax(axis=1)
    order = np.lexsort(([group[0] for group in groups], reaches.sum(axis=1), last_ancestor))
    return [groups[part] for part in order]
