"""Read torch's pickles without torch. Tensors become arrays, and nothing else is ever called."""

import io
import math
import pickle
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from nnrep_core.errors import InputError
from nnrep_core.formats.files import require_size
from nnrep_core.formats.networks.archive import MAX_NETWORK_BYTES, Archive

_STORAGES = {
    "Float": "<f4",
    "Double": "<f8",
    "Half": "<f2",
    "BFloat16": "<u2",
    "Bool": "?",
    "Long": "<i8",
    "Int": "<i4",
    "Short": "<i2",
    "Char": "i1",
    "Byte": "u1",
}
_LEGACY_MAGIC = 0x1950A86A20F9469CFC6C


class Inert:
    """Stands for an object of any other class. It keeps the class's name and the state."""

    path = ""
    state: Any = None

    def __init__(self, *arguments: object, **named: object) -> None:
        """Take whatever the real class would."""

    def __setstate__(self, state: object) -> None:
        self.state = state

    append = extend = add = __setitem__ = __init__


class _Dict(dict[Any, Any]):
    """An OrderedDict, on which torch also sets an attribute."""


def load_saved(data: bytes) -> Any:
    """Return what torch.save stored, in its zip format or the one before."""
    content = load_member(Archive(data), "data") if data.startswith(b"PK") else _legacy(data)
    if isinstance(content, Inert):
        raise InputError(
            f"it is a pickled {content.path[:100]}, and only its code knows what it computes; "
            "save it as TorchScript or ONNX, or save model.state_dict() and give --activation"
        )
    return content


def load_member(archive: Archive, name: str, *, shapes_only: bool = False) -> Any:
    """Return NAME.pkl, whose tensors' bytes are in the folder NAME."""
    if archive.has("byteorder") and archive.read("byteorder") != b"little":
        raise InputError("it was saved on a big-endian computer; save it again on another")
    reader = _Reader(io.BytesIO(archive.read(f"{name}.pkl")))
    content = reader.load()
    for key in () if shapes_only else reader.storages:
        reader.fill(key, archive.read(f"{name}/{key}"))
    return content


def _legacy(data: bytes) -> Any:
    file = io.BytesIO(data)
    if _Reader(file).load() != _LEGACY_MAGIC:
        raise InputError("it is a pickle that torch did not write; export the network as ONNX")
    for _ in ("protocol", "system"):
        _Reader(file).load()
    reader = _Reader(file)
    content, keys = reader.load(), _Reader(file).load()
    if set(keys) != set(reader.storages):
        raise ValueError("tensors are missing")
    for key in keys:
        count = int.from_bytes(file.read(8), "little")
        reader.fill(key, file.read(count * np.dtype(reader.storages[key][0]).itemsize))
    return content


class _Reader(pickle._Unpickler):  # the one in C allocates whatever a file's memo index asks for
    """Storages are made empty, and filled once the pickle has named them all."""

    def __init__(self, file: IO[bytes]) -> None:
        super().__init__(file, encoding="utf-8", errors="replace")
        self.storages: dict[str, tuple[str, NDArray[Any]]] = {}
        self._bytes = 0

    def find_class(self, module: str, name: str) -> Any:
        """Everything is made afresh, so that a file cannot alter what the next one gets."""
        if (module, name) == ("collections", "OrderedDict"):
            return lambda *items: _Dict(*items)
        if module == "torch" and name.endswith("Storage"):
            return name.removesuffix("Storage")
        if module in ("torch._utils", "torch.jit._pickle"):
            if name in ("_rebuild_tensor", "_rebuild_tensor_v2"):
                return lambda *arguments: _view(*arguments[:4])
            if name.startswith(("_rebuild_parameter", "build_", "restore_type_tag")):
                return lambda first, *rest: first
        return type("Inert", (Inert,), {"path": f"{module}.{name}"})

    def persistent_load(self, saved: Any) -> Any:
        if saved[0] != "storage":
            return saved[1]  # a class, which the old format saved with its source
        _, kind, key, _, count = saved[:5]
        if kind not in _STORAGES:
            raise InputError(f"it holds {kind} tensors; save the network in float32")
        if key not in self.storages:
            dtype = np.dtype("<f4" if kind == "BFloat16" else _STORAGES[kind])
            self._bytes += max(0, count) * dtype.itemsize
            require_size(self._bytes, MAX_NETWORK_BYTES, "its content")
            self.storages[key] = _STORAGES[kind], np.zeros(count, dtype)
        return self.storages[key][1]

    def fill(self, key: str, data: bytes) -> None:
        stored, storage = self.storages[key]
        values = np.frombuffer(data, stored, len(storage))
        storage[:] = (values.astype("<u4") << 16).view("<f4") if stored == "<u2" else values


def _view(storage: NDArray[Any], offset: int, shape: Any, strides: Any) -> NDArray[Any]:
    """numpy refuses a view that reaches outside its buffer."""
    require_size(math.prod(shape), MAX_NETWORK_BYTES, "a tensor")
    size = storage.itemsize
    return np.ndarray(shape, storage.dtype, storage, offset * size, [s * size for s in strides])
