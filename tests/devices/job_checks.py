"""The problem, settings and checks that the tests of jobs share."""

from functools import cache

import numpy as np
import pytest
import reference
from braket_service import braket
from ibm_service import ibm

import pl_gev

A, B = reference.random_pencil(3, 2)
PARAMS = reference.random_angles(4, (2, 1, 1, 3))
EXACT = reference.loss(A, B, PARAMS)
TRAINING = {"circuit": "direct", "shots": 200, "max_iterations": 3, "throw": False, "seed": 0}
TRAINING |= {"max_shots": 10**6}
PROVIDERS = pytest.mark.parametrize("provider", [ibm, braket], ids=["IBM", "AWS"])


@cache
def trained():
    return pl_gev.solve(*reference.random_pencil(0, 4), device="model", seed=0)


def make_loss(device, shots=1000, **options):
    return pl_gev.Loss(
        pl_gev.Problem(A, B), 1, circuit="direct", device=device, shots=shots, **options
    )


def assert_reads(readout, result):
    assert (abs(readout.eigenvalues - result.eigenvalues) < 4.5 * readout.stderr).all()
    assert np.isfinite(readout.stderr).all()
