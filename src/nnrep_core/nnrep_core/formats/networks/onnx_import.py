"""Read an ONNX graph as a Network, and check the reading against onnxruntime."""

from pathlib import Path
from typing import Any

import numpy as np

from nnrep_core.activations import NONE
from nnrep_core.errors import InputError
from nnrep_core.formats.files import require_size
from nnrep_core.formats.networks.archive import MAX_NETWORK_BYTES
from nnrep_core.formats.networks.choice import Choice
from nnrep_core.formats.networks.flow import Flow
from nnrep_core.formats.networks.onnx_cross_check import cross_check
from nnrep_core.formats.networks.onnx_export import PRODUCER
from nnrep_core.formats.networks.onnx_schema import FLOAT_TYPES, attributes_of, schema, to_array
from nnrep_core.formats.networks.operators import RECURRENT, apply, refusing, unsupported
from nnrep_core.network import RELU_ASSUMED, Network

_MAX_FIXED_BATCH = 4096
_NUMBER_TYPES = {**FLOAT_TYPES, schema.TensorProto.INT64: "i8", schema.TensorProto.INT32: "i4"}


def from_onnx(data: bytes, folder: Path, choice: Choice) -> Network:
    """Import a model whose external data, if any, lie in `folder`."""
    model = _load(data, folder)
    if recurrent := next((n for n in model.graph.node if n.op_type in RECURRENT), None):
        with refusing(recurrent.op_type, recurrent.name):
            raise unsupported(recurrent.op_type)
    _keep_only(model.graph, choice.one_of({o.name: "" for o in model.graph.output}, "outputs"))
    port = _input_port(model.graph)
    shape = tuple(max(dim.dim_value, 1) for dim in port.type.tensor_type.shape.dim)
    batch = shape[0] if len(shape) > 1 and not _is_column(model.graph, shape) else 1
    if batch > _MAX_FIXED_BATCH:
        raise InputError(f"the batch size is {batch}; export with at most {_MAX_FIXED_BATCH}")
    with np.errstate(all="ignore"):  # Network refuses whatever is not finite
        chain = _trace(model, port.name, Flow.start(shape, batch)).chain
        network = chain.network(as_layered=model.producer_name == PRODUCER)
    cross_check(
        network, model.SerializeToString(), shape, FLOAT_TYPES[port.type.tensor_type.elem_type]
    )
    if model.doc_string == RELU_ASSUMED:
        return Network(network.weights, network.biases, network.activations, relu_assumed=True)
    return network


def _load(data: bytes, folder: Path) -> Any:
    try:
        model = schema.ModelProto.FromString(data)
    except Exception:  # protobuf's error types depend on its back end
        raise InputError("not a whole ONNX file; export or copy it again") from None
    if not model.graph.node or not model.opset_import:
        raise InputError("not a whole ONNX file; export or copy it again")
    external = [
        t for t in model.graph.initializer if t.data_location == schema.TensorProto.EXTERNAL
    ]
    for tensor in external:
        name = {entry.key: entry.value for entry in tensor.external_data}.get("location", "")
        if not (folder / name).is_file():
            raise InputError(f"its weights are in '{name}', which is missing; put it beside it")
        require_size((folder / name).stat().st_size, MAX_NETWORK_BYTES, f"'{name}'")
    if external:
        import onnx

        try:
            onnx.load_external_data_for_model(model, str(folder))
        except (OSError, ValueError, onnx.checker.ValidationError) as error:
            raise InputError(
                f"cannot read its external weights ({error}); copy them again"
            ) from None
    return model


def _keep_only(graph: Any, output: str) -> None:
    """Drop the other outputs, and the nodes and inputs that only they need."""
    needed = {output}
    for index in reversed(range(len(graph.node))):
        if needed.isdisjoint(graph.node[index].output):
            del graph.node[index]
        else:
            needed.update(filter(None, graph.node[index].input))
    for ports, kept in ((graph.output, {output}), (graph.input, needed)):
        for index in reversed(range(len(ports))):
            if ports[index].name not in kept:
                del ports[index]


def _input_port(graph: Any) -> Any:
    stored = {tensor.name for tensor in graph.initializer}
    ports = [port for port in graph.input if port.name not in stored]
    if len(ports) != 1:
        raise InputError(
            f"the output depends on {len(ports)} input tensors; export it with one, which holds "
            "all observations"
        )
    tensor = ports[0].type.tensor_type
    if tensor.elem_type not in FLOAT_TYPES:
        raise InputError("the input is neither float32 nor float64; export it in float32")
    sizes = [dim.dim_value for dim in tensor.shape.dim]
    if not sizes or min(sizes[1:] or sizes) < 1:
        raise InputError("the input has no fixed width; export it with only the batch size free")
    return ports[0]


def _is_column(graph: Any, shape: tuple[int, ...]) -> bool:
    """Tell one sample (n, 1), as in W @ x, from a batch of n samples with one input each."""
    first = next((node for node in graph.node if node.op_type in ("Gemm", "MatMul")), None)
    stored = {tensor.name for tensor in graph.initializer}
    return shape[1:] == (1,) and first is not None and not stored.isdisjoint(first.input[:1])


def _trace(model: Any, name: str, start: Flow) -> Flow:
    try:
        values: dict[str, Any] = {t.name: to_array(t) for t in model.graph.initializer}
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"its weights are damaged ({error}); export or copy it again") from None
    values |= {name: start, "": None}
    for node in model.graph.node:
        with refusing(node.op_type, node.name or ", ".join(node.output)):
            result = _step(node, [values[key] for key in node.input], model)
        values.update(zip(node.output, result if type(result) is list else [result], strict=False))
    result = values.get(model.graph.output[0].name)
    if not isinstance(result, Flow):
        raise InputError("the output does not depend on the input; export the network again")
    return result


def _step(node: Any, inputs: list[Any], model: Any) -> Any:
    attributes = {"num_outputs": len(node.output), **attributes_of(node)}
    if node.domain not in ("", "ai.onnx"):
        raise unsupported(node.op_type)
    if node.op_type == "Constant":
        value = next(value for key, value in attributes.items() if key.startswith("value"))
        return to_array(value) if "value" in attributes else np.array(value)
    if node.op_type == "ConstantOfShape":
        value = to_array(attributes["value"]) if "value" in attributes else np.zeros(1)
        return apply("Expand", [value.reshape(()), inputs[0]], {})
    if node.op_type == "Cast":
        attributes["to"] = _NUMBER_TYPES.get(attributes["to"], "f2")
    if node.op_type == "Identity" and model.producer_name == PRODUCER:
        return inputs[0].activated(NONE)  # a layer without an activation stays a layer
    return apply(node.op_type, inputs, attributes)
