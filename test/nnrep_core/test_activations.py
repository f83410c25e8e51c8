from functools import cache
from itertools import pairwise

import numpy as np
import onnxruntime
import pytest

from nnrep_core.activations import Activation
from nnrep_core.errors import InputError
from nnrep_core.formats.networks import network_bytes
from nnrep_core.network import Network
from nnrep_core.proof.graph import ACTIVATION_ROUNDOFFS
from support.precise import activated, long_doubles, mp, precise

ALL = ["none", "relu", "leaky_relu:0.01", "clip:-1:2.5", "elu", "elu:2", "tanh", "sigmoid", "silu"]


@pytest.mark.parametrize("text", ALL)
def test_the_text_of_an_activation_reads_back(text):
    assert str(Activation.parse(text)) == text


@pytest.mark.parametrize("text", ALL)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_values_and_slopes_keep_their_float_type_and_stay_finite(text, dtype):
    z, activation = np.array([-1e30, -200, 0, 200, 1e30], dtype), Activation.parse(text)
    for result in activation(z), activation.derivative(z):
        assert result.dtype == dtype
        assert np.isfinite(result).all()


@pytest.mark.parametrize("text", ALL)
def test_the_derivative_is_the_slope(text):
    z, activation = np.linspace(-6.01, 6, 100), Activation.parse(text)
    slope = (activation(z + 1e-6) - activation(z - 1e-6)) / 2e-6
    assert activation.derivative(z) == pytest.approx(slope, abs=1e-8)


def test_parameters_are_float32_numbers():
    assert Activation.parse("Leaky-ReLU:0.1").parameters == (float(np.float32(0.1)),)
    assert Activation.parse("clip:0:inf").parameters == (0, float(np.finfo(np.float32).max))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gelu", "unknown; did you mean"),
        ("leaky_relu", "leaky_relu:SLOPE"),
        ("tanh:1", "must be written tanh"),
        ("clip:nan:1", "clip:LOW:HIGH"),
        ("clip:1:0", "LOW above HIGH"),
        ("elu:-1", "from 0 to 100"),
        ("elu:101", "from 0 to 100"),
        ("elu:x", "needs numbers"),
    ],
)
def test_a_malformed_activation_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Activation.parse(text)


_Z = np.concatenate(
    [np.linspace(-20, 20, 801), np.geomspace(1e-30, 1e28, 200) * np.resize([1, -1], 200)]
)
_Z = _Z.astype(np.float32).astype(np.float64)


@cache
def _truth(text):
    return long_doubles(activated(Activation.parse(text), precise(_Z)))


def _in_onnxruntime(activation, z):
    data = network_bytes(Network([[[1]]], [[0]], [activation]), "net.onnx")
    return onnxruntime.InferenceSession(data).run(None, {"x": z[:, None]})[0][:, 0]


def _in_torch(activation, z):
    torch = pytest.importorskip("torch")
    name = {"none": "dropout", "clip": "hardtanh"}.get(activation.name, activation.name)
    parameters = (0.0,) if name == "dropout" else activation.parameters
    return getattr(torch.nn.functional, name)(torch.from_numpy(z), *parameters).numpy()


@pytest.mark.parametrize("text", ALL)
@pytest.mark.parametrize(
    ("run", "dtype"),
    [
        (Activation.__call__, np.float64),
        (Activation.__call__, np.float32),
        (_in_onnxruntime, np.float32),
        (_in_torch, np.float32),
    ],
    ids=["numpy64", "numpy32", "onnxruntime", "torch"],
)
def test_runtimes_stay_within_the_error_that_proofs_assume(text, run, dtype):
    activation, unit = Activation.parse(text), np.finfo(dtype).eps / 2
    error = np.abs(run(activation, _Z.astype(dtype)) - _truth(text))
    assert (error <= ACTIVATION_ROUNDOFFS * unit * activation.error_scale(_Z)).all()


@pytest.mark.parametrize("text", ["elu:100", "tanh", "sigmoid", "silu"])
def test_a_curves_slope_is_as_precise_as_proofs_assume(text):
    activation, z = Activation.parse(text), np.linspace(-45.01, 45, 150)
    step = mp.mpf(2) ** -80
    slope = (activated(activation, precise(z) + step) - activated(activation, precise(z))) / step
    assert np.abs(activation.derivative(z) - slope).max() < 2.0**-44


@pytest.mark.parametrize("text", ALL)
def test_between_its_bends_an_activation_neither_turns_nor_changes_its_curvature(text):
    activation = Activation.parse(text)
    for low, high in pairwise([-50, *sorted(activation.bends), 50]):
        near = np.geomspace(1e-12, (high - low) / 2.1, 20)
        z = precise(np.concatenate([low + near, high - near[::-1]]))
        slopes = np.diff(activated(activation, z)) / np.diff(z)
        for signs in slopes, np.diff(slopes):
            assert (signs > -1e-40).all() or (signs < 1e-40).all()
