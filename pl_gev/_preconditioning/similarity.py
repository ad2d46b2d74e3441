"""The diagonal similarity that gives an irreducible matrix its least Frobenius norm.

Evening out one row and column at a time, as LAPACK does, stops as soon as each looks even. Along a
chain that leaves a factor at every site, and their product is the condition number. Newton's method
moves all sites at once. Everything here is a logarithm to base 2, so no range is too wide.
"""

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

# Up to this size, a dense solve is the quickest.
_DENSE_UP_TO = 200
# Parts that are joined more weakly than this stay where they are.
_RIDGE = 1e-10
# Newton's steps hold as long as no weight changes by more than a few doublings.
_LONGEST_STEP = 3
_FIRST_RANGE = 24


def least_norm_exponents(logs: np.ndarray) -> np.ndarray:
    """The x that minimises Σ 4 ** (logs[i, j] + x[j] - x[i]). ``logs`` is -inf at a zero."""
    if np.array_equal(logs, logs.T):
        return np.zeros(len(logs))
    graph = _Graph(logs)
    # Least squares on the logarithms undoes any scaling at once, and is exact for a chain.
    centred = graph.logs - graph.logs.mean()
    x = graph.settle(np.ones_like(centred), np.ones_like(centred), centred)
    # From there the power grows to 2, so that Newton's method never starts far from its goal.
    power = min(2.0, _FIRST_RANGE / (np.ptp(graph.scaled(x)) or 1.0))
    while True:
        for _ in range(30):
            step = graph.newton_step(power * graph.scaled(x))
            change = np.abs(step[graph.targets] - step[graph.sources]).max()
            x += step / power / max(1, change / _LONGEST_STEP)
            if change < 1 and (power < 2 or np.ptp(step) < 0.25):
                break
        if power == 2:
            return x - x.mean()
        power = min(2.0, 2 * power)


class _Graph:
    """An edge for each entry off the diagonal."""

    def __init__(self, logs: np.ndarray) -> None:
        self.size = len(logs)
        present = np.isfinite(logs) & ~np.eye(self.size, dtype=bool)
        self.sources, self.targets = np.nonzero(present)
        self.logs = logs[present]

    def scaled(self, x: np.ndarray) -> np.ndarray:
        return self.logs + x[self.targets] - x[self.sources]

    def newton_step(self, logs: np.ndarray) -> np.ndarray:
        """For Σ 2 ** logs. Each node weighs its edges against its own heaviest."""
        heaviest = np.full(self.size, -np.inf)
        for ends in (self.sources, self.targets):
            np.maximum.at(heaviest, ends, logs)
        out, into = (np.exp2(logs - heaviest[ends]) for ends in (self.sources, self.targets))
        return self.settle(out, into, 1 / np.log(2))

    def settle(self, out: np.ndarray, into: np.ndarray, excess: np.ndarray | float) -> np.ndarray:
        """The x with which excess + x[target] - x[source] flows evenly through every node."""
        size, sources, targets = self.size, self.sources, self.targets
        degrees = np.bincount(sources, out, size) + np.bincount(targets, into, size)
        pull = np.bincount(sources, out * excess, size) - np.bincount(targets, into * excess, size)
        pull, out, into = pull / degrees, out / degrees[sources], into / degrees[targets]
        if size <= _DENSE_UP_TO or len(out) > size**2 / 20:
            system, solve = np.diag(np.full(size, 1 + _RIDGE)), np.linalg.solve
            system[sources, targets] -= out
            system.T[sources, targets] -= into
        else:
            forth, back = (
                scipy.sparse.csc_array((part, (sources, targets)), (size, size))
                for part in (out, into)
            )
            system = (1 + _RIDGE) * scipy.sparse.eye_array(size, format="csc") - forth - back.T
            solve = scipy.sparse.linalg.spsolve
        if size > _DENSE_UP_TO:  # a well-connected graph needs only a few products
            x, failed = scipy.sparse.linalg.gmres(system, pull, rtol=1e-6, restart=60, maxiter=1)
            if not failed:
                return x
        return solve(system, pull)
