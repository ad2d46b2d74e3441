"""The outcome of a run."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pl_gev._answers import display, figure, saving
from pl_gev._answers.trained_columns import VECTORS, TrainedColumns
from pl_gev._base import storage
from pl_gev._base.checks import check_choice, check_count
from pl_gev._base.cost import Cost
from pl_gev._problems.stage import Stage


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What :func:`solve` returns: the eigenvalues, how good they are, and how they were found.

    ``Q† A Z = T`` and ``Q† B Z = S``, in the size and scale of your matrices.
    Q and Z are unitary, and T and S upper triangular. Without B, Z is Q and S is the identity.
    With ``k``, Q and Z have k columns and T and S k rows, and ``A Z = Q T`` and ``B Z = Q S``.
    From the expectation-value circuit, all figures are measured, and vectors are formed on first
    use.
    """

    #: ``alpha / beta``: inf where beta is 0, and NaN where a singular pencil makes both 0.
    eigenvalues: np.ndarray
    #: Unit columns x with ``A x = λ B x``. Those of a Hermitian problem have ``x† B x' = 0``.
    eigenvectors: np.ndarray
    #: Unit columns y with ``y† A = λ y† B``.
    left_eigenvectors: np.ndarray
    #: The triangular factor of A.
    T: np.ndarray
    #: The triangular factor of B.
    S: np.ndarray
    #: The left Schur vectors.
    Q: np.ndarray
    #: The right Schur vectors.
    Z: np.ndarray
    #: The larger of ``|A - Q T Z†| / |A|`` and the same for B, in the Frobenius norm.
    backward_error: float
    #: A bound on each eigenvalue's absolute error; inf where infinity cannot be ruled out.
    error_bounds: np.ndarray
    #: True for each eigenvalue that is defective, ill-conditioned or not resolved.
    doubtful: np.ndarray
    #: The loss of the finished factors: exact, but measured with "expval".
    loss: float
    #: The loss that the optimizer saw at each start and each iteration, stage after stage.
    history: np.ndarray
    #: Whether the residual of the finished factors is within the tolerance.
    converged: bool
    #: "converged", "max_iterations", "max_shots", "max_circuits", "max_jobs", "stalled", or
    #: "stopped" (by the callback).
    status: str
    #: Iterations of the whole run.
    iterations: int
    #: How often a stage began again from random angles.
    restarts: int
    #: Jobs, circuits, shots and seconds.
    cost: Cost
    #: The trained circuits.
    stages: tuple[Stage, ...]
    #: "paper", "direct" or "expval".
    circuit: str
    #: "joint" or "deflation".
    strategy: str
    #: The optimizer's name; two joined by "+" if a second took over where the first stalled.
    optimizer: str
    #: The rule's name, or "amplitudes" or "probes" for an optimizer that uses none.
    gradient: str
    #: For operators: the wire of each bit of a vector's index, the most significant first.
    wire_order: tuple[Hashable, ...] | None = None
    #: What the eigenvalues were chosen by; None if they are all there.
    target: complex | str | None = None
    #: Where each eigenvalue is among the stages' ``positions``, if they are not in that order.
    _order: tuple[int, ...] | None = None
    #: With ``k``: True if no better eigenvalue was missed, False if one was, and None if that is
    #: not known. A converged result that has all eigenvalues is complete.
    complete: bool | None = None
    #: ``|A x - λ B x|`` for each unit eigenvector, in the units of A. For an infinite eigenvalue it
    #: is ``|B x|``, with B scaled to A's norm. Files saved before release 0.3.0 give None.
    residuals: np.ndarray | None = None
    #: The device's name, or "model". Files saved before release 0.3.0 give None.
    device: str | None = None
    #: Whether training, or that of an ``init`` result, used anything that a quantum computer cannot
    #: give. Adjoint and backprop gradients do not count, since a shift rule measures the same.
    read_amplitudes: bool | None = None
    #: The highest loss from which a second optimizer took over.
    _fallback_loss: float | None = None
    #: Whether what was missed lies outside the sector of the user's ``states``.
    _complete_in_sector: bool = False
    #: If set, the vectors that were given as None come from here.
    _columns: TrainedColumns | None = None

    def __post_init__(self) -> None:
        for name in VECTORS if self._columns else ():
            if vars(self)[name] is None:
                del vars(self)[name]

    if not TYPE_CHECKING:  # or a type checker would accept any attribute

        def __getattr__(self, name: str) -> np.ndarray:
            if name not in VECTORS or self._columns is None:
                raise AttributeError(f"'Result' object has no attribute {name!r}")
            vars(self)[name] = self._columns.formed(name, self.stages[0])
            return vars(self)[name]

    @property
    def alpha(self) -> np.ndarray:
        """The diagonal of T."""
        return self.T.diagonal().copy()

    @property
    def beta(self) -> np.ndarray:
        """The diagonal of S."""
        return self.S.diagonal().copy()

    @property
    def params(self) -> np.ndarray:
        """The angles: shaped as ``Loss.shape`` if joint, or all stages' in one flat array."""
        if self.strategy == "joint":
            return self.stages[0].params
        return np.concatenate([stage.params.ravel() for stage in self.stages])

    def unitary(self, which: str = "Z", stage: int | None = None) -> Callable[..., None]:
        """Q or Z as a quantum function ``apply(wires=None)``, for a QNode of your own.

        It queues the trained gates if those are the whole unitary, as for a joint result of size
        2**n, and a ``qp.QubitUnitary`` otherwise. Its wires default to ``wire_order``, or 0, 1, ...

        Args:
            which: "Q" or "Z".
            stage: give the trained gates of this one of ``stages`` instead.
        """
        from pl_gev._answers import quantum_functions  # here, because it needs PennyLane

        check_choice("which", which, ("Q", "Z"))
        first = self.stages[0]
        if self._columns and stage is not None:
            _index("stage", stage, self.stages)
        if self._columns and (which == "Z" or first._kind.tied):
            return quantum_functions.turned(first, self._columns.schur, self.wire_order)
        if stage is None or self._columns:
            return quantum_functions.basis(
                getattr(self, which), self.stages[0], which, self.wire_order
            )
        return quantum_functions.trained(self.stages[_index("stage", stage, self.stages)], which)

    def eigenstate(self, index: int, left: bool = False) -> Callable[..., None]:
        """A quantum function ``prepare(wires=None)`` for an eigenvector, from all zeros.

        The first column that was trained is an eigenvector, and gets its trained gates. Any other
        gets a ``qp.StatePrep``. With "expval", that is on log₂ k wires, before the trained gates.

        >>> import pennylane as qp, pl_gev
        >>> H = qp.Z(0) + 0.5 * qp.X(0)
        >>> result = pl_gev.solve(H, k=1, device="model", seed=0)
        >>> @qp.qnode(qp.device("default.qubit"))
        ... def energy():
        ...     result.eigenstate(0)()
        ...     return qp.expval(H)
        >>> bool(np.isclose(energy(), result.eigenvalues[0]))
        True
        """
        from pl_gev._answers import quantum_functions

        if self._columns:
            index = _index("index", index, self.eigenvalues)
            return quantum_functions.combined(
                self.stages[0], self._columns, index, left, self.wire_order
            )
        vectors = (self.left_eigenvectors if left else self.eigenvectors).T
        vector = vectors[_index("index", index, vectors)]
        return quantum_functions.state(vector, self.stages[0], self.wire_order)

    def plot(self) -> tuple[Any, Any]:
        """Draw the spectrum beside the loss as training went. Returns the figure and its axes."""
        from matplotlib import pyplot

        drawn = pyplot.figure(**figure.LAYOUT)
        return drawn, figure.draw(drawn, self, None)

    def save(self, path: storage.PathLike) -> None:
        """Write the whole result to ``path``, atomically."""
        storage.save(path, "result", saving.FORMAT_VERSION, saving.as_data(self))

    @classmethod
    def load(cls, path: storage.PathLike) -> "Result":
        """Read a result that :meth:`save` wrote."""
        return storage.load(
            path, "result", saving.FORMAT_VERSION, lambda data: cls(**saving.from_data(data))
        )

    def __repr__(self) -> str:
        table = display.as_columns(display.shortened(display.rows(self)))
        count = len(self.eigenvalues)
        heading = f"<Result: {self.status}, {count} eigenvalue{'s' * (count != 1)}>"
        return "\n".join([heading, table, *display.notes(self)])

    def _repr_html_(self) -> str:
        return display.as_html(display.shortened(display.rows(self)), display.notes(self))


def _index(name: str, index: int, items: Any) -> int:
    if check_count(name, index, minimum=-len(items)) >= len(items):
        raise ValueError(f"{name} must be from 0 to {len(items) - 1}; got {index}.")
    return int(index)
