"""Regions that are single points: a forward pass with a bound on its error proves them."""

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.boxes import Boxes
from nnrep_core.proof.graph import MAX_MAGNITUDE, Graph

_BLOCK = 256


def proved_points(graph: Graph, boxes: Boxes) -> Bools:
    """Tell which boxes have no width, and meet the spec however the network is rounded."""
    points = np.flatnonzero((boxes.lower == boxes.upper).all(axis=1))
    proved = np.zeros(len(boxes), dtype=bool)
    for start in range(0, len(points), _BLOCK):
        block = points[start : start + _BLOCK]
        proved[block] = _meets_spec(graph, boxes.lower[block])
    return proved


def _meets_spec(graph: Graph, x: Floats) -> Bools:
    """`distance` bounds how far any evaluation is from this one, which gives `value`."""
    value, distance = x, np.zeros_like(x)
    bounded = np.abs(x).max(axis=1) < MAX_MAGNITUDE
    for index, layer in enumerate(graph.layers):
        if index > graph.hidden_layers:
            value, distance = np.hstack([x, value]), np.hstack([np.zeros_like(x), distance])
        spread = (1 + layer.rounding) * distance + layer.rounding * (np.abs(value) + layer.floor)
        distance = spread @ layer.size.T + layer.rounding * layer.bias_size
        bounded &= distance.max(axis=1) < layer.rounding * MAX_MAGNITUDE
        value = value @ layer.weight.T + layer.bias
        if layer.is_relu:
            np.maximum(value, 0.0, out=value)
        elif index < graph.hidden_layers:
            least, most = layer.activate(value - distance, value + distance)
            value = (least + most) / 2
            distance = np.maximum(most - value, value - least)
    return np.asarray(bounded & graph.clauses_met(value < -distance).all(axis=1))
