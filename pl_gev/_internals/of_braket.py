"""Private names of Amazon Braket's plugin and local simulator."""

from typing import Any, NamedTuple

import numpy as np


class CloudSettings(NamedTuple):
    """What braket.aws.qubit was opened with."""

    aws_device: Any
    verbatim: bool
    max_parallel: int | None
    poll_timeout_seconds: float
    poll_interval_seconds: float
    #: Further arguments for ``aws_device.run``.
    run_options: dict[str, Any]


def cloud_settings(device: Any) -> CloudSettings:
    return CloudSettings(
        device._device,
        device._verbatim,
        device._max_parallel,
        device._poll_timeout_seconds,
        device._poll_interval_seconds,
        {"s3_destination_folder": device._s3_folder, **device._run_kwargs},
    )


def wrapped_device(device: Any) -> Any:
    """The device of Braket's SDK inside the plugin's; None for any other plugin."""
    return getattr(device, "_device", None)


def noise_model(device: Any) -> Any:
    return device._noise_model


def sample_with(simulation: Any, rng: np.random.Generator) -> None:
    simulation._rng_generator = rng
