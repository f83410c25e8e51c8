import logging

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings import read_recording
from nnrep_core.errors import InputError
from support.lab_files import (
    WEARER,
    assert_is_the_walk,
    imu_tables,
    limb_tables,
    warnings_in,
    write_table,
)
from support.worn_sensors import LIMBS

_PLAIN = "time,angle,velocity"
_T = WEARER.times()
_ANGLES = [np.degrees(WEARER.pitch(limb, _T)) for limb in LIMBS]
_XSENS = "// Start Time: Unknown\n// Update Rate: 60.0Hz\nPacketCounter\tSampleTimeFine\t"
_MATRIX = "\t".join(f"Mat[{row}][{column}]" for column in "123" for row in "123")


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        (_PLAIN, lambda t, a, r: (t, a, r)),
        ("", lambda t, a, r: (t + 1.7e9, a, r)),
        ("", lambda t, a, r: (t, a)),
        ("time,angle", lambda t, a, r: (t, a)),
        ("time,angle", lambda t, a, r: (t, np.radians(a))),
        ("time,roll,pitch", lambda t, a, r: (t, 2 + np.sin(t), a)),
        ("time,pitch,yaw", lambda t, a, r: (t, a, np.sin(t))),
        (
            "Gyro (deg/s),Time [ms],battery,pitch_rad",
            lambda t, a, r: (np.degrees(r), 1000 * t, 0 * t, np.radians(a)),
        ),
        ("t,Pitch (°),Pitch rate (°/s),Yaw rate", lambda t, a, r: (t, a, np.degrees(r), t)),
        ("time,angle,gx,gy,gz", lambda t, a, r: (t, a, 0 * r, 0.1 * np.sin(t), -r)),
        (_PLAIN, lambda t, a, r: (t, np.radians(a), np.degrees(r))),
        (_PLAIN, lambda t, a, r: (t, a % 360, r)),
        (_PLAIN, lambda t, a, r: (t, np.radians(a % 360), r)),
        (_PLAIN, lambda t, a, r: (t, -a, -r)),
        ("time,angle", lambda t, a, r: (t, -a % 360)),
    ],
)
def test_a_table_of_angles_gives_the_walk(tmp_path, caplog, header, columns):
    assert_is_the_walk(read_recording([limb_tables(tmp_path, header, columns)]), degrees=0.01)
    assert not warnings_in(caplog)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("time,qw,qx,qy,qz", lambda t, o, g, a: (t, *np.roll(o.as_quat(), 1, 1).T)),
        ("time,q0,q1,q2,q3,wx,wy,wz", lambda t, o, g, a: (t, *np.roll(o.as_quat(), 1, 1).T, *g.T)),
        (
            "%time," + ",".join(f"field.orientation.{part}" for part in "xyzw"),
            lambda t, o, g, a: (t * 1e9, *o.as_quat().T),
        ),
        (
            "time," + ",".join(f"R{row}{column}" for row in "123" for column in "123"),
            lambda t, o, g, a: (t, *o.as_matrix().reshape(-1, 9).T),
        ),
        ("time,Euler_X,Euler_Y,Euler_Z", lambda t, o, g, a: (t, *o.as_euler("xyz", True).T)),
        ("time,acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z", lambda t, o, g, a: (t, *a.T, *g.T)),
        (
            "Time (s),GyrX,GyrY,GyrZ,Accelerometer X (g),Accelerometer Y (g),Accelerometer Z (g)",
            lambda t, o, g, a: (t, *np.degrees(g.T), *a.T / 9.81),
        ),
        (
            "time,qx,qy,qz,qw",
            lambda t, o, g, a: (t, *(Rotation.from_euler("x", -90, True) * o).as_quat().T),
        ),
    ],
)
def test_a_table_of_an_imu_gives_the_walk(tmp_path, caplog, header, columns):
    assert_is_the_walk(read_recording([imu_tables(tmp_path, header, columns)]))
    assert not warnings_in(caplog)


def test_xsens_exports_are_named_by_their_serials_and_timed_by_a_counter(tmp_path, caplog):
    def columns(t, orientation, gyro, acceleration):
        by_column = orientation.inv().as_matrix().reshape(-1, 9)
        return (65400 + np.arange(len(t))) % 2**16, [""] * len(t), *acceleration.T, *by_column.T

    header = f"{_XSENS}Acc_X\tAcc_Y\tAcc_Z\t{_MATRIX}"
    imu_tables(tmp_path, header, columns, hz=60, delimiter="\t")
    serials = {"femur": "00B1", "shin": "00B2", "foot": "00B3"}
    for limb, serial in serials.items():
        (tmp_path / f"{limb}.txt").rename(tmp_path / f"MT_0120-000_{serial}.txt")
    with pytest.raises(InputError, match="--limb femur=FILE"):
        read_recording([tmp_path])
    assert_is_the_walk(read_recording([tmp_path], Reading(files=serials)), rad_s=0.3)
    assert not warnings_in(caplog)


@pytest.mark.parametrize(
    "name",
    ["{limb}_{side}_angle", "{Side}{Limb}Pitch (deg)", "{S} {limb}", "{limb}_pitch_{s}t_deg"],
)
def test_one_table_of_both_legs_needs_a_side(tmp_path, caplog, name):
    names = [
        name.format(limb=limb, Limb=limb.title(), side=s, Side=s.title(), s=s[0], S=s[0].upper())
        for s in ("right", "left")
        for limb in ("thigh", "shank", "foot")
    ]
    columns = [*(a[::-1] for a in _ANGLES), *_ANGLES, _T, _T, _T]
    header = ",".join([*names, "time", "foot_contact_l", "knee_angle_l"])
    table = write_table(tmp_path / "barefoot.csv", header, columns)
    with pytest.raises(InputError, match="both legs.*--side"):
        read_recording([table])
    assert_is_the_walk(read_recording([table], Reading(side="left")), degrees=0.01)
    assert not warnings_in(caplog)


def test_files_of_both_legs_need_a_side(tmp_path):
    for limb, angle in zip(LIMBS, _ANGLES, strict=True):
        write_table(tmp_path / f"Right_{limb}.csv", "time,angle", (_T, angle))
        write_table(tmp_path / f"Left_{limb}.csv", "time,angle", (_T, 0 * angle))
    with pytest.raises(InputError, match="--side"):
        read_recording([tmp_path])
    assert_is_the_walk(read_recording([tmp_path], Reading(side="right")))


def test_limbs_may_take_turns_in_one_table(tmp_path):
    columns = (_T.repeat(3), ["thigh", "shank", "foot"] * len(_T), np.ravel(_ANGLES, "F"))
    table = write_table(tmp_path / "walk.csv", "time,sensor,angle", columns)
    assert_is_the_walk(read_recording([table]))


def test_an_opensim_table_of_quaternions_gives_the_walk(tmp_path, caplog):
    quaternions = [np.roll(WEARER.imu(limb, _T)[0].as_quat(), 1, 1) for limb in LIMBS]
    cells = [[",".join(map(str, row)) for row in q.tolist()] for q in quaternions]
    header = "DataType=Quaternion\nendheader\ntime\tfemur_l_imu\ttibia_l_imu\tcalcn_l_imu"
    table = write_table(tmp_path / "walk.sto", header, (_T, *cells), "\t")
    assert_is_the_walk(read_recording([table]), degrees=0.01)
    assert not warnings_in(caplog)


@pytest.mark.parametrize(("degrees", "knee", "heading"), [("yes", 1, 0), ("no", -1, 180)])
def test_opensim_joint_angles_add_up_to_the_walk(tmp_path, caplog, degrees, knee, heading):
    femur, shin, foot = _ANGLES
    lean = -12 + 2 * np.sin(_T)
    pelvis = (lean * np.cos(np.radians(heading)), 0 * _T, heading + 0 * _T)
    joints = np.array([*pelvis, -femur - lean, knee * (shin - femur), shin - foot])
    names = "time pelvis_tilt pelvis_list pelvis_rotation hip_flexion_r knee_angle_r ankle_angle_r"
    header = f"Coordinates\nnRows=800\ninDegrees={degrees}\nendheader\n{names}"
    columns = (_T, *(joints if degrees == "yes" else np.radians(joints)))
    table = write_table(tmp_path / "ik.mot", header, columns, "  ")
    assert_is_the_walk(read_recording([table]), degrees=0.01)
    assert not warnings_in(caplog)


@pytest.mark.parametrize(
    ("header", "columns", "error", "reading"),
    [
        ("time,roll,yaw", lambda t, a, r: (t, a, r), "--column", {"columns": {"angle": "roll"}}),
        (
            "time,angle_1,angle_2",
            lambda t, a, r: (t, r, a),
            "may each be the angle",
            {"columns": {"angle": "angle_2"}},
        ),
        (
            "",
            lambda t, a, r: (r, r, t, a),
            "--column time=1",
            {"columns": {"time": "3", "angle": "4"}},
        ),
        (
            "time,q1,q2,q3,q4",
            lambda t, a, r: (t, 0 * t, np.sin(np.radians(a / 2)), 0 * t, np.cos(np.radians(a / 2))),
            "--quaternion-order",
            {"quaternion_order": "xyzw"},
        ),
        ("time (s),angle", lambda t, a, r: (1000 * t, a), "--time-unit", {"time_unit": "ms"}),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_option(tmp_path, header, columns, error, reading):
    limb_tables(tmp_path, header, columns)
    with pytest.raises(InputError, match=error):
        read_recording([tmp_path])
    assert_is_the_walk(read_recording([tmp_path], Reading(**reading)))


def test_numbered_sensors_are_named_by_the_start_of_their_columns(tmp_path):
    table = write_table(tmp_path / "a.csv", "t,imu1_pitch,imu10_pitch,imu3_pitch", (_T, *_ANGLES))
    with pytest.raises(InputError, match="a.csv: cannot tell its limb.*--limb.*--column"):
        read_recording([table])
    columns = {"femur": "imu1", "shin": "imu10", "foot": "imu3"}
    assert_is_the_walk(read_recording([table], Reading(columns=columns)))


@pytest.mark.parametrize(
    ("header", "columns", "warning"),
    [
        ("time,angle (deg),velocity", lambda t, a, r: (t, np.radians(a), r), "look like radians"),
        ("time,angle,gyro (rad/s)", lambda t, a, r: (t, a, np.degrees(r)), "look like deg/s"),
        ("time (ms),angle", lambda t, a, r: (100 * t, a), "a stride takes"),
        ("time,angle", lambda t, a, r: (t[:130], np.radians(a[:130])), "or steps in radians"),
        ("Zeit,Winkel,Tempo", lambda t, a, r: (t, a, r), "no header names an angle"),
    ],
)
def test_what_is_unlikely_draws_a_warning(tmp_path, caplog, header, columns, warning):
    read_recording([limb_tables(tmp_path, header, columns)])
    assert warning in warnings_in(caplog)


def test_what_is_inferred_is_noted_and_an_option_overrides_it(tmp_path, caplog):
    caplog.set_level(logging.INFO, "nnrep.inferred")
    limb_tables(tmp_path, "time,angle", lambda t, a, r: (1000 * t, -a))
    read_recording([tmp_path])
    assert "times in ms (--time-unit)" in caplog.text and "positive forwards" in caplog.text
    kept = read_recording([tmp_path], Reading(forwards="negative"))
    np.testing.assert_allclose(np.degrees(kept.limb("shin")[:, 0]), -_ANGLES[1], atol=1e-5)
    assert "the knee is bent far backwards" in warnings_in(caplog)


def test_standing_still_is_not_taken_for_radians(tmp_path, caplog):
    sway = np.random.default_rng(0).normal(0, 0.05, len(_T)) + 0.2 * np.sin(0.7 * _T)
    limb_tables(tmp_path, "time,angle", lambda t, a, r: (t, sway))
    assert np.abs(read_recording([tmp_path]).limb("shin")[:, 0]).max() < np.radians(2)
    assert not warnings_in(caplog)


def test_empty_cells_are_left_out_and_text_is_refused(tmp_path, caplog):
    def spoilt(mark):
        return lambda t, a, r: (t, [mark if n == 50 else v for n, v in enumerate(a.tolist())], r)

    assert_is_the_walk(read_recording([limb_tables(tmp_path, _PLAIN, spoilt(""))]))
    assert "left out 1 of 800 samples" in warnings_in(caplog)
    with pytest.raises(InputError, match="line 52, column 2: 'tripped'"):
        read_recording([limb_tables(tmp_path, _PLAIN, spoilt("tripped"))])
