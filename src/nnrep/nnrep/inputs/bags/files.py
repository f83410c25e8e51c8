"""The serialised messages in a bag's files, whole or cut short.

metadata.yaml is never read: a recorder that was killed leaves none, and each file says enough.
"""

import logging
import os
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import zstandard
from mcap.records import Channel, Message, Schema

from nnrep.inputs.bags.mcap_records import mcap_records
from nnrep.inputs.bags.types import ros2_name, typestore_for
from nnrep_core.errors import InputError
from nnrep_core.formats.files import MIB, require_size

MAX_UNPACKED_BYTES = 32 * 1024 * MIB

_BAG_FILE = re.compile(r".*\.(mcap|db3|bag)(\.zstd?|\.active)?", re.IGNORECASE)
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_log = logging.getLogger(__name__)


class Connection(NamedTuple):
    topic: str
    type: str  # as sensor_msgs/msg/Imu
    definition: str  # the text of the type, where the bag has it


Wanted = Callable[[Connection], bool]
Serialised = tuple[Connection, int, bytes]  # with the log time in ns, and the message in CDR


def bag_files(path: Path) -> list[Path]:
    """Return a bag's files in the order of recording, or none if the path is no bag."""
    if not path.is_dir():
        if path.name == "metadata.yaml":
            return bag_files(path.parent)
        return [path] if _BAG_FILE.fullmatch(path.name) else []
    files = {file for file in path.iterdir() if _BAG_FILE.fullmatch(file.name)}
    # A recorder killed while it compresses leaves both forms, of which the plain one is whole.
    kept = sorted(file for file in files if file.with_suffix("") not in files)
    return sorted(kept, key=lambda file: [int(n) for n in re.findall(r"\d+", file.name)])


def serialised_messages(file: Path, wanted: Wanted) -> Iterator[Serialised]:
    """Yield a file's wanted messages as far as it can be read, with a warning if it is cut."""
    count = 0
    try:
        with tempfile.TemporaryDirectory() as scratch:
            for connection, log_ns, data in _read(file, wanted, Path(scratch)):
                count += 1
                yield connection, log_ns, _unpacked_message(data)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except OSError as error:
        raise InputError(f"{file}: cannot read it ({error.strerror}); check the path") from None
    except Exception:  # each format's reader has its own errors for damage
        _log.warning("%s is cut short or damaged; using its first %d messages", file, count)


def _read(file: Path, wanted: Wanted, scratch: Path) -> Iterator[Serialised]:
    with file.open("rb") as stream:
        magic = stream.read(16)
    if magic.startswith(_ZSTD_MAGIC) and file.parent != scratch:
        return _read(_unpacked_file(file, scratch), wanted, scratch)
    if magic.startswith(b"SQLite format 3"):
        return _sqlite(file, wanted, scratch)
    return _ros1(file, wanted) if magic.startswith(b"#ROSBAG") else _mcap(file, wanted)


def _unpacked_file(file: Path, scratch: Path) -> Path:
    plain = scratch / "unpacked"
    with file.open("rb") as source, plain.open("wb") as target:
        for block in zstandard.ZstdDecompressor().read_to_iter(source):
            target.write(block)
            require_size(target.tell(), MAX_UNPACKED_BYTES, "the unpacked file")
    return plain


def _unpacked_message(data: bytes) -> bytes:
    if not data.startswith(_ZSTD_MAGIC):
        return data
    return zstandard.ZstdDecompressor().stream_reader(data).read(MIB)


def _mcap(file: Path, wanted: Wanted) -> Iterator[Serialised]:
    schemas: dict[int, Schema] = {}
    channels: dict[int, tuple[Connection, bool]] = {}
    for record in mcap_records(file):
        if isinstance(record, Message):
            if record.channel_id in channels:
                connection, ros1 = channels[record.channel_id]
                data = _cdr(record.data, connection) if ros1 else record.data
                yield connection, record.log_time, data
        elif isinstance(record, Schema):
            schemas[record.id] = record
        elif isinstance(record, Channel) and (schema := schemas.get(record.schema_id)):
            definition = schema.data.decode(errors="replace")
            if wanted(connection := Connection(record.topic, ros2_name(schema.name), definition)):
                channels[record.id] = connection, record.message_encoding == "ros1"


def _sqlite(file: Path, wanted: Wanted, scratch: Path) -> Iterator[Serialised]:
    with closing(sqlite3.connect(_sqlite_address(file, scratch), uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # accept a file shorter than it claims
        definitions = {}
        with suppress(sqlite3.DatabaseError):  # bags before Iron have none
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(database.execute(query))
        connections = {
            number: connection
            for number, topic, kind in database.execute("SELECT id, name, type FROM topics")
            if wanted(connection := Connection(topic, kind, definitions.get(kind, "")))
        }
        rows = database.execute("SELECT topic_id, timestamp, data FROM messages ORDER BY id")
        yield from ((connections[n], log_ns, data) for n, log_ns, data in rows if n in connections)


def _sqlite_address(file: Path, scratch: Path) -> str:
    """Return the file's URI, or that of a copy where reading it needs a change."""
    with file.open("rb") as stream:
        page_bytes = int.from_bytes(stream.read(18)[16:], "big")
    size, journal = file.stat().st_size, file.with_name(f"{file.name}-wal")
    spare = size % (2**16 if page_bytes == 1 else page_bytes)
    if not spare and not journal.exists():
        return f"{file.resolve().as_uri()}?immutable=1"
    copy = shutil.copyfile(file, scratch / "copy")
    os.truncate(copy, size - spare)  # SQLite would fill a cut page with zeros
    if journal.exists():  # it holds the newest messages
        shutil.copyfile(journal, scratch / "copy-wal")
    return copy.as_uri()


def _ros1(file: Path, wanted: Wanted) -> Iterator[Serialised]:
    from rosbags.rosbag1 import Reader, ReaderError

    try:
        with Reader(file) as reader:
            connections = {
                c.id: Connection(c.topic, c.msgtype, c.msgdef.data) for c in reader.connections
            }
            if chosen := [c for c in reader.connections if wanted(connections[c.id])]:
                for source, log_ns, data in reader.messages(chosen):
                    yield connections[source.id], log_ns, _cdr(data, connections[source.id])
    except ReaderError:
        raise InputError("this ROS 1 bag is cut short; mend it with 'rosbag reindex'") from None


def _cdr(ros1: bytes, connection: Connection) -> bytes:
    store = typestore_for(connection.type, connection.definition)
    return bytes(store.ros1_to_cdr(ros1, connection.type))
