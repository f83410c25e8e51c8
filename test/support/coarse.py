"""Graphs for the checker's tests, and an arithmetic so coarse that each allowance shows."""

from dataclasses import replace

import numpy as np

from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_core.proof.check import proved_regions
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.tree import PLAIN, Lemmas
from support.tiny_repairs import spec_of

ROUNDING, FLOOR, ACTIVATION_ERROR = 2.0**-5, 2.0**-3, 2.0**-4
IDENTITY = Network([[[1]]], [[0]])


def graph_of(network, *predicates, arithmetic="float64"):
    return Graph(network, spec_of(network, *predicates or ["y[0] <= 0"]), arithmetic)


def box(lower, upper):
    return Boxes(np.array([lower], float).reshape(1, -1), np.array([upper], float).reshape(1, -1))


def proves(graph, region, proof=PLAIN):
    return bool(proved_regions(graph, region, [proof], Deadline())[0])


def lemma(graph, target, *, node=0, slopes=0, on=None):
    """Return one lemma; `on` maps variables to their multipliers."""
    on = on or {}
    return Lemmas(
        np.array([node]),
        np.array([target]),
        np.full((1, graph.hidden_count), slopes, np.uint8),
        np.array([list(on)], np.int32),
        np.array([list(on.values())], float),
    )


def coarsened(graph):
    graph.layers = tuple(
        replace(
            layer,
            size=np.abs(layer.weight) + FLOOR,
            bias_size=np.abs(layer.bias) + FLOOR,
            floor=FLOOR,
            rounding=ROUNDING,
            digits=5,
            activation_error=ACTIVATION_ERROR,
        )
        for layer in graph.layers
    )
    return graph


def worst_runs(graph, x, random):
    """Return the variables (n, variables) of runs in which each error is as large as it may be."""
    values, h = [x], x
    for layer in graph.layers:
        if layer.span == graph.rows:
            h = np.hstack([x, values[-1]])
        most = (np.abs(h) + FLOOR) @ (np.abs(layer.weight) + FLOOR).T + np.abs(layer.bias) + FLOOR
        signs = random.choice([-1, 1], (2, *most.shape)) * (1 - 1e-9)
        values.append(z := h @ layer.weight.T + layer.bias + signs[0] * ROUNDING * most)
        h = layer.activation(z) + signs[1] * ACTIVATION_ERROR * layer.activation.error_scale(z)
    return np.hstack(values)
