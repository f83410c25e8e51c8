"""One MCAP file of the buffer: what is in it, and its bytes."""

import io
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO

from mcap.reader import SeekingReader
from mcap.writer import Writer

from nnrep_core.bag.segments import Record, SegmentName, Topic

_CHUNK_BYTES = 64 << 10  # each has a checksum, so damage costs only what follows it


@dataclass(frozen=True)
class Contents:
    """What metadata.yaml and eviction need to know."""

    name: SegmentName
    size: int
    first_ns: int
    last_ns: int
    counts: Counter[tuple[str, str]]  # by topic and type

    @classmethod
    def of(cls, name: SegmentName, size: int, records: Sequence[Record]) -> "Contents":
        times = [record.time_ns for record in records]
        counts = Counter((record.topic.name, record.topic.type) for record in records)
        return cls(name, size, min(times, default=0), max(times, default=0), counts)


class RecordWriter:
    """Writes MCAP. Unless it is `chunked`, each record reaches the file as it is added."""

    def __init__(self, file: IO[bytes], *, chunked: bool) -> None:
        self._file = file
        self._writer = Writer(file, chunk_size=_CHUNK_BYTES, use_chunking=chunked)
        self._writer.start(profile="ros2", library="nnrep")
        self._channels: dict[Topic, int] = {}

    def add(self, record: Record) -> None:
        topic, writer = record.topic, self._writer
        if topic not in self._channels:
            schema = writer.register_schema(topic.type, "ros2msg", topic.definition.encode())
            qos = {"offered_qos_profiles": ""}
            self._channels[topic] = writer.register_channel(topic.name, "cdr", schema, qos)
        writer.add_message(self._channels[topic], record.time_ns, record.data, record.time_ns)
        self._file.flush()

    def finish(self) -> None:
        self._writer.finish()  # type: ignore[no-untyped-call]


def encode(records: Sequence[Record]) -> bytes:
    """Return a whole, indexed file. Windows overlap, so it compresses about fivefold."""
    data = io.BytesIO()
    writer = RecordWriter(data, chunked=True)
    for record in records:
        writer.add(record)
    writer.finish()
    return data.getvalue()


def summarise(name: SegmentName, data: bytes) -> Contents:
    """Read a file's index. A damaged file counts as empty."""
    try:
        summary = SeekingReader(io.BytesIO(data)).get_summary()
        assert summary is not None and summary.statistics is not None
        totals, counts = summary.statistics, Counter[tuple[str, str]]()
        for key, count in totals.channel_message_counts.items():
            channel = summary.channels[key]
            counts[channel.topic, summary.schemas[channel.schema_id].name] += count
    except Exception:  # what the reader raises depends on where the damage is
        return Contents.of(name, len(data), [])
    return Contents(name, len(data), totals.message_start_time, totals.message_end_time, counts)
