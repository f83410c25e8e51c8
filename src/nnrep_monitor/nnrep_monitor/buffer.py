"""The newest messages: in memory, and in a journal that outlives the process, until a sync."""

import time
from collections import deque
from contextlib import suppress
from pathlib import Path

from nnrep_core.bag.segments import WALKING, Record, SegmentName, Topic
from nnrep_monitor.bag_folder import BagFolder
from nnrep_monitor.segment import RecordWriter, encode

_SEGMENT_BYTES = 512 << 10  # before compression: some ten seconds of walking


class _Growing:
    """Appending waits for no disk, so a kill loses nothing even while a sync is held up."""

    def __init__(self, name: SegmentName, folder: Path) -> None:
        self.name = name
        self.records: list[Record] = []
        self.size = self.saved = 0  # in bytes; in records
        self._path = folder / name.journal
        self._journal: RecordWriter | None = None
        with suppress(OSError):  # the next sync will report a full disk
            self._journal = RecordWriter(self._path.open("wb"), chunked=False)

    def add(self, record: Record) -> None:
        self.records.append(record)
        self.size += len(record.data)
        try:
            if self._journal is not None:
                self._journal.add(record)
        except OSError:
            self._journal = None

    def drop_journal(self) -> None:
        self._journal = None
        self._path.unlink(missing_ok=True)


class Buffer:
    """Call `set_policy` first. One other thread may call `sync`."""

    def __init__(self, path: Path, max_bytes: int) -> None:
        self._segment_bytes = min(_SEGMENT_BYTES, max_bytes // 32)
        journals = 2 * self._segment_bytes
        self._bag = BagFolder(path, max_bytes - journals, self._segment_bytes)
        self.damaged = self._bag.damaged
        stored = self._bag.contents()
        self._number = max((contents.name.number for contents in stored), default=0)
        self._time_ns = max((contents.last_ns for contents in stored), default=0)
        self._unfinished: deque[_Growing] = deque()  # only the last one grows
        self._policy: tuple[Topic, bytes] | None = None
        self._begin_anew = True
        self.lost = 0  # messages that the disk had no room for

    def close(self) -> None:
        for growing in self._unfinished:
            if growing.saved == len(growing.records):
                growing.drop_journal()
        self._bag.close()

    @property
    def size_bytes(self) -> int:
        return sum(contents.size for contents in self._bag.contents())

    def count(self, topic: str) -> int:
        """Return how many of a topic's messages are synced."""
        stored = self._bag.contents()
        return sum(n for c in stored for (name, _), n in c.counts.items() if name == topic)

    def set_policy(self, topic: Topic, data: bytes, *, same_rules: bool) -> None:
        """Every segment opens with this message, and holds steps of one layout and spec alone."""
        self._policy = (topic, data)
        self._begin_anew = self._full() or not same_rules
        if not self._begin_anew:
            self.add(topic, data)

    def add(self, topic: Topic, data: bytes) -> None:
        assert self._policy is not None
        if self._full():
            self._number, self._begin_anew = self._number + 1, False
            growing = _Growing(SegmentName(self._number, WALKING), self._bag.path)
            growing.add(self._stamped(*self._policy))
            self._unfinished.append(growing)
        self._unfinished[-1].add(self._stamped(topic, data))

    def _full(self) -> bool:
        return self._begin_anew or self._unfinished[-1].size >= self._segment_bytes

    def _stamped(self, topic: Topic, data: bytes) -> Record:
        self._time_ns = max(time.time_ns(), self._time_ns + 1)  # the clock may be set back
        return Record(topic, self._time_ns, data)

    def sync(self) -> None:
        """Put everything into the bag. After an OSError, only the newest segment is kept."""
        pending = list(self._unfinished)
        try:
            for growing in pending:
                if len(records := growing.records[:]) > growing.saved:
                    self._bag.save(growing.name, records)
                    growing.saved = len(records)
        finally:
            for growing in pending[:-1]:
                self.lost += len(growing.records) - growing.saved
                self._unfinished.popleft().drop_journal()
        self._bag.list_files()

    def newest_before(self, number: int) -> tuple[SegmentName, bytes] | None:
        """Return the newest segment below that number; 0 sets no bound."""
        for growing in reversed(list(self._unfinished)):
            if not 0 < number <= growing.name.number:
                return growing.name, encode(growing.records)
        for name in reversed([contents.name for contents in self._bag.contents()]):
            if not 0 < number <= name.number:
                with suppress(FileNotFoundError):  # it has just been thinned
                    return name, (self._bag.path / str(name)).read_bytes()
        return None
