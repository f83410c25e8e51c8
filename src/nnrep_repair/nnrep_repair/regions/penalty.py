"""The penalty on leaving the spec."""

import numpy as np

from nnrep_core.arrays import Floats32
from nnrep_repair.regions.relaxation import Reals
from nnrep_repair.samples.layer import soft_sign

_BEND = 0.05


def push(excess: Reals) -> Floats32:
    """Return the slope of a hinge that is quadratic at first, and linear beyond.

    Bounded, so that one box far outside the spec cannot drown out all the others.
    """
    return soft_sign(np.maximum(excess, 0).astype(np.float32), _BEND)
