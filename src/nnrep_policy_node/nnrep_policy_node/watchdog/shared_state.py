"""The memory that the policy node and its watchdog share, and the lock that lets one command.

A command is recorded and then published under that lock, and only by the party that the memory
names as commander. So there are never two, and the other always knows the last command. The
kernel frees a dead process's locks, and names a living holder, so no process id is ever stale.
"""

import ctypes
import fcntl
import hashlib
import mmap
import os
import signal
import struct
import tempfile
import time
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

from nnrep_core.errors import InputError

# Whoever starts the processes again when they end gives them all one value of this.
RUN = "NNREP_RUN"
_FORMAT = 1
_FLOCK = struct.Struct("hhqqi4x")  # type, whence, start, length, pid
_LENGTH = struct.Struct("Q")
_SLOT_BYTES = 8 << 20  # the file is sparse, so only what is written takes memory
_POLL_S = 0.0005
_DYING_S = 1.0
_LONGEST_WAIT_S = 0.1


class Party(IntEnum):
    """Each party locks the byte of its number for life. Byte 0 is the lock for commanding."""

    NOBODY = 0
    NODE = 1
    WATCHDOG = 2


class Header(ctypes.Structure):
    _fields_ = (
        ("due_s", ctypes.c_double * 3),  # by party: it is hung after this time.monotonic()
        ("run", ctypes.c_uint64),
        ("listeners", ctypes.c_uint32),  # the subscribers that the watchdog's commands reach
        ("commander", ctypes.c_uint8),
        ("stage", ctypes.c_uint8),  # the lifecycle state that the node was last asked to be in
        ("writes", ctypes.c_uint8 * 2),  # of each Slots
    )


class Slots:
    """Bytes that are replaced whole: a writer that dies half-way leaves the old ones."""

    def __init__(self, descriptor: int, memory: mmap.mmap, header: Header, index: int) -> None:
        self._descriptor, self._memory = descriptor, memory
        self._writes, self._index = header.writes, index
        self._starts = [mmap.PAGESIZE + (2 * index + half) * _SLOT_BYTES for half in (0, 1)]
        self._reserved = 0
        self._reserve(_LENGTH.size)

    @property
    def writes(self) -> int:
        """Changes with each write."""
        return int(self._writes[self._index])

    def write(self, data: bytes) -> None:
        data = _LENGTH.pack(len(data)) + data
        if len(data) > self._reserved:
            self._reserve(len(data))
        count = self._writes[self._index] + 1
        start = self._starts[count & 1]
        self._memory[start : start + len(data)] = data
        self._writes[self._index] = count

    def read(self) -> bytes:
        while True:
            count = self.writes
            start = self._starts[count & 1] + _LENGTH.size
            (length,) = _LENGTH.unpack(self._memory[start - _LENGTH.size : start])
            data = self._memory[start : start + min(length, _SLOT_BYTES)]
            if count == self.writes:
                return data

    def _reserve(self, size: int) -> None:
        """Touching a page that a full file system cannot give would be a SIGBUS."""
        if size > _SLOT_BYTES:
            raise OSError(0, f"{size} bytes are more than its limit of {_SLOT_BYTES}")
        for start in self._starts:
            os.posix_fallocate(self._descriptor, start, size)
        self._reserved = size


class SharedState:
    """One party's end. `ankle` is whatever tells its commands from another leg's."""

    def __init__(self, party: Party, ankle: str) -> None:
        self.party, self.other = party, Party(Party.NODE + Party.WATCHDOG - party)
        network = os.stat("/proc/self/ns/net").st_ino
        self.path = _folder() / f"{_prefix()}{_hashed(f'{network} {ankle}'):016x}"
        self._run = _hashed(os.environ.get(RUN, ""))
        self._checked_s = self._overdue_s = 0.0
        try:
            self._join()
        except OSError as error:
            raise InputError(f"cannot use {self.path}: {error.strerror}") from None
        self.same_run = bool(self._run) and self.header.run == self._run
        if not self.same_run and self.other_pid() is None:  # left by a system that is gone
            ctypes.memset(ctypes.addressof(self.header), 0, ctypes.sizeof(Header))
            for slots in (self.last_tick, self.orders):
                slots.write(b"")
        if party is Party.NODE or not self.header.run:
            self.header.run = self._run
        self.unlock()

    def _join(self) -> None:
        """Returns with the lock held."""
        while True:
            self._descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
            if os.fstat(self._descriptor).st_uid != os.geteuid():
                raise OSError(0, "it belongs to another user")
            if not self._try_lock(self.party):
                os.close(self._descriptor)
                raise InputError(
                    f"another {'policy node' if self.party is Party.NODE else 'watchdog'} already "
                    "commands this ankle; stop it, or give this one another namespace"
                )
            if not self.lock(patience_s=_DYING_S):
                raise OSError(0, "a hung process holds it, and cannot be ended")
            if os.fstat(self._descriptor).st_nlink:
                break
            os.close(self._descriptor)  # the last to leave has just removed it
        size = mmap.PAGESIZE + 4 * _SLOT_BYTES
        os.ftruncate(self._descriptor, size)
        os.posix_fallocate(self._descriptor, 0, mmap.PAGESIZE)
        memory = mmap.mmap(self._descriptor, size)
        self.header = Header.from_buffer(memory)
        self.due_s = self.header.due_s  # ctypes makes a new view on each access
        self.last_tick, self.orders = (
            Slots(self._descriptor, memory, self.header, index) for index in (0, 1)
        )

    def mend(self) -> None:
        """Meet in a new file if this one was removed, as systemd does when a user logs out."""
        if os.fstat(self._descriptor).st_nlink:
            return
        old, header = self._descriptor, bytes(self.header)
        last_tick, orders = self.last_tick.read(), self.orders.read()
        self._join()
        if not self.orders.read() or self.party == Header.from_buffer_copy(header).commander:
            ctypes.memmove(ctypes.addressof(self.header), header, len(header))
            self.last_tick.write(last_tick)
            self.orders.write(orders)
        self.unlock()
        os.close(old)

    def lock(self, patience_s: float) -> bool:
        """Take the lock for commanding, and kill the other party if it holds on for longer.

        It may have been stopped just before it published. Only its death keeps that command in.
        """
        if self._try_lock(0) or self._wait_for_lock(patience_s):
            return True
        self._kill_other()
        return self._wait_for_lock(_DYING_S)

    def unlock(self) -> None:
        fcntl.lockf(self._descriptor, fcntl.LOCK_UN, 1)

    def promise(self, within_s: float) -> None:
        """Say by when this party will give its next sign of life."""
        self.due_s[self.party] = time.monotonic() + within_s

    def is_overdue(self, party: Party, by_s: float = 0.0) -> bool:
        return bool(self.due_s[party] + by_s < time.monotonic())

    def other_pid(self) -> int | None:
        """None if it does not run, and 0 if it runs in another container."""
        asked = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, self.other, 1, 0)
        kind, *_, pid = _FLOCK.unpack(fcntl.fcntl(self._descriptor, fcntl.F_GETLK, asked))
        return None if kind == fcntl.F_UNLCK else max(0, int(pid))

    def end_other_if_hung(self, after_s: float) -> bool:
        """Call often. Only time in which this process ran counts, as both may have been paused."""
        now_s = time.monotonic()
        waited_s, self._checked_s = min(now_s - self._checked_s, _LONGEST_WAIT_S), now_s
        hung = self.is_overdue(self.other) and self.other_pid() is not None
        self._overdue_s = self._overdue_s + waited_s if hung else 0.0
        if not hung or self._overdue_s < after_s:
            return False
        self._overdue_s = 0.0
        self._kill_other()
        return True

    def _kill_other(self) -> None:
        if pid := self.other_pid():
            with suppress(ProcessLookupError, PermissionError):
                os.kill(pid, signal.SIGKILL)

    def close(self) -> None:
        """The last to leave removes the file, unless a run needs it for its next start."""
        if self.lock(patience_s=_DYING_S) and not self._run and self.other_pid() is None:
            self.path.unlink(missing_ok=True)
        os.close(self._descriptor)

    def _try_lock(self, byte: int) -> bool:
        try:
            fcntl.lockf(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
        except (BlockingIOError, PermissionError):
            return False
        return True

    def _wait_for_lock(self, patience_s: float) -> bool:
        # Counted in tries, so that a pause of this process is not held against the other.
        for _ in range(round(patience_s / _POLL_S)):
            time.sleep(_POLL_S)
            if self._try_lock(0):
                return True
        return False


def forget(run: str) -> None:
    """Remove what a run has left, once its processes have ended."""
    for path in _folder().glob(f"{_prefix()}*"):
        with suppress(OSError, ValueError), path.open("rb") as file:
            if Header.from_buffer_copy(file.read(ctypes.sizeof(Header))).run == _hashed(run):
                path.unlink()


def _folder() -> Path:
    return Path("/dev/shm" if os.access("/dev/shm", os.W_OK) else tempfile.gettempdir())


def _prefix() -> str:
    return f"nnrep-{_FORMAT}-{os.geteuid()}-"


def _hashed(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big") if text else 0
