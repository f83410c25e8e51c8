"""Hand-built graphs, each compared with onnxruntime."""

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import numpy_helper

from nnrep_core.errors import InputError
from nnrep_core.formats.networks import read_network

_SHAPES = {"W": (4, 3), "T": (3, 4), "b": (3,), "m": (4,), "s": (4,), "S": (4, 4)}


def _saved(folder, shape, body):
    model = onnx.parser.parse_model(
        f'<ir_version: 8, opset_import: ["": 17]> g (float[{shape}] x) => (float y) {{ {body} }}'
    )
    model.graph.output[0].type.tensor_type.ClearField("shape")
    random = np.random.default_rng(0)
    for name, size in _SHAPES.items():
        if any(name in node.input for node in model.graph.node):
            values = random.uniform(0.5, 2, size) * random.choice([-1, 1], size)
            model.graph.initializer.append(numpy_helper.from_array(np.float32(values), name))
    onnx.save(model, folder / "net.onnx")
    return folder / "net.onnx"


@pytest.mark.parametrize(
    ("shape", "body"),
    [
        ("N,4", "y = Gemm(x, W, b)"),
        ("N,4", "y = Gemm<transB=1, alpha=0.5, beta=-2.0>(x, T, b)"),
        ("1,4", "t = Transpose(x) y = Gemm<transA=1>(t, W)"),
        ("1,4", "y = Gemm<transB=1>(T, x)"),
        ("5,4", "p = MatMul(x, W) q = Add(b, p) r = Relu(q) y = MatMul(r, T)"),
        ("4,1", "p = MatMul(T, x) q = Relu(p) y = MatMul(W, q)"),
        ("4", "p = MatMul(T, x) y = Relu(p)"),
        ("N,4", "p = Sub(x, m) q = Div(p, s) r = MatMul(q, W) u = Relu(r) y = Mul(b, u)"),
        ("N,4", "p = Sub(m, x) q = Neg(p) r = Identity(q) y = MatMul(r, W)"),
        ("1,1,1,4", "p = Sub(x, m) q = Flatten(p) y = MatMul(q, W)"),
        ("N,2,2", "k = Constant<value_ints=[0, -1]>() p = Reshape(x, k) y = MatMul(p, W)"),
        ("3,2,2", "p = Transpose<perm=[0, 2, 1]>(x) q = Flatten(p) y = MatMul(q, W)"),
        ("N,4", "p, q = Split<axis=1>(x) r = Concat<axis=1>(q, p) y = MatMul(r, W)"),
        ("N,4", "i = Constant<value_ints=[3, 3, 0]>() p = Gather<axis=1>(x, i) y = MatMul(p, T)"),
        ("N,4", "p = Max(x, m) q = Min(p, s) y = MatMul(q, W)"),
        ("N,4", "p = MatMul(x, W) q = Sigmoid(p) y = Mul(q, p)"),
        ("N,4", "w = Transpose(T) y = MatMul(x, w)"),
        ("N,4", "k = Constant<value = float {2.5}>() p = Mul(x, k) y = MatMul(p, W)"),
    ],
)
def test_graph_is_read_as_onnxruntime_runs_it(tmp_path, shape, body):
    path = _saved(tmp_path, shape, body)
    sizes = [int(size) for size in shape.replace("N", "6").split(",")]
    x = np.random.default_rng(1).normal(size=sizes).astype(np.float32)
    expected = onnxruntime.InferenceSession(str(path)).run(None, {"x": x})[0]
    np.testing.assert_allclose(read_network(path)(x.reshape(-1, 4)).flat, expected.flat, atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "body", "message"),
    [
        ("N,4", "p = MatMul(x, W) y = Softmax(p)", "unsupported layer Softmax"),
        ("N,4", "p = MatMul(x, S) y = Add(p, x)", "Add .* joins two branches"),
        ("N,4", "y = Div(m, x)", "Div .* not affine"),
        ("N,2,4", "y = MatMul(x, W)", "MatMul .* each row"),
        ("4,4", "y = Add(x, S)", "samples of a batch differently"),
        ("N,4", "p = Cast<to=10>(x) y = Cast<to=1>(p)", "Cast .* rounds"),
        ("N,M", "y = MatMul(x, W)", "no fixed width"),
    ],
)
def test_what_is_no_chain_is_refused_by_name(tmp_path, shape, body, message):
    with pytest.raises(InputError, match=message):
        read_network(_saved(tmp_path, shape, body))


def test_a_misreading_is_caught_by_onnxruntime(tmp_path, monkeypatch):
    monkeypatch.setattr("nnrep_core.formats.networks.onnx_import.attributes_of", lambda node: {})
    with pytest.raises(InputError, match="differs from onnxruntime"):
        read_network(_saved(tmp_path, "N,4", "y = Gemm<transB=1>(x, S)"))
