"""Check a reading of an ONNX graph against what onnxruntime computes."""

import numpy as np
import onnxruntime

from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.network import Network

_PROBES = 12
_AGREEMENT = 1e-3  # relative to the terms summed; far above float32's error, far below a misreading


def cross_check(network: Network, model: bytes, shape: tuple[int, ...], dtype: str) -> None:
    """Raise InputError unless both agree on random inputs of this shape and of many sizes."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 4
    random = np.random.default_rng(0)
    probes = [(random.normal(size=shape) * s).astype(dtype) for s in np.logspace(-1, 2, _PROBES)]
    try:
        session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
        answers = [session.run(None, {session.get_inputs()[0].name: probe})[0] for probe in probes]
    except Exception as error:  # onnxruntime's errors share no base class
        raise InputError(f"onnxruntime cannot run it ({error}); export it again") from None
    for probe, answer in zip(probes, answers, strict=True):
        x = probe.reshape(-1, network.input_size)
        terms = [_largest_sum(network, x, layer + 1) for layer in range(network.layer_count)]
        # A bounded activation hides how large the sums before it were, but not their rounding.
        tolerance = _AGREEMENT * (terms[-1] + max(terms) / 100 + _AGREEMENT)
        difference = np.abs(network(x).ravel() - np.ravel(answer)).max()
        if not difference <= tolerance:
            raise InputError(
                f"nnrep's reading of the graph differs from onnxruntime's by {difference:.3g}; "
                "export it in evaluation mode, as plain linear layers and activations"
            )


def _largest_sum(network: Network, x: Floats, layer: int) -> float:
    terms = np.abs(network.layer_input(x, layer)) @ np.abs(network.weights64[layer - 1]).T
    return float(np.max(terms + np.abs(network.biases64[layer - 1])))
