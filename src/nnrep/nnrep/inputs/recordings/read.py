"""The steps from a user's files to a recording."""

from collections.abc import Sequence
from pathlib import Path

from nnrep.inputs.bags import bag_files
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings.bag_tracks import bag_tracks
from nnrep.inputs.recordings.clocks import on_one_clock
from nnrep.inputs.recordings.faults import checked_limb, without_frozen, without_missing
from nnrep.inputs.recordings.files import table_tracks
from nnrep.inputs.recordings.mounting import choose_mountings
from nnrep.inputs.recordings.orientations import with_orientation
from nnrep.inputs.recordings.plausibility import warn_of_gait
from nnrep.inputs.recordings.resampling import resampled
from nnrep.inputs.recordings.track import Track
from nnrep.recording import LIMBS, Recording
from nnrep_core.errors import InputError


def read_recording(paths: Sequence[str | Path], reading: Reading | None = None) -> Recording:
    """Read a bag, tables, or a folder of tables. What is inferred is logged to nnrep.inferred."""
    reading, files = reading or Reading(), [Path(path) for path in paths]
    source = ", ".join(map(str, files or reading.files.values()))
    tracks = on_one_clock(_tracks(files, reading), reading)
    tracks = {name: without_missing(track) for name, track in tracks.items()}
    limbs = without_frozen({limb: tracks[limb] for limb in LIMBS if limb in tracks})
    limbs = {limb: with_orientation(track) for limb, track in limbs.items()}
    for limb, mounting in choose_mountings(limbs, reading, source).items():
        tracks[limb] = checked_limb(limbs[limb], mounting)
    recording = resampled(tracks, reading, source)
    warn_of_gait(recording, source)
    return recording


def _tracks(paths: Sequence[Path], reading: Reading) -> dict[str, Track]:
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder; check the path")
        if bag_files(path):
            if len(paths) > 1:
                raise InputError(f"{path} is a bag; give it alone, or the folder of all its files")
            if reading.files:
                raise InputError(f"{path} is a bag; name its limbs with --topic, not --limb")
            return bag_tracks(path, reading)
    return table_tracks(paths, reading)
