import logging
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nnrep.cli import main
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings import read_recording
from nnrep_core.imu import Mounting
from support.lab_files import (
    WEARER,
    assert_is_the_walk,
    imu_bag,
    imu_tables,
    limb_tables,
    warnings_in,
)
from support.worn_sensors import Wearer

_STANDS_FIRST = Wearer(10, seed=5, standing_s=3)
_AUTO = Reading(auto_mount=True)


def _turned(*degrees):
    return Rotation.from_rotvec(degrees, degrees=True)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("t,qx,qy,qz,qw,gx,gy,gz", lambda t, o, g, a: (t, *o.as_quat().T, *g.T)),
        ("t,roll,pitch,yaw", lambda t, o, g, a: (t, *o.as_euler("xyz", True).T)),
        ("t,ax,ay,az,gx,gy,gz", lambda t, o, g, a: (t, *a.T, *g.T)),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_auto_finds_any_mounting(tmp_path, caplog, header, columns, seed):
    mount = Rotation.random(random_state=seed)
    imu_tables(tmp_path, header, columns, wearer=_STANDS_FIRST, mount=mount)
    assert_is_the_walk(read_recording([tmp_path], _AUTO), _STANDS_FIRST)
    assert not warnings_in(caplog)


def test_turning_about_z_is_not_taken_for_a_world_with_y_up(tmp_path):
    wearer = Wearer(10, standing_s=3, turning_rad_s=2)
    imu_tables(tmp_path, "t,qx,qy,qz,qw", lambda t, o, g, a: (t, *o.as_quat().T), wearer=wearer)
    assert_is_the_walk(read_recording([tmp_path], _AUTO), wearer)


def test_the_printed_mounting_repeats_the_result(tmp_path, caplog):
    caplog.set_level(logging.INFO, "nnrep.inferred")
    bag = imu_bag(tmp_path, wearer=_STANDS_FIRST, mount=_turned(40, -100, 70))
    assert main(["convert", str(bag), "--mount", "auto", "--out", f"{tmp_path}/found"]) == 0
    options = re.search(r"\((--mount femur.*)\)", caplog.text)[1].split()
    assert main(["convert", str(bag), *options, "--out", f"{tmp_path}/given"]) == 0
    assert_is_the_walk(read_recording([tmp_path / "given"]), _STANDS_FIRST, degrees=0.1)


def test_without_standing_the_zero_is_a_guess(tmp_path, caplog):
    bag = imu_bag(tmp_path, mount=_turned(0, 50, 0))
    assert_is_the_walk(read_recording([bag], _AUTO), degrees=4)
    assert "the zero is a guess" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("mount", "posture"),
    [
        ((0, -90, 0), "is level while walking"),
        ((0, 0, 180), "the knee is bent far backwards"),
        ((0, 0, 90), "swings sideways"),
    ],
)
def test_an_impossible_posture_is_named_and_calibrated_away(tmp_path, caplog, mount, posture):
    bag = imu_bag(tmp_path, wearer=_STANDS_FIRST, mount=_turned(*mount))
    assert_is_the_walk(read_recording([bag]), _STANDS_FIRST)
    assert posture in warnings_in(caplog) and "--mount auto" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("mount", "doubt"), [((0, 25, 0), "reads about 25° when upright"), ((0, 0, 35), "35° off")]
)
def test_a_mounting_that_is_somewhat_off_draws_a_warning(tmp_path, caplog, mount, doubt):
    read_recording([imu_bag(tmp_path, wearer=_STANDS_FIRST, mount=_turned(*mount))])
    assert doubt in warnings_in(caplog)


def test_a_stated_mounting_is_kept_even_if_it_is_wrong(tmp_path, caplog):
    backwards = dict.fromkeys(("femur", "shin", "foot"), Mounting(sign=-1))
    recording = read_recording([imu_bag(tmp_path)], Reading(mountings=backwards))
    np.testing.assert_allclose(
        recording.limb("shin")[:, 0], -WEARER.pitch("shin", WEARER.times()), atol=1e-4
    )
    assert "posture: the knee is bent far backwards" in warnings_in(caplog)


def test_swapped_files_are_not_taken_for_another_sign(tmp_path, caplog):
    limb_tables(tmp_path, "time,angle", lambda t, a, r: (t, a))
    files = {"femur": tmp_path / "shin.csv", "shin": tmp_path / "femur.csv"}
    read_recording([], Reading(files=files))
    assert "the femur swings further than the shin" in warnings_in(caplog)
