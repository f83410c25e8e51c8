"""Write a network as ONNX: float32 Gemm nodes and activations, with a free batch size."""

from typing import Any

import numpy as np

from nnrep_core.activations import NONE, Activation
from nnrep_core.formats.networks.onnx_schema import schema
from nnrep_core.network import RELU_ASSUMED, Network

# Old enough for every runtime in use.
_IR_VERSION = 8
_OPSET = 13
_FLOAT = schema.TensorProto.FLOAT
PRODUCER = "nnrep"
_OPERATORS = {
    "none": "Identity",
    "relu": "Relu",
    "leaky_relu": "LeakyRelu",
    "elu": "Elu",
    "tanh": "Tanh",
    "sigmoid": "Sigmoid",
}


def to_onnx(network: Network) -> bytes:
    """Return a model from `x` (n, inputs) to `y` (n, outputs)."""
    model = schema.ModelProto(producer_name=PRODUCER, ir_version=_IR_VERSION)
    model.opset_import.add(domain="", version=_OPSET)
    graph, hidden = model.graph, "x"
    graph.name = "policy"
    _describe(graph.input.add(name="x"), network.input_size)
    _describe(graph.output.add(name="y"), network.output_size)
    if network.relu_assumed:
        model.doc_string = RELU_ASSUMED
    for layer, activation in enumerate(network.activations, 1):
        weight = _stored(graph, f"w{layer}", network.weights[layer - 1])
        bias = _stored(graph, f"b{layer}", network.biases[layer - 1])
        last = layer == network.layer_count
        summed = "y" if last and activation == NONE else f"z{layer}"
        gemm = graph.node.add(op_type="Gemm", input=[hidden, weight, bias], output=[summed])
        gemm.attribute.add(name="transB", type=schema.AttributeProto.INT, i=1)
        hidden = "y" if last else f"h{layer}"
        if summed != hidden:
            _activate(graph, activation, summed, hidden)
    return bytes(model.SerializeToString())


def _activate(graph: Any, activation: Activation, z: str, result: str) -> None:
    if activation.name == "silu":
        graph.node.add(op_type="Sigmoid", input=[z], output=[f"{z}_gate"])
        graph.node.add(op_type="Mul", input=[z, f"{z}_gate"], output=[result])
    elif activation.name == "clip":
        low, high = map(np.float32, activation.parameters)
        limits = [_stored(graph, f"{z}_low", low), _stored(graph, f"{z}_high", high)]
        graph.node.add(op_type="Clip", input=[z, *limits], output=[result])
    else:
        node = graph.node.add(op_type=_OPERATORS[activation.name], input=[z], output=[result])
        for alpha in activation.parameters:
            node.attribute.add(name="alpha", type=schema.AttributeProto.FLOAT, f=alpha)


def _stored(graph: Any, name: str, tensor: Any) -> str:
    data = tensor.astype("<f4").tobytes()
    graph.initializer.add(name=name, dims=tensor.shape, data_type=_FLOAT, raw_data=data)
    return name


def _describe(port: Any, width: int) -> None:
    port.type.tensor_type.elem_type = _FLOAT
    port.type.tensor_type.shape.dim.add(dim_param="n")
    port.type.tensor_type.shape.dim.add(dim_value=width)
