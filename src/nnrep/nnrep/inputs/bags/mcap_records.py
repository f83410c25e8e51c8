"""The records of an MCAP file, up to the last whole one, even within a chunk that is cut."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path

import lz4.frame
import zstandard
from mcap.opcode import Opcode
from mcap.records import Chunk, McapRecord
from mcap.stream_reader import StreamReader, breakup_chunk

from nnrep_core.formats.files import MIB, require_size

MAX_RECORD_BYTES = 256 * MIB

# Opcode; length, two times, unpacked size and CRC; the length of the compression's name.
_CHUNK_START = struct.Struct("<B36xI")
_LENGTH_BYTES = 8


class _WholeReads(io.BufferedReader):
    """Without this, a message that is cut in two would pass for a shorter one."""

    def read(self, size: int | None = -1, /) -> bytes:
        if len(data := super().read(size)) < (size or 0):
            raise EOFError
        return data


def mcap_records(file: Path) -> Iterator[McapRecord]:
    """Yield what is whole, and then raise the reader's error if the file is cut or damaged."""
    with _WholeReads(io.FileIO(file)) as stream:
        reader = StreamReader(stream, emit_chunks=True, record_size_limit=MAX_RECORD_BYTES)
        whole_bytes = 0
        try:
            for record in reader.records:
                whole_bytes = stream.tell()
                if isinstance(record, Chunk):
                    require_size(record.uncompressed_size, MAX_RECORD_BYTES, "a chunk")
                    yield from breakup_chunk(record, validate_crc=True)
                else:
                    yield record
        except EOFError:
            stream.seek(whole_bytes)
            yield from _salvaged(stream.read())
            raise


def _salvaged(tail: bytes) -> Iterator[McapRecord]:
    """A chunk holds some ten seconds of walking, which can be most of a short bag."""
    if len(tail) < _CHUNK_START.size or tail[0] != Opcode.CHUNK:
        return
    named = _CHUNK_START.size + _CHUNK_START.unpack_from(tail)[1]
    compression, data = tail[_CHUNK_START.size : named], tail[named + _LENGTH_BYTES :]
    if compression == b"zstd":
        data = zstandard.ZstdDecompressor().stream_reader(data).read(MAX_RECORD_BYTES)
    elif compression == b"lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(data, MAX_RECORD_BYTES)
    stream = _WholeReads(io.BytesIO(data))
    yield from StreamReader(stream, skip_magic=True, record_size_limit=MAX_RECORD_BYTES).records
