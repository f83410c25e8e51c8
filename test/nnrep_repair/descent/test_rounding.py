import numpy as np
import onnxruntime
import pytest

from nnrep_core.formats.networks.onnx_export import to_onnx
from nnrep_core.network import Network
from nnrep_repair.descent.rounding import float32_error, holds_when_rounded
from support.tiny_repairs import ACTIVATIONS, random_network, spec_of


@pytest.mark.parametrize("name", ACTIVATIONS)
@pytest.mark.parametrize("seed", range(3))
def test_onnxruntime_stays_within_the_float32_error(seed, name):
    network = random_network((20, 64, 64, 3), seed, [name, name, "none"])
    x = np.random.default_rng(seed).normal(size=(2000, 20)) * 100.0**seed
    session = onnxruntime.InferenceSession(to_onnx(network))
    seen = np.abs(session.run(None, {"x": x.astype(np.float32)})[0] - network(x))
    assert 1e-5 < (seen / float32_error(network, x)).max() <= 1


def test_a_point_that_only_float64_keeps_inside_is_refused():
    network = Network([[[1.0]]], [[0.0]])
    spec, x = spec_of(network, "y[0] <= 0.1"), np.array([[0.1], [0.0999]])
    assert spec.holds(x, network(x)).all()
    assert float(np.float32(0.1)) > 0.1
    assert holds_when_rounded(network, spec, x).tolist() == [False, True]
