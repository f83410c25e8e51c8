"""One MCAP file of the buffer: its name, and reading as much of it as is whole."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Schema
from mcap.stream_reader import get_chunk_data_stream

FORMAT, FORMAT_VERSION = "nnrep-buffer", 2
POLICY_TOPIC, STEPS_TOPIC, VIOLATIONS_TOPIC = "/nnrep/policy", "/nnrep/steps", "/nnrep/violations"
WALKING = "walking"
_NAME = re.compile(r"(\d+)_(\w+)\.(?:mcap|journal)")
_MAGIC_BYTES = 8
_RECORD_HEAD, _MESSAGE_HEAD = struct.Struct("<BQ"), struct.Struct("<HIQQ")


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    definition: str  # of the type and all that it uses, as rosbag2 writes it


class Record(NamedTuple):
    topic: Topic
    time_ns: int
    data: bytes  # CDR


_record = partial(tuple.__new__, Record)  # in a third of the constructor's time


@dataclass(frozen=True, order=True)
class SegmentName:
    """`stream` is WALKING; or, if only violations are left, names the rarest predicate there."""

    number: int
    stream: str

    def __str__(self) -> str:
        return f"{self.number:08d}_{self.stream}.mcap"

    @property
    def journal(self) -> str:
        """The file to which a growing segment's messages are appended as they come."""
        return f"{self.number:08d}_{self.stream}.journal"


def segments_in(folder: Path) -> list[SegmentName]:
    """Return a buffer's segments, oldest first."""
    matches = (_NAME.fullmatch(path.name) for path in folder.iterdir())
    return sorted({SegmentName(int(match[1]), match[2]) for match in matches if match})


def fullest_copy(folder: Path, name: SegmentName) -> bytes:
    """Return the segment's file or its journal, whichever holds more; empty if both are gone."""
    copies = []
    for file in (name.journal, str(name)):  # a journal goes only once the file is complete
        with suppress(FileNotFoundError):
            copies.append((folder / file).read_bytes())
    if len(copies) == 2:
        return max(copies, key=lambda data: sum(1 for _ in read_records(data)))
    return b"".join(copies)


def read_records(data: bytes) -> Iterator[Record]:
    """Yield the messages of an MCAP file, up to where it is cut short or damaged."""
    with suppress(Exception):  # what is raised depends on where the cut falls
        yield from _records(data, _MAGIC_BYTES, {}, {})


def _records(
    data: bytes, end: int, schemas: dict[int, Schema], topics: dict[int, Topic]
) -> Iterator[Record]:
    """Messages are unpacked here, as mcap's own reader would take a tenth of a repair's time."""
    message, data_end = int(Opcode.MESSAGE), int(Opcode.DATA_END)  # an enum's members are slow
    while end < len(data):
        opcode, length = _RECORD_HEAD.unpack_from(data, end)
        start = end + _RECORD_HEAD.size
        end = start + length
        if end > len(data) or opcode == data_end:
            return
        if opcode == message:
            channel_id, _, time_ns, _ = _MESSAGE_HEAD.unpack_from(data, start)
            yield _record((topics[channel_id], time_ns, data[start + _MESSAGE_HEAD.size : end]))
            continue
        body = ReadDataStream(io.BytesIO(data[start:end]))
        if opcode == Opcode.CHUNK:
            stream, size = get_chunk_data_stream(Chunk.read(body), validate_crc=True)
            yield from _records(stream.read(size), 0, schemas, topics)
        elif opcode == Opcode.SCHEMA:
            schema = Schema.read(body)
            schemas[schema.id] = schema
        elif opcode == Opcode.CHANNEL:
            channel = Channel.read(body)
            schema = schemas[channel.schema_id]
            topics[channel.id] = Topic(channel.topic, schema.name, schema.data.decode())
