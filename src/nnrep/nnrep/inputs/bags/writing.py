"""Write a recording as a standard rosbag2."""

import secrets
import shutil
from pathlib import Path

import numpy as np

from nnrep.inputs.imu_type import IMU_TYPE, imu_message, typestore
from nnrep.recording import Recording
from nnrep_core.errors import InputError

_START_NS = 10**9  # of a recording whose clock starts at 0, since a zero stamp means "not set"


def write_imu_bag(recording: Recording, folder: str | Path) -> None:
    """Write /imu/LIMB to a new MCAP bag: stamped as measured, and logged as they arrived."""
    folder = Path(folder)
    if folder.exists():
        raise InputError(f"{folder} exists already; choose a new name for the bag")
    # Built aside, so that a bag under its own name is always whole.
    scratch = folder.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        _write(recording, scratch / folder.name)
        (scratch / folder.name).rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _write(recording: Recording, folder: Path) -> None:
    from rosbags.rosbag2 import StoragePlugin, Writer

    limbs, store = list(recording.limbs), typestore()
    arrivals_s = recording.arrivals_s or dict.fromkeys(limbs, recording.stamps_s)
    # Each limb keeps the order of its rows, even where its clock stepped back.
    logs_s = np.maximum.accumulate([arrivals_s[limb] for limb in limbs], axis=1)
    logs_ns = np.rint((logs_s - logs_s.min()) * 1e9).astype(np.int64) + _START_NS
    stamps_ns = np.rint((recording.stamps_s - recording.stamps_s.min()) * 1e9).astype(np.int64)
    # Version 8, since Humble cannot read the QoS list of version 9.
    with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        topics = [writer.add_connection(f"/imu/{n}", IMU_TYPE, typestore=store) for n in limbs]
        for position in np.argsort(logs_ns, axis=None, kind="stable"):
            index, row = divmod(int(position), len(recording))
            pitch, rate = recording.limbs[limbs[index]][row]
            message = imu_message(limbs[index], int(stamps_ns[row]) + _START_NS, pitch, rate)
            data = store.serialize_cdr(message, IMU_TYPE)
            writer.write(topics[index], int(logs_ns[index, row]), data)
