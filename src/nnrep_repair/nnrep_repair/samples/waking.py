"""A way forward for windows on which every node that may change is off, so no gradient leads."""

import numpy as np

from nnrep_core.arrays import Floats, Floats32, Ints
from nnrep_repair.samples.layer import FreeLayer


def asleep(activations: list[Floats32], nodes: Ints) -> Ints:
    """Return the windows on which none of these nodes of the free layer is on."""
    if len(activations) == 1:  # the output layer has no ReLU
        return np.zeros(0, dtype=np.int64)
    return np.flatnonzero(~activations[0][nodes].any(axis=0))


def slopes_if_awake(
    layer: FreeLayer, activations: list[Floats32], on_output: Floats32, windows: Ints
) -> Floats32:
    """Return the gradient (nodes, windows) on the nodes that would lower the cost by waking."""
    awake = [values[:, windows] for values in activations]
    awake[0][:] = 1
    return np.asarray(np.minimum(layer.backward(awake, on_output[:, windows]), 0))


def nearest_to_wake(slopes: Floats, pre_activations: Floats, excess: Floats) -> Ints:
    """Return for each window the node that has least far to rise until the excess is gone.

    Shapes: slopes and pre_activations (nodes, windows), excess (windows,).
    """
    with np.errstate(divide="ignore"):
        return np.asarray(np.argmin(excess / np.abs(slopes) - pre_activations, axis=0))
