"""TensorFlow's checkpoint: an index in LevelDB's table format, whose entries point into data."""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nnrep_core.formats.files import read_bytes, require_size
from nnrep_core.formats.networks.archive import MAX_NETWORK_BYTES

_FOOTER_BYTES, _MAGIC = 48, bytes.fromhex("57fb808b247547db")
_DTYPES, _STRING = {1: "<f4", 2: "<f8", 19: "<f2"}, 7


class TensorBundle:
    def __init__(self, prefix: Path) -> None:
        self._entries = dict(_table(read_bytes(f"{prefix}.index", MAX_NETWORK_BYTES)))
        count = _number(self._entries[b""], 1)
        shards = [f"{prefix}.data-{shard:05d}-of-{count:05d}" for shard in range(min(count, 999))]
        self._shards: list[bytes] = []
        for shard in shards:
            self._shards.append(read_bytes(shard, MAX_NETWORK_BYTES))
            require_size(sum(map(len, self._shards)), MAX_NETWORK_BYTES, "its content")
        self._objects = field(self._bytes(b"_CHECKPOINTABLE_OBJECT_GRAPH"), 1)

    def read(self, path: Sequence[str]) -> NDArray[Any]:
        """Return the variable that these attributes lead to. Its key may name another way there."""
        node = self._objects[0]
        for name in path:
            children = {field(child, 2)[0]: _number(child, 1) for child in field(node, 1)}
            node = self._objects[children[name.encode()]]
        entry = self._entries[key := field(field(node, 2)[0], 3)[0]]
        shape = [_number(dim, 1) for part in field(entry, 2) for dim in field(part, 2)]
        return np.frombuffer(self._bytes(key), _DTYPES[_number(entry, 1)]).reshape(shape)

    def _bytes(self, key: bytes) -> bytes:
        dtype, shard, offset, size, crc = (_number(self._entries[key], n) for n in (1, 3, 4, 5, 6))
        data = checked = self._shards[shard][offset : offset + size]
        if dtype == _STRING:  # its length, a checksum of that, and then its bytes
            (length,), at = _varints(data, 0, 1)
            data, checked = data[at + 4 :], length.to_bytes(4, "little") + data[at:]
        if _masked_crc32c(checked) != crc:
            raise OSError("its variables fail their checksum")
        return data


def field(message: bytes, wanted: int) -> list[Any]:
    """Return each value of one field of a protocol buffer, as a number or as bytes."""
    values: list[Any] = []
    at = 0
    while at < len(message):
        (tag,), at = _varints(message, at, 1)
        value: int | bytes
        if tag & 7 in (0, 2):
            (number,), at = _varints(message, at, 1)
            value, at = (message[at : at + number], at + number) if tag & 7 else (number, at)
        else:
            size = {1: 8, 5: 4}[tag & 7]
            value, at = int.from_bytes(message[at : at + size], "little"), at + size
        values += [value] * (tag >> 3 == wanted)
    return values


def _number(message: bytes, wanted: int) -> int:
    return int([0, *field(message, wanted)][-1])


def _table(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    if not data.endswith(_MAGIC):
        raise ValueError("the index of its variables is cut short")
    (_, _, *index), _ = _varints(data, len(data) - _FOOTER_BYTES, 4)
    for _, handle in _block(data, *index):
        yield from _block(data, *_varints(handle, 0, 2)[0])


def _block(data: bytes, offset: int, size: int) -> Iterator[tuple[bytes, bytes]]:
    """Each key is stored as what it adds to the one before. Restart points end the block."""
    end = offset + size
    if data[end] or _masked_crc32c(data[offset : end + 1]) != _uint32(data, end + 1):
        raise ValueError("the index of its variables is damaged or compressed")
    at, key = offset, b""
    while at < end - 4 - 4 * _uint32(data, end - 4):
        (shared, added, length), at = _varints(data, at, 3)
        key, at = key[:shared] + data[at : at + added], at + added + length
        yield key, data[at - length : at]


def _uint32(data: bytes, at: int) -> int:
    return int.from_bytes(data[at : at + 4], "little")


def _varints(data: bytes, at: int, count: int) -> tuple[list[int], int]:
    numbers = []
    for _ in range(count):
        length = 1 + [byte < 0x80 for byte in data[at : at + 10]].index(True)
        numbers.append(sum((data[at + i] & 0x7F) << 7 * i for i in range(length)))
        at += length
    return numbers, at


def _masked_crc32c(data: bytes) -> int:
    table, crc = _crc_table(), 0xFFFFFFFF
    for byte in data:
        crc = table[(crc ^ byte) & 0xFF] ^ crc >> 8
    crc ^= 0xFFFFFFFF
    return ((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF


@cache
def _crc_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [entry >> 1 ^ 0x82F63B78 * (entry & 1) for entry in table]
    return table
