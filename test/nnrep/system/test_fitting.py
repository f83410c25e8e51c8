"""Real sensors that stand, walk and turn are calibrated, and then raise no alarm."""

import numpy as np
from scipy.spatial.transform import Rotation

from nnrep.system.calibration.fitting import fit
from nnrep.system.calibration.listening import Heard
from nnrep_core.layout import LIMBS
from nnrep_policy_node.sensors.assembly import Assembly
from nnrep_policy_node.sensors.settings import LimbSettings, SensorSettings
from support.example_versions import LAYOUT
from support.imu_streams import Stream, interleaved
from support.shared import RECORDINGS, needs_recordings


def xsens(serial):
    """The export has no gyro, so that is taken from the orientation."""
    table = np.loadtxt(RECORDINGS / f"opensense/MT_012005D6_009-001_00B4{serial}.txt", skiprows=6)
    pose = Rotation.from_matrix(table[:, -9:].reshape(-1, 3, 3).transpose(0, 2, 1))
    gyro, times = (pose[:-1].inv() * pose[1:]).as_rotvec() * 100, np.arange(len(table) - 1) / 100
    return Stream(times, times, pose[1:].as_quat(), gyro, table[1:, 1:4])


def calibrated_knee_deg(*, raw):
    streams = dict(zip(LIMBS, map(xsens, ("227C", "227D", "21EF")), strict=True))
    streams = {limb: own.spoilt("default") if raw else own for limb, own in streams.items()}
    heard = {limb: Heard(limb, "", list(own.messages(limb))) for limb, own in streams.items()}
    found = fit(heard, dict.fromkeys(LIMBS, LimbSettings()))
    assert not found.faults and not found.zero_is_guess
    assembly, pitches = Assembly(SensorSettings(**found.limbs), LAYOUT, {}), []
    for count, message in enumerate(interleaved(femur=streams["femur"], shin=streams["shin"])):
        rows = assembly.take_imu(message.topic, message.data, message.log_ns)
        pitches += [row.values[::2] for row in rows]
        assert count % 50 or not assembly.warnings()
    assert [sensor.tally.refused for sensor in assembly.limbs.values()] == [0, 0]
    return np.degrees(np.diff(pitches))


@needs_recordings
def test_the_knee_bends_as_a_knee_does_and_the_filter_agrees_with_the_sensors_own():
    own, filtered = calibrated_knee_deg(raw=False), calibrated_knee_deg(raw=True)
    assert -10 < own.min() < 5 and 55 < own.max() < 75
    error_deg = np.sqrt(np.mean((own[-len(filtered) :] - filtered) ** 2))
    assert error_deg < 2
