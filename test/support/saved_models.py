"""Write the parts of a Keras SavedModel that hold its layers and variables."""

import json
import struct


def write_saved_model(folder, model, layers):
    """`layers` gives the variables, by name, of each layer that has any."""
    data, entries, objects = b"", {b"": _field(1, 1)}, [b""]

    def store(key, dtype, shape, raw, checked):
        nonlocal data
        dims = b"".join(_field(2, _field(1, size)) for size in shape)
        entry = _field(1, dtype) + _field(2, dims) + _field(4, len(data)) + _field(5, len(raw))
        entries[key], data = entry + bytes([6 << 3 | 5]) + _checksum(checked), data + raw

    def child(parent, name, content=b""):
        objects[parent] += _field(1, _field(1, len(objects)) + _field(2, name.encode()))
        objects.append(content)
        return len(objects) - 1

    for number, variables in enumerate(layers):
        layer = child(0, f"layer_with_weights-{number}")
        for name, values in variables.items():
            key = f"variables/{len(entries)}/.ATTRIBUTES/VARIABLE_VALUE".encode()
            child(layer, name, _field(2, _field(3, key)))
            store(key, 1, values.shape, *[values.astype("<f4").tobytes()] * 2)
    graph = b"".join(_field(1, node) for node in objects)
    length = struct.pack("<I", len(graph))
    rest = _checksum(length) + graph
    store(b"_CHECKPOINTABLE_OBJECT_GRAPH", 7, (), _varint(len(graph)) + rest, length + rest)
    (folder / "variables").mkdir(parents=True)
    (folder / "saved_model.pb").write_bytes(_field(1, 1))
    root = _field(3, b"root") + _field(5, json.dumps(model).encode())
    (folder / "keras_metadata.pb").write_bytes(_field(1, root))
    (folder / "variables/variables.data-00000-of-00001").write_bytes(data)
    (folder / "variables/variables.index").write_bytes(_table(entries))
    return folder


def _table(entries):
    trailer = 5
    rows = _block(entries)
    index = _block({b"m": _varint(0) + _varint(len(rows) - trailer)})
    handles = bytes(2) + _varint(len(rows)) + _varint(len(index) - trailer)
    return rows + index + handles.ljust(40, b"\0") + struct.pack("<Q", 0xDB4775248B80FB57)


def _block(entries):
    body = b"".join(
        b"\0" + _varint(len(key)) + _varint(len(value)) + key + value
        for key, value in sorted(entries.items())
    )
    body += struct.pack("<IIB", 0, 1, 0)  # one restart point, and no compression
    return body + _checksum(body)


def _field(number, value):
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    return _varint(number << 3 | 2) + _varint(len(value)) + value


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _checksum(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x82F63B78 if crc & 1 else 0)
    crc ^= 0xFFFFFFFF
    return struct.pack("<I", ((crc >> 15 | crc << 17) + 0xA282EAD8) % 2**32)
