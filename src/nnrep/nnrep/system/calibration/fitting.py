"""From what the IMUs sent to each limb's parameters, read as the policy node will read it."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from nnrep.system.calibration.listening import Heard
from nnrep_core.calibration import Motion, calibrate
from nnrep_core.errors import InputError
from nnrep_core.imu import Mounting, SampleRefused, up_in_sensor
from nnrep_core.layout import Layout
from nnrep_core.rows import Row, RowBuilder
from nnrep_core.sample_clock import StampRepair
from nnrep_policy_node.imu_fields import imu_fields
from nnrep_policy_node.sensors.limb import LimbSensor
from nnrep_policy_node.sensors.orientation import Orientations
from nnrep_policy_node.sensors.settings import LimbSettings, SensorSettings

_RATE_HZ, _MAX_GAP_S = 100.0, 0.5
_FAULTY_SHARE = 0.05  # of a sensor's samples, refused


@dataclass(frozen=True)
class Fit:
    limbs: dict[str, LimbSettings]
    zero_is_guess: bool
    faults: dict[str, str]  # by limb: why the node would refuse it even so


def fit(heard: Mapping[str, Heard], given: Mapping[str, LimbSettings]) -> Fit:
    """`given` says how each limb's messages are to be read."""
    limbs = {
        limb: LimbSettings(
            topic=own.topic,
            frame_id=own.frame_id,
            orientation="filter" if _never_sets_orientation(own) else given[limb].orientation,
            ignore_absent_flags=given[limb].ignore_absent_flags,
        )
        for limb, own in heard.items()
    }
    calibration = calibrate(_motions(heard, limbs))
    for limb, axes in calibration.axes.items():
        found = Mounting.from_directions(axes.left, axes.up)
        zero_rad = round(found.zero_offset_rad, 6)
        limbs[limb] = replace(limbs[limb], knee_axis=found.knee_axis, zero_offset_rad=zero_rad)
    faults = {limb: _fault(limb, own, limbs[limb]) for limb, own in heard.items()}
    return Fit(limbs, calibration.zero_is_guess, {k: v for k, v in faults.items() if v})


def _never_sets_orientation(heard: Heard) -> bool:
    """A driver for a raw IMU often leaves the quaternion at its default, and unflagged."""
    with suppress(SampleRefused):
        imus = [imu_fields(message.data) for message in heard.messages]
        unset = all(imu.orientation == (0, 0, 0, 1) for imu in imus)
        return unset and any(any(imu.acceleration) for imu in imus)
    return False


def _motions(heard: Mapping[str, Heard], limbs: Mapping[str, LimbSettings]) -> dict[str, Motion]:
    """Return each sensor's vertical, on one clock."""
    builder, rows = RowBuilder(len(heard), _RATE_HZ, _MAX_GAP_S), list[Row]()
    readers = [
        (StampRepair(), Orientations(own.orientation, heed_flags=not own.ignore_absent_flags))
        for own in limbs.values()
    ]
    refusals = [Counter[str]() for _ in heard]
    arrivals = [(i, message) for i, own in enumerate(heard.values()) for message in own.messages]
    for index, message in sorted(arrivals, key=lambda arrival: arrival[1].log_ns):
        stamps, orientations = readers[index]
        try:
            imu = imu_fields(message.data)
            time_ns, stamped = stamps(imu.stamp_ns, message.log_ns)
            if orientation := orientations.of(imu, time_ns):
                rows += builder.add(index, time_ns, up_in_sensor(orientation), stamped=stamped)
        except SampleRefused as refusal:
            refusals[index][str(refusal)] += 1
    for (limb, own), refused in zip(heard.items(), refusals, strict=True):
        if refused.total() > len(own.messages) / 2:
            raise InputError(f"cannot use the {limb} on {own.topic}: {refused.most_common()[0][0]}")
    times_s = np.cumsum([2 * _MAX_GAP_S if row.first else 1 / _RATE_HZ for row in rows])
    ups = np.reshape([row.values for row in rows], (-1, len(heard), 3))
    return {limb: Motion(times_s, ups[:, index]) for index, limb in enumerate(heard)}


def _fault(limb: str, heard: Heard, own: LimbSettings) -> str:
    settings = SensorSettings(femur=own, shin=own, foot=own)
    sensor = LimbSensor(limb, heard.topic, 0, settings, Layout(_RATE_HZ, 1, (), ()))
    builder, refusals = RowBuilder(1, _RATE_HZ, _MAX_GAP_S), Counter[str]()
    for message in heard.messages:
        sensor.take(message.data, message.log_ns, builder)
        if sensor.tally.refused > refusals.total():
            refusals[sensor.tally.refusal] += 1
    faulty = refusals.total() > _FAULTY_SHARE * len(heard.messages)
    return refusals.most_common()[0][0] if faulty else ""
