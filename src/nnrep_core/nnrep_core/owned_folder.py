"""A folder of one format that one process at a time may write."""

import fcntl
import json
import os
from pathlib import Path

from nnrep_core.errors import InputError
from nnrep_core.formats.atomic import write_atomically

MARKER = "nnrep.json"


def format_of(folder: Path) -> tuple[str, int] | None:
    """Return the format and version that a folder declares, if it declares one."""
    try:
        marker = json.loads((folder / MARKER).read_bytes())
        return str(marker["format"]), int(marker["format_version"])
    except (OSError, ValueError, TypeError, KeyError):
        return None


def require_format(folder: Path, name: str, version: int) -> None:
    """Take any version of the format up to `version`."""
    found = format_of(folder)
    if found is not None and not (found[0] == name and 1 <= found[1] <= version):
        raise InputError(
            f"{folder} holds {found[0]} version {found[1]}, but {name} version {version} is "
            "needed; choose another folder, or upgrade nnrep"
        )


class OwnedFolder:
    """Creates the folder if need be. The lock ends with `close`, or with the process.

    It opens any version up to `newest`. A new folder gets `first`, by default the newest.
    """

    def __init__(self, path: Path, name: str, newest: int, *, first: int = 0) -> None:
        self.path, self._name, self._newest = path, name, newest
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._descriptor = os.open(path, os.O_RDONLY)
        except OSError as error:
            raise InputError(f"cannot open the folder {path}: {error.strerror}") from None
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._adopt(first or newest)
        except BlockingIOError:
            self.close()
            raise InputError(f"another node is using {path}; give each its own folder") from None
        except OSError as error:
            self.close()
            raise InputError(f"cannot write to {path}: {error.strerror}") from None
        except InputError:
            self.close()
            raise

    def _adopt(self, first: int) -> None:
        require_format(self.path, self._name, self._newest)
        if (found := format_of(self.path)) is not None:
            self.version = found[1]
            return
        visible = {entry.name for entry in self.path.glob("[!.]*")} - {"lost+found"}
        if visible and MARKER not in visible:
            raise InputError(f"{self.path} holds other files; choose an empty or new folder")
        self._mark(self._newest if visible else first)  # a damaged marker may have said any

    def _mark(self, version: int) -> None:
        marker = {"format": self._name, "format_version": version}
        write_atomically(self.path / MARKER, json.dumps(marker).encode())
        self.version = version

    def upgrade(self) -> None:
        """Declare the newest version, before writing what an older release would misread."""
        if self.version != self._newest:
            self._mark(self._newest)
            self.sync()

    def sync(self) -> None:
        """Put the folder's list of names on disk."""
        os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)
