"""Correcting probabilities for misread bits, and extrapolating them to zero noise."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pennylane as qp

from pl_gev._base.cost import Meter
from pl_gev._base.errors import IllConditionedWarning, warn
from pl_gev._devices.abilities import Abilities
from pl_gev._devices.batches import Batch, Template
from pl_gev._devices.device_session import DeviceSession
from pl_gev._devices.execution_options import ExecutionOptions
from pl_gev._devices.misreading import unflipped

# A wire whose two chances of a misreading add up to more than this carries too little signal.
_WORST_FLIPS = 0.9
# One pair of calibration circuits serves several templates, as long as it measures no more.
_MOST_SITES = 12
# The weight that earlier calibrations keep when a new one joins them. Devices drift.
_MEMORY = 0.8


class Measured(NamedTuple):
    """What one batch gave. The arrays have a row for each set of angles."""

    #: Extrapolated if that was asked for, but with bits as they were read.
    frequencies: np.ndarray
    #: The same sum with squared weights, from which the variance of an estimate follows.
    squares: np.ndarray
    #: ``flips[wire, bit]`` is how often calibration misread ``bit``; None without calibration.
    flips: np.ndarray | None

    def corrected(self) -> np.ndarray:
        return self.frequencies if self.flips is None else unflipped(self.frequencies, self.flips)


class Mitigator:
    """Runs batches on a device, together with the circuits that their mitigation needs."""

    def __init__(self, device: DeviceSession, options: ExecutionOptions) -> None:
        self.device, self.options = device, options
        self._folded: dict[Template, list[Template]] = {}
        self._calibrations: dict[tuple[Hashable, ...], Batch] = {}
        #: For each site: its misreadings of 0 and of 1, and the trials of each.
        self._tallies: dict[Hashable, np.ndarray] = {}
        if options.extrapolates:
            _check_folding(device)

    @cached_property
    def _weights(self) -> np.ndarray:
        """Those of the circuit at 1, 3, ... times its noise, in the value at none."""
        if not self.options.extrapolates:
            return np.ones(1)
        # A parabola leaves less bias than a line, but doubles the variance.
        scales = 1.0 + 2 * np.arange(2 if self.device.shots else 3)
        return np.array([qp.noise.richardson_extrapolate(scales, y) for y in np.eye(len(scales))])

    @property
    def abilities(self) -> Abilities:
        own = self.device.abilities
        if not self.options.mitigate:
            return own
        return replace(
            own,
            own_gradients=(),
            amplitudes=False,
            circuits_per_value=len(self._weights),
            calibration_circuits=own.calibration_circuits + 2 * self.options.calibrates,
            variance_factor=float(self._weights @ self._weights),
        )

    def measure(self, batches: Sequence[Batch], shots: int | None, meter: Meter) -> list[Measured]:
        weights, sites = self._weights, []
        sent = [Batch(t, batch.angles) for batch in batches for t in self._folds(batch.template)]
        if self.options.calibrates:
            with qp.QueuingManager.stop_recording():
                sites = [self.device.sender.sites(batch.template) for batch in batches]
        groups = _grouped(sites)
        calibrations = [self._calibration(group) for group in groups]
        tables = self.device.run([*sent, *calibrations], shots, meter, self.options.retries)
        if groups:
            self._tally(groups, tables[len(sent) :], shots or 1)
        measured = []
        for index in range(len(batches)):
            own = tables[index * len(weights) : (index + 1) * len(weights)]
            sums = own * 2 if len(own) == 1 else np.tensordot([weights, weights**2], own, 1)
            measured.append(
                Measured(sums[0], sums[1], self._flips(sites[index]) if sites else None)
            )
        return measured

    def _folds(self, template: Template) -> list[Template]:
        if template not in self._folded:
            longer = [replace(template, folds=folds) for folds in range(1, len(self._weights))]
            self._folded[template] = [template, *longer]
        return self._folded[template]

    def _calibration(self, sites: tuple[Hashable, ...]) -> Batch:
        """All zeros and all ones. Some providers refuse a circuit with no gate or no angle."""
        if sites not in self._calibrations:
            with qp.QueuingManager.stop_recording():
                gates = [qp.RX(np.array([0, np.pi]), [site]) for site in sites]
            template, angles = Batch.of(gates, sites, 2)
            self._calibrations[sites] = Batch(replace(template, placed=True), angles)
        return self._calibrations[sites]

    def _tally(
        self, groups: list[tuple[Hashable, ...]], tables: list[np.ndarray], shots: int
    ) -> None:
        self._tallies = {site: _MEMORY * tally for site, tally in self._tallies.items()}
        for sites, table in zip(groups, tables, strict=True):
            for place, site in enumerate(sites):
                read = table.reshape(2, 2**place, 2, -1).sum(axis=(1, 3))
                new = shots * np.array([read[0, 1], read[1, 0], 1])
                self._tallies[site] = self._tallies.get(site, 0) + new

    def _flips(self, sites: tuple[Hashable, ...]) -> np.ndarray | None:
        tallies = np.array([self._tallies[site] for site in sites])
        flips = tallies[:, :2] / tallies[:, 2:]
        if flips.sum(axis=1).max() < _WORST_FLIPS:
            return flips
        # Not an error, because the shots have been paid for.
        warn(
            "Calibration found a wire that reads about the same for 0 as for 1, so nothing was "
            "mitigated, and the results are not to be trusted. Use other qubits, or more shots.",
            IllConditionedWarning,
        )
        return None


def _grouped(sites: Sequence[tuple[Hashable, ...]]) -> list[tuple[Hashable, ...]]:
    groups: list[tuple[Hashable, ...]] = []
    for own in sites:
        if any(set(own) <= set(group) for group in groups):
            continue
        if groups and len(joined := tuple(dict.fromkeys(groups[-1] + own))) <= _MOST_SITES:
            groups[-1] = joined
        else:
            groups.append(own)
    return groups


def _check_folding(device: DeviceSession) -> None:
    keeps, name = device.profile.keeps_folds, device.owner.name
    if keeps is False:
        raise ValueError(
            f"Extrapolation needs gates that undo one another, and the compiler behind {name} "
            'removes those. Use mitigate="readout".'
        )
    if keeps is None and not device.profile.local:
        warn(
            f"Extrapolation needs gates that undo one another. If the compiler behind {name} "
            "removes those, it adds cost and corrects nothing; turn that optimization off."
        )
