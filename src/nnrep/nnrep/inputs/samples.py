"""Windows to repair, verify or audit on, from any file that can hold them."""

import logging
from pathlib import Path

import numpy as np

from nnrep.demonstration import demonstration
from nnrep.inputs.arrays import read_arrays
from nnrep.inputs.bags import bag_files
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings import read_recording
from nnrep.inputs.recordings.opensim import OPENSIM_SUFFIXES
from nnrep.inputs.recordings.tables import is_recording
from nnrep.inputs.sample_checks import checked_samples, warn_of_units
from nnrep.inputs.sheet import read_sheet
from nnrep.inputs.table import TABLE_SUFFIXES
from nnrep.inputs.window_table import windows_in
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.formats.files import blaming
from nnrep_core.guard import Guard
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.rollout import roll_out
from nnrep_core.samples import Samples
from nnrep_core.spec import Spec


def read_samples(
    path: str | Path,
    network: Network,
    layout: Layout | None = None,
    *,
    spec: Spec | None = None,
    reading: Reading | None = None,
) -> Samples:
    """Read windows in network input units, with their targets if the file has any.

    In windows made from a recording, feedback signals hold the measured ankle angle; or, given a
    spec, the network's own guarded commands, as on the robot.
    """
    path, reading, y = Path(path), reading or Reading(), None
    is_table = path.suffix.lower() in TABLE_SUFFIXES and not path.is_dir()
    if is_table and not is_recording(sheet := read_sheet(path), reading):
        x, y = windows_in(sheet, network.input_size)
    elif is_table or path.is_dir() or bag_files(path) or path.suffix.lower() in OPENSIM_SUFFIXES:
        x = _recorded_windows(path, network, layout, spec, reading)
    else:
        x, y = read_arrays(path)
    with blaming(path):
        samples = checked_samples(x, y, network)
    if layout is not None:
        warn_of_units(samples.x, layout, str(path))
    return samples


def _recorded_windows(
    path: Path, network: Network, layout: Layout | None, spec: Spec | None, reading: Reading
) -> Floats:
    from nnrep_core.bag.buffer import is_buffer, read_buffer

    if not path.exists():
        raise InputError(f"{path}: no such file or folder; check the path")
    if is_buffer(path):
        stored = read_buffer(path, layout)
        x = np.vstack([*stored.walking, stored.violations])
        if not len(x):
            under = "" if layout is None else " recorded under this layout"
            raise InputError(f"{path}: the buffer holds no steps{under}; walk with the monitor on")
        # A violation may also lie in a stretch of walking.
        return np.asarray(x[np.sort(np.unique(x, axis=0, return_index=True)[1])])
    if layout is None:
        raise InputError(f"{path}: making windows from a recording needs a layout; add --layout")
    recording = read_recording([path], reading.for_layout(layout))
    with blaming(path):
        shown = demonstration(recording, layout)
    if spec is not None and layout.feedback:
        return _fed_back(shown.x, network, layout, spec)
    # Where no ankle angle was measured, the network's commands stand in for it.
    return roll_out(network, layout, shown.x).x if shown.measured is None else shown.x


def _fed_back(x: Floats, network: Network, layout: Layout, spec: Spec) -> Floats:
    walk = roll_out(network, layout, x, guard=Guard(spec, network.output_size, layout))
    possible = spec.holds(walk.x, walk.commands)
    if possible.all() or not possible.any():
        return walk.x
    logging.getLogger(__name__).warning(
        "left out %d of %d windows, at which the predicates conflict and no command meets them all",
        (~possible).sum(),
        len(x),
    )
    return walk.x[possible]
