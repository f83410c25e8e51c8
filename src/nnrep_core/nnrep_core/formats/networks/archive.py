"""A zip file's members, read within the limit on a network's size."""

import io
import zipfile

from nnrep_core.errors import InputError
from nnrep_core.formats.files import MIB, require_size

MAX_NETWORK_BYTES = 256 * MIB


class Archive:
    """Names leave out the one folder that torch puts everything in."""

    def __init__(self, data: bytes) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except zipfile.BadZipFile:
            raise InputError("not a whole model file; save or copy it again") from None
        files = [member for member in self._zip.infolist() if not member.is_dir()]
        nested = all("/" in member.filename for member in files)
        self._members = {m.filename.split("/", nested)[-1]: m for m in files}
        self._unpacked = 0

    def has(self, name: str) -> bool:
        return name in self._members

    def read(self, name: str) -> bytes:
        if name not in self._members:
            raise InputError(f"not a whole model file, as '{name}' is missing; save it again")
        size = self._members[name].file_size
        self._unpacked += size
        require_size(self._unpacked, MAX_NETWORK_BYTES, "its content")
        with self._zip.open(self._members[name]) as member:
            return member.read(size)  # whatever the data would really unpack to
