"""Heavy work runs in a child process, which is handed named blobs and dies with its parent."""

import ctypes
import io
import os
import signal
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from typing import BinaryIO

_PR_SET_PDEATHSIG = 1
# glibc would hand each large array back to the kernel, and fault the next one in page by page.
_KEEP_PAGES = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}


def pack(files: Mapping[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def unpack(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def start_child(module: str, niceness: int) -> "subprocess.Popen[bytes]":
    """Run a module that calls `leave_parent`, with pipes to and from it, in its own group."""
    # Python puts the working directory on the path, where any file could shadow a module.
    code = f"import sys; del sys.path[0]; import {module}; {module}.main()"
    child = subprocess.Popen(
        [sys.executable, "-c", code],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", **_KEEP_PAGES},
    )
    with suppress(OSError):  # it is dead already, which the caller will find
        present = os.getpriority(os.PRIO_PROCESS, 0)
        os.setpriority(os.PRIO_PROCESS, child.pid, min(19, present + niceness))
    return child


def end_child(child: "subprocess.Popen[bytes]") -> None:
    """Kill it, and whatever it has started."""
    with suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.wait()
    for pipe in (child.stdin, child.stdout):
        with suppress(OSError):
            if pipe is not None:
                pipe.close()


def die_with_parent(number: int) -> None:
    """Have Linux send this process a signal when the thread that started it ends."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, number)


def become_child() -> tuple[dict[str, bytes], BinaryIO]:
    """Return what the parent sent, and the pipe back."""
    reply = leave_parent()
    return unpack(sys.stdin.buffer.read()), reply


def leave_parent() -> BinaryIO:
    """Take a group of its own, and return the pipe back. Stray prints go to standard error."""
    os.setpgid(0, 0)
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: os.killpg(0, signal.SIGKILL))
    die_with_parent(signal.SIGTERM)
    reply = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return reply
