import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nnrep_core.calibration import Motion, calibrate
from nnrep_core.errors import InputError
from support.worn_sensors import LIMBS, Wearer


def _motions(wearer, seed=0, limbs=LIMBS):
    mounts, motions = Rotation.random(3, random_state=seed), {}
    for index, limb in enumerate(limbs):
        times = wearer.times(hz=(100, 60, 200)[index])
        motions[limb] = Motion(times, wearer.imu(limb, times, mounts[index])[0].as_matrix()[:, 2])
    return motions


def _worst_error_deg(wearer, motions, found):
    return max(
        np.degrees(np.abs(found.axes[limb].pitch(m.up) - wearer.pitch(limb, m.times_s))).max()
        for limb, m in motions.items()
    )


@pytest.mark.parametrize("seed", range(8))
def test_any_orientation_is_found_though_turning_dominates(seed):
    wearer = Wearer(seed=seed, standing_s=2, turning_rad_s=4)
    found = calibrate(motions := _motions(wearer, seed))
    assert _worst_error_deg(wearer, motions, found) < 0.2
    assert found.standing_s == pytest.approx((0, 2), abs=0.5)


@pytest.mark.parametrize("limbs", [LIMBS, LIMBS[:2], LIMBS[::2], ("shin",), ("foot",), ("femur",)])
def test_without_standing_the_zero_is_a_fair_guess(limbs):
    wearer = Wearer(seed=3)
    found = calibrate(motions := _motions(wearer, limbs=limbs))
    assert found.zero_is_guess and _worst_error_deg(wearer, motions, found) < 4


def test_sitting_is_not_taken_for_standing():
    wearer = Wearer(standing_s=3)
    motions = _motions(wearer)
    seated = Rotation.from_rotvec([0, -np.pi / 2, 0]) * Rotation.random(3, random_state=0)[0]
    motions["femur"].up[:300] = seated.as_matrix()[2]
    assert calibrate(motions).zero_is_guess


def test_standing_alone_or_a_stuck_sensor_is_refused():
    with pytest.raises(InputError, match="needs 2 s of walking"):
        calibrate(_motions(Wearer(standing_s=9.5)))
    motions = _motions(Wearer())
    motions["femur"].up[:] = [0, 0, 1]
    with pytest.raises(InputError, match="femur's orientation barely changes"):
        calibrate(motions)
