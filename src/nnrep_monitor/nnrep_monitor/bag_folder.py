"""The buffer's files: one sequence in time, so that a player can take them one after another.

Each file is replaced atomically and metadata.yaml never names one that is gone, so the folder is
a whole bag at all times.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from nnrep_core.bag.segments import (
    FORMAT,
    FORMAT_VERSION,
    WALKING,
    Record,
    SegmentName,
    fullest_copy,
    read_records,
    segments_in,
)
from nnrep_core.errors import InputError
from nnrep_core.formats.atomic import write_atomically
from nnrep_core.owned_folder import OwnedFolder
from nnrep_monitor import regrouping
from nnrep_monitor.metadata import metadata_text
from nnrep_monitor.segment import Contents, encode, summarise

_LISTING_BYTES = 512  # of a segment in metadata.yaml, and in that file's replacement
_SPARE_BYTES = 4096


class BagFolder:
    """Opening it recovers journals, and puts files that overlap in time in order."""

    def __init__(self, path: Path, max_bytes: int, segment_bytes: int) -> None:
        self.path = path
        self._folder = OwnedFolder(path, FORMAT, FORMAT_VERSION)
        self._max_bytes, self._segment_bytes = max_bytes, segment_bytes
        self._stored: dict[SegmentName, Contents] = {}
        self._kinds: dict[SegmentName, Counter[regrouping.Kind]] = {}
        self._listed = False
        for leftover in path.glob(".*.tmp"):
            leftover.unlink()
        try:
            for name in segments_in(path):
                self._take_over(name)
            self._folder.upgrade()
            self._put_in_order()
        except OSError as error:
            self.close()
            raise InputError(f"cannot write to {path}: {error.strerror}") from None
        # They are left in place, but not listed in metadata.yaml.
        self.damaged = [str(contents.name) for contents in self.contents() if not contents.counts]

    def close(self) -> None:
        self._folder.close()

    def contents(self) -> list[Contents]:
        """Oldest first. Any thread may ask."""
        return sorted(self._stored.copy().values(), key=lambda contents: contents.name)

    def save(self, name: SegmentName, records: Sequence[Record]) -> None:
        data = encode(records)
        while self._is_over(len(data)) and self._make_room(spared=name):
            pass
        self._write(name, records, data)

    def list_files(self) -> None:
        if not self._listed:
            listed = [contents for contents in self.contents() if contents.counts]
            write_atomically(self.path / "metadata.yaml", metadata_text(listed).encode())
            self._listed = True

    def _take_over(self, name: SegmentName) -> None:
        if (journal := self.path / name.journal).exists():
            if records := list(read_records(fullest_copy(self.path, name))):
                write_atomically(self.path / str(name), encode(records))
            journal.unlink()
        with suppress(FileNotFoundError):  # there was only an empty journal
            self._stored[name] = summarise(name, (self.path / str(name)).read_bytes())

    def _put_in_order(self) -> None:
        """Files overlap in format version 1, and after a crash in `_replace`."""
        sound = [contents for contents in self.contents() if contents.counts]
        if all(first.last_ns <= second.first_ns for first, second in pairwise(sound)):
            return
        old, number = [contents.name for contents in sound], max(self._stored).number
        merged = regrouping.in_time_order(map(self._records, old), self._segment_bytes)
        for offset, records in enumerate(merged, 1):
            self._write(SegmentName(number + offset, regrouping.stream_of(records)), records)
        self._drop(old)

    def _is_over(self, needed: int) -> bool:
        taken = sum(contents.size + _LISTING_BYTES for contents in self._stored.values())
        return taken + needed + _SPARE_BYTES > self._max_bytes

    def _make_room(self, spared: SegmentName) -> bool:
        """Take from the oldest of what there is most of: walking, or one predicate's violations.

        So a flood of one kind never pushes out a rare one. Returns whether anything was left.
        """
        names = [contents.name for contents in self.contents() if contents.name != spared]
        walking = [name for name in names if name.stream == WALKING]
        thinned = [name for name in names if name.stream != WALKING]
        if walking and self._size(walking) >= self._size(thinned):
            self._thin(walking[0], names[: names.index(walking[0])])
        elif thinned:
            self._drop_commonest(thinned)
        return bool(names)

    def _thin(self, name: SegmentName, older: list[SegmentName]) -> None:
        """Keep only its violations, in the file before it if that is small and of its rules."""
        records = regrouping.violations_only(self._records(name))
        if records and older:
            before = self._records(older[-1])
            size = sum(len(record.data) for record in before + records)
            if size <= self._segment_bytes and regrouping.same_rules(before, records):
                self._replace([older[-1], name], regrouping.violations_only(before + records))
                return
        self._replace([name], records)

    def _drop_commonest(self, thinned: list[SegmentName]) -> None:
        for name in thinned:
            if name not in self._kinds:
                self._kinds[name] = regrouping.kinds_in(self._records(name))
        unwanted = regrouping.commonest(sum((self._kinds[name] for name in thinned), Counter()))
        oldest = next(n for n in thinned if not self._kinds[n] or unwanted & self._kinds[n].keys())
        self._replace([oldest], regrouping.violations_only(self._records(oldest), unwanted))

    def _replace(self, old: list[SegmentName], records: list[Record]) -> None:
        if records:
            name = SegmentName(old[0].number, regrouping.stream_of(records))
            self._write(name, records)
            old = [other for other in old if other != name]
        self._drop(old)

    def _write(self, name: SegmentName, records: Sequence[Record], data: bytes = b"") -> None:
        data = data or encode(records)
        write_atomically(self.path / str(name), data)
        self._stored[name], self._listed = Contents.of(name, len(data), records), False
        self._kinds.pop(name, None)

    def _drop(self, names: list[SegmentName]) -> None:
        for name in names:
            del self._stored[name]
            self._kinds.pop(name, None)
        self._listed = False
        try:
            self.list_files()
        finally:
            for name in names:
                (self.path / str(name)).unlink(missing_ok=True)

    def _records(self, name: SegmentName) -> list[Record]:
        return list(read_records(fullest_copy(self.path, name)))

    def _size(self, names: list[SegmentName]) -> int:
        return sum(self._stored[name].size + _LISTING_BYTES for name in names)
