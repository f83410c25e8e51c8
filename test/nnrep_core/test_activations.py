import numpy as np
import pytest

from nnrep_core.activations import Activation
from nnrep_core.errors import InputError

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
