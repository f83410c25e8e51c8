"""ONNX's protobuf messages, without the second that importing all of `onnx` takes.

Nearly all of that second goes on registering 8- and 4-bit number types with numpy. Plain networks
need only the generated schema; anything rarer is left to the whole package.
"""

import importlib.util
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


def _schema() -> Any:
    package = importlib.util.find_spec("onnx")
    if package is not None and package.origin is not None:
        file = Path(package.origin).with_name("onnx_ml_pb2.py")
        found = importlib.util.spec_from_file_location("onnx.onnx_ml_pb2", file)
        if file.is_file() and found is not None and found.loader is not None:
            module = importlib.util.module_from_spec(found)
            found.loader.exec_module(module)
            return module
    return importlib.import_module("onnx")


schema = _schema()

FLOAT_TYPES = {schema.TensorProto.FLOAT: "<f4", schema.TensorProto.DOUBLE: "<f8"}
_PLAIN_TYPES = {**FLOAT_TYPES, schema.TensorProto.INT64: "<i8"}
_FIELDS = {
    "FLOAT": "f",
    "INT": "i",
    "STRING": "s",
    "FLOATS": "floats",
    "INTS": "ints",
    "TENSOR": "t",
}


def to_array(tensor: Any) -> NDArray[Any]:
    """Return a TensorProto's values."""
    if (dtype := _PLAIN_TYPES.get(tensor.data_type)) is None:
        from onnx import numpy_helper

        return numpy_helper.to_array(tensor)
    listed = tensor.float_data or tensor.double_data or tensor.int64_data
    flat = np.frombuffer(tensor.raw_data, dtype) if tensor.raw_data else np.array(listed, dtype)
    return flat.reshape(tuple(tensor.dims))


def attributes_of(node: Any) -> dict[str, Any]:
    """Return a NodeProto's attributes that are numbers, lists of numbers, text or tensors."""
    kinds = schema.AttributeProto.AttributeType
    return {
        item.name: getattr(item, field)
        for item in node.attribute
        if (field := _FIELDS.get(kinds.Name(item.type)))
    }
