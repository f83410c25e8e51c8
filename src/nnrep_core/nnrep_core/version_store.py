"""Every policy that has run, with its certificate and parent. See docs/formats.md."""

import hashlib
import json
import shutil
from pathlib import Path

from nnrep_core.audit_log import AuditLog, Event
from nnrep_core.formats.atomic import write_atomically
from nnrep_core.owned_folder import OwnedFolder
from nnrep_core.policy import CERTIFICATE, LAYOUT, NETWORK, SPEC, Policy

FORMAT, FORMAT_VERSION = "nnrep-versions", 2
_MANIFEST = "manifest.json"


class DamagedVersion(Exception):
    """A stored version is missing, or is not what was written."""


class VersionStore:
    """A version is written once and never changed. The log says which one runs.

    A store stays in format 1 until it holds something that a reader of format 1 would get wrong.
    """

    def __init__(self, path: Path) -> None:
        self._folder = OwnedFolder(path, FORMAT, FORMAT_VERSION, first=1)
        self.log = AuditLog(path / "audit.jsonl")
        stored = [int(entry.name) for entry in path.iterdir() if entry.name.isdecimal()]
        self._highest = max([0, *stored, *(event.version for event in self.log.events)])

    def close(self) -> None:
        self._folder.close()

    def add(self, policy: Policy, parent: int) -> int:
        """Store a policy, whole or not at all, and return its number."""
        layout = policy.layout
        if not policy.network.is_relu or any(s.additions for s in layout.signals + layout.outputs):
            self._folder.upgrade()
        number, files = self._highest + 1, policy.to_files()
        sums = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
        files[_MANIFEST] = json.dumps({"parent": parent, "sha256": sums}, indent=1).encode()
        staging = self._folder.path / ".staging"
        shutil.rmtree(staging, ignore_errors=True)
        try:
            staging.mkdir()
            for name, data in files.items():
                write_atomically(staging / name, data)
            staging.rename(self._path(number))
            self._highest = number
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        self._folder.sync()
        return number

    def reserve(self) -> int:
        """Return a number for a version that must run though it cannot be stored."""
        self._highest += 1
        return self._highest

    def record(self, event: Event) -> None:
        if event.spec or event.weights_from:
            self._folder.upgrade()
        self.log.append(event)

    def mark_passed(self, number: int) -> None:
        """Note that this version's weights have passed their probation."""
        write_atomically(self._path(number).with_suffix(".passed"), b"")

    def has_passed(self, number: int) -> bool:
        return self._path(number).with_suffix(".passed").exists()

    def load(self, number: int) -> Policy:
        path = self._path(number)
        try:
            sums = json.loads((path / _MANIFEST).read_bytes())["sha256"]
            names = [NETWORK, LAYOUT, SPEC, *([CERTIFICATE] if CERTIFICATE in sums else [])]
            files = {name: (path / name).read_bytes() for name in names}
            for name, data in files.items():
                if hashlib.sha256(data).hexdigest() != sums[name]:
                    raise ValueError(f"{name} does not match its checksum")
            return Policy.from_files(files)
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise DamagedVersion(f"version {number} is damaged: {error}") from None

    def parent(self, number: int) -> int:
        """Return 0 if there is none. The log is asked, since it outlives a damaged version."""
        parent = next((event.parent for event in self.log.events if event.version == number), 0)
        return parent if parent < number else 0

    def last_running(self, origin: str) -> int:
        """Return the version last run of those that descend from `origin`, or 0."""
        return next((e.version for e in reversed(self.log.events) if e.origin == origin), 0)

    def _path(self, number: int) -> Path:
        return self._folder.path / f"{number:06d}"
