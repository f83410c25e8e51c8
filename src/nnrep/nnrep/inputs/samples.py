"""Windows to repair, verify or audit on, from any file that can hold them."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from nnrep.demonstration import demonstration
from nnrep.inputs.arrays import read_arrays
from nnrep.inputs.bags import bag_files
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings import read_recording
from nnrep.inputs.sample_checks import checked_samples, warn_of_units
from nnrep.inputs.table import TABLE_SUFFIXES
from nnrep.inputs.window_table import read_window_table
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.formats.files import blaming
from nnrep_core.guard import Guard
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.samples import Samples
from nnrep_core.spec import Spec
from nnrep_repair.rollout import roll_out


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
    path, y = Path(path), None
    if path.is_dir() or bag_files(path):
        x = _recorded_windows(path, network, layout, spec, reading or Reading())
    elif path.suffix.lower() in TABLE_SUFFIXES:
        x, y = read_window_table(path, network.input_size)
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
    recording = read_recording([path], replace(reading, rate_hz=layout.rate_hz))
    with blaming(path):
        x = demonstration(recording, layout).x
    if spec is not None and layout.feedback:
        return _fed_back(x, network, layout, spec)
    # Without a foot sensor there is no measured ankle, so the network's commands stand in for it.
    return x if "foot" in recording.limbs else roll_out(network, layout, x).x


def _fed_back(x: Floats, network: Network, layout: Layout, spec: Spec) -> Floats:
    walk = roll_out(network, layout, x, guard=Guard(spec, network.output_size).apply)
    possible = spec.holds(walk.x, walk.commands)
    if possible.all() or not possible.any():
        return walk.x
    logging.getLogger(__name__).warning(
        "left out %d of %d windows, at which the predicates conflict and no command meets them all",
        (~possible).sum(),
        len(x),
    )
    return walk.x[possible]
