"""A recording from whatever holds one: a bag, CSVs of the limbs, or their folder."""

from collections.abc import Sequence
from pathlib import Path

from nnrep.inputs.bag_recording import read_bag_recording
from nnrep.inputs.bags import bag_files
from nnrep.inputs.limb_names import limb_named_in
from nnrep.inputs.limb_tables import read_limb_tables
from nnrep.inputs.reading import Reading
from nnrep.inputs.table import TABLE_SUFFIXES
from nnrep.recording import Recording
from nnrep_core.errors import InputError


def read_recording(paths: Sequence[str | Path], reading: Reading | None = None) -> Recording:
    reading, files = reading or Reading(), [Path(path) for path in paths]
    for path in files:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder; check the path")
        if bag_files(path):
            if len(files) > 1:
                raise InputError(f"{path} is a bag; give it alone, or the folder of all its files")
            return read_bag_recording(path, reading)
    return read_limb_tables([table for path in files for table in _tables(path)], reading)


def _tables(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    tables = [
        file
        for file in sorted(path.iterdir())
        if file.suffix.lower() in TABLE_SUFFIXES
        and limb_named_in(file.stem)
        and not file.name.startswith((".", "~"))  # what macOS and office programs leave behind
    ]
    if not tables:
        raise InputError(
            f"{path}: holds no recording; give a bag, or femur.csv, shin.csv and foot.csv"
        )
    return tables
