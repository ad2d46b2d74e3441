"""The arguments of solve(), checked one by one."""

from numbers import Real
from types import SimpleNamespace
from typing import Any

from pl_gev._ansatz.states import check_states
from pl_gev._base.checks import check_choice, check_count, check_positive
from pl_gev._base.choices import INITS, STRATEGIES
from pl_gev._base.errors import warn
from pl_gev._problems.targets import check_target

_OPTIONAL = {
    **dict.fromkeys(
        ("k", "layers", "shots", "max_shots", "max_circuits", "max_jobs", "max_iterations"),
        check_count,
    ),
    **dict.fromkeys(("tol", "atol", "sigma"), check_positive),
}


class Request(SimpleNamespace):
    """One attribute for each argument, so that the signature of solve() is their only list."""

    k: int | None
    target: Any
    states: Any

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._arguments = arguments
        check_choice("strategy", self.strategy, STRATEGIES)
        self.restarts = check_count("restarts", arguments["restarts"], minimum=0)
        self._notice_scipys_sigma()
        for name, check in _OPTIONAL.items():
            if arguments[name] is not None:
                setattr(self, name, check(name, arguments[name]))
        if self.states is not None:
            self.states = check_states(self.states, self.k)
            self.k = len(self.states)
        if self.k is not None or self.target is not None:
            self.k = self.k or 1
            self.target = check_target("lowest" if self.target is None else self.target)
        self.partial_or_own_ansatz = self.k is not None or self.ansatz is not None
        given = {"controls": self.controls, "marking": self.marking}
        #: Those of the circuit's variants that were asked for.
        self.variant = {name: value for name, value in given.items() if value is not None}
        if isinstance(self.init, str):
            check_choice("init", self.init, INITS)
        if self.callback is not None and not callable(self.callback):
            raise ValueError(
                f"callback must be a function that takes a Step; got {self.callback!r}."
            )

    def _notice_scipys_sigma(self) -> None:
        """With ``k``, SciPy's users expect ``sigma`` to say where to look."""
        if self.k is None or self.sigma is None or self.target is not None:
            return
        advice = (
            "Here sigma is the step to which angles are rounded, and not a shift as in SciPy's "
            f"eigs. For the eigenvalues nearest to a number, pass target={self.sigma!r}."
        )
        if not (isinstance(self.sigma, Real) and float(self.sigma) > 0):
            raise ValueError(f"sigma must be a positive finite number. {advice}")
        warn(f'{advice} With target="lowest" this is not shown.')

    def replaced(self, **changes: Any) -> "Request":
        return Request(**self._arguments | changes)
