"""Turn a user's samples and options into one problem for each layer that may be repaired."""

import math
from dataclasses import replace

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.network import Network
from nnrep_core.samples import Samples
from nnrep_core.spec import Spec
from nnrep_repair.confirm import outputs
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.options import RepairOptions, default_layer

_LARGEST = 1e15  # whose square is still a float32


def pose(
    network: Network,
    spec: Spec,
    samples: Samples,
    reference: Samples | None,
    options: RepairOptions,
) -> list[LayerProblem]:
    """Return the problems, the last hidden layer's first and the output layer's last."""
    if not len(samples):
        raise InputError("there are no samples; give at least one window to repair on")
    parts = [_with_targets(network, samples, "samples")]
    if reference is not None and len(reference):
        parts.append(_with_targets(network, reference, "reference windows"))
    layer = options.layer or default_layer(network)
    problem = LayerProblem(
        network=network,
        spec=spec,
        windows=np.vstack([x for x, _ in parts]),
        targets=np.vstack([y for _, y in parts]),
        sample_count=len(samples),
        layer=layer,
        nodes=np.arange(network.widths[layer]),
        margin=options.margin or 0.0,
        loss_weight=1.0 if options.loss_weight is None else options.loss_weight,
        max_delta=math.inf if options.max_delta is None else options.max_delta,
    )
    if options.nodes is not None:
        return [replace(problem, nodes=np.unique(options.nodes))]
    if options.layer is not None or options.select_nodes is not None:
        return [problem]
    layers = dict.fromkeys([*range(layer, 0, -1), network.layer_count])
    return [problem.on_layer(number) for number in layers]


def _with_targets(network: Network, samples: Samples, name: str) -> tuple[Floats, Floats]:
    x = _checked(samples.x, (len(samples), network.input_size), f"the {name}")
    y = outputs(network, x) if samples.y is None else samples.y
    return x, _checked(y, (len(x), network.output_size), f"the targets of the {name}")


def _checked(values: Floats, shape: tuple[int, int], name: str) -> Floats:
    if values.shape != shape:
        raise InputError(f"{name} have shape {values.shape}, but the network needs {shape}")
    if len(bad := np.flatnonzero(~(np.abs(values) <= _LARGEST).all(axis=1))):
        raise InputError(
            f"{name} hold NaN or a value beyond {_LARGEST:g} in row {bad[0]}; remove that row"
        )
    return np.asarray(values, dtype=np.float64)
